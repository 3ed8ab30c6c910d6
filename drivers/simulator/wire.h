/* The bytes on their way to the master: one burst at a time, one character at a time. */
#pragma once

#include "drivers/simulator/exchange.h"

struct sim_burst {
    struct sim_frame frame;
    size_t sent;
    sim_time start;
    bool is_reply; /* otherwise an echo, which has no exchange */
    bool late;     /* held back by a fault: the wire is free until it starts */
    bool excused;  /* the master cannot be expected to know when it ends */
    struct sim_exchange exchange;
};

/* Starts zeroed but for `character`. */
struct sim_wire {
    sim_time character;
    struct sim_burst bursts[48]; /* by start time */
    size_t count;
};

sim_time sim_wire_duration(const struct sim_wire *wire, size_t characters);

/* A burst that would overlap another follows it. Returns false if there is no room. */
bool sim_wire_add(struct sim_wire *wire, const struct sim_burst *burst);

/* When the next character will have crossed the wire, or SIM_NEVER. */
sim_time sim_wire_next_due(const struct sim_wire *wire);

/* Moves the first burst's characters that are due into `out`. Returns whether that completes it. */
bool sim_wire_take(struct sim_wire *wire, sim_time now, struct sim_frame *out);
void sim_wire_remove_first(struct sim_wire *wire);

/* The burst that a request at this time would run into, or NULL. */
const struct sim_burst *sim_wire_obstacle(const struct sim_wire *wire, sim_time now);
bool sim_wire_holds_reply_from(const struct sim_wire *wire, uint8_t address);
