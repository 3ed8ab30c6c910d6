/* What a kind of controller supplies: the behaviour of its registers. The line, its timing and
 * the faults are the same for all. Adding a model is one of these and a row in models.c. */
#pragma once

#include <time.h>

#include "drivers/simulator/core.h"
#include "drivers/simulator/text.h"

/* What never reaches a model, for it to list when it meets an unknown key. */
#define SIM_COMMON_KEYS "registers, still"

/* How much a chamber has aged. */
struct sim_tick {
    double seconds; /* simulated, and 0 while it is held still */
    bool powered;
};

/* A control command or a key, with the text that follows it. */
struct sim_action {
    const char *name;
    bool (*run)(void *self, char *words, struct sim_text *answer);
};

/* `self` is what `create` returned, and begins with a struct sim_core. Functions that return false
 * say why in their text. */
struct sim_behaviour {
    /* `clock` is the local date and time, counted as if it were UTC. Freed with free(). */
    void *(*create)(const void *variant, time_t clock);
    /* Takes one key of --chamber. `value` is NULL if the key stands alone. */
    bool (*configure)(void *self, const char *key, char *value, struct sim_text *error);
    /* Replaces the registers from 0 on. Comes after all of `configure`. */
    void (*preset)(void *self, const uint16_t *values, size_t count);
    void (*advance)(void *self, const struct sim_tick *tick);

    /* Is asked only about reads that lie within the registers. NULL if it allows them all. */
    void (*judge_read)(const void *self, const struct sim_request *request,
                       struct sim_verdict *verdict);
    /* Function 6 comes in two parts, so that a fault can delay, alter or omit the second. */
    void (*judge_write)(void *self, const struct sim_request *request, struct sim_verdict *verdict);
    void (*write)(void *self, uint16_t address, uint16_t value);
    void (*write_block)(void *self, const struct sim_request *request, struct sim_verdict *verdict);
    /* A fault kept this request from the controller, and the master has seen it fail. Optional. */
    void (*miss)(void *self, const struct sim_request *request);

    /* The control commands set, alarm and profile, and then those of the model's own. */
    void (*set)(void *self, int address, uint16_t value);
    bool (*alarm)(void *self, char *words, struct sim_text *error);
    void (*describe_profile)(const void *self, struct sim_text *json);
    const struct sim_action *verbs;
    size_t verb_count;
};

struct sim_model {
    const char *name;
    long baud;
    int character_bits;
    int highest_address;
    sim_time recovery;     /* how long it stays deaf after the gap that ends any reply */
    bool sends_exceptions; /* otherwise it meets a wrong request with silence */
    const struct sim_behaviour *behaviour;
    const void *variant;
};

const struct sim_model *sim_model_named(const char *name, struct sim_text *error);
