/*
 * Real chambers and a real scheduler on a virtual clock, over controllers that are plain arrays
 * or the simulator's. Every exchange is checked against the pacing rules of the bus as it happens.
 */
#pragma once

#include "gateway/bus/schedule/scheduler.h"
#include "tests/unit/rig/requests.h"
#include "tests/unit/rig/simulation.h"
#include "tests/unit/unit.h"

enum {
    RIG_MAX_CHAMBERS = 31,
    RIG_REGISTERS = 5000,
    RIG_MAX_NOTES = 64,
};

struct rig;

struct controller {
    struct chamber_observer observer;
    struct rig *rig;
    struct chamber_config config;
    struct chamber_past past;
    struct chamber *chamber;
    const char *keys; /* for the simulator */
    uint16_t registers[RIG_REGISTERS];

    bool has_clock; /* that runs in registers 1-4, as an EZT-570's */
    bool off;
    unsigned lost_requests;  /* of the next writes */
    unsigned lost_replies;   /* likewise; these are carried out */
    unsigned lost_reads;     /* of the next reads */
    uint8_t write_exception; /* for every write */
    struct range unreadable;
    uint8_t read_exception; /* for `unreadable`; 0 for silence */
    /* Carries out a write in place of storing it. */
    void (*on_write)(struct controller *controller, uint16_t address, uint16_t word);

    bool is_online;
    unsigned states;
    unsigned heartbeats; /* that repeated a state */
    nanos state_at;
    nanos longest_without_state;
    char told[1024];      /* availability and alarms, as "online +door_open -door_open offline " */
    char transfers[4096]; /* as "sending:0! done:3 ", with "!" while unfinished */
};

struct record {
    struct exchange exchange;
    nanos began;
    bool is_job;
};

/* A result, with its values as "path=value ". */
struct note {
    nanos at;
    const void *client;
    char code[32]; /* "ok", or the error's name */
    struct error error;
    char values[256];
    bool repeated;
};

struct rig {
    struct line_config line;
    struct scheduler *scheduler;
    struct exchange *under_way;    /* or NULL */
    struct simulation *simulation; /* or NULL */
    struct controller controllers[RIG_MAX_CHAMBERS];
    size_t count;
    nanos now;

    struct record *records;
    size_t record_count;
    struct note notes[RIG_MAX_NOTES]; /* the latest, as a ring */
    size_t note_count;
};

/* Fitted with temperature and humidity loops and their events. Adjust it, then rig_start(). */
struct rig *rig_create(const char *model, size_t chambers);

/* Before rig_start(): puts the simulator's controllers in place of the arrays. */
void rig_simulate(struct rig *rig);

/* Gives the simulator a command, and returns its value. */
const char *rig_tell(struct rig *rig, const char *command);

/* Runs until every controller that is not off is online, and forgets the traffic so far. */
void rig_start(struct rig *rig);
void rig_stop(struct rig *rig);
void rig_destroy(struct rig *rig);

/* Takes a chamber off the running line and destroys it; makes it anew from its `config`. */
void rig_leave(struct rig *rig, size_t chamber);
void rig_join(struct rig *rig, size_t chamber);

void rig_run(struct rig *rig, nanos duration);

/* Runs until there are that many results in all, and returns the last. */
const struct note *rig_await(struct rig *rig, size_t results);

struct request rig_request(const struct rig *rig, const void *client);

/* Gives a request without running the clock: rig_give_set(rig, 0, client, "light", "on"). */
void rig_give_set(struct rig *rig, size_t chamber, const void *client, const char *path,
                  const char *plain);
void rig_give_write(struct rig *rig, size_t chamber, const void *client, uint16_t address,
                    uint16_t word);

/* These give the first chamber a request and await its result. */
const struct note *rig_set(struct rig *rig, const char *path, const char *plain);
const struct note *rig_write(struct rig *rig, uint16_t address, uint16_t word);
const struct note *rig_command(struct rig *rig, const char *command, const char *argument,
                               struct value value);

/* The jobs' exchanges so far, as "r180 w60=850 r55-74", with "!" after one that failed. */
const char *rig_job_trace(const struct rig *rig);
const char *rig_write_trace(const struct rig *rig);

/* How often a register was read, and the longest it went without. */
struct cadence {
    size_t reads;
    nanos mean;
    nanos longest;
};
struct cadence rig_cadence(const struct rig *rig, size_t chamber, uint16_t address);

/* When the line was last found silent, or LONG_AGO. */
nanos rig_silent_at(const struct rig *rig);

/* The line's time that an exchange took, with the silence after it. */
nanos rig_cost(const struct rig *rig, const struct record *record);

/* The announced value, spelled as in messages. */
struct value rig_value(const struct rig *rig, const char *path);
