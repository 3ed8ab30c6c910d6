/*
 * Real chambers and a real scheduler on a virtual clock, over controllers that are plain arrays
 * or the simulator's. Every exchange is checked against the pacing rules of the bus as it happens.
 */
#pragma once

#include "gateway/bus/scheduler.h"
#include "gateway/chamber/order.h"
#include "tests/unit/rig/simulation.h"
#include "tests/unit/unit.h"

enum {
    PLANT_MAX_CHAMBERS = 31,
    PLANT_REGISTERS = 5000,
    PLANT_MAX_NOTES = 64,
};

struct plant;

struct controller {
    struct chamber_observer observer;
    struct plant *plant;
    struct chamber_config config;
    struct chamber_past past;
    struct chamber *chamber;
    const char *keys; /* for the simulator */
    uint16_t registers[PLANT_REGISTERS];

    bool off;
    unsigned lost_requests;  /* of the next writes */
    unsigned lost_replies;   /* likewise; these are carried out */
    unsigned lost_reads;     /* of the next reads */
    uint8_t write_exception; /* for every write */
    struct range unreadable;
    uint8_t read_exception; /* for `unreadable`; 0 for silence */
    /* Carries out a write in place of storing it. */
    void (*on_write)(struct controller *controller, uint16_t address, uint16_t word);

    unsigned states;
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
    char code[32]; /* "ok", or the problem's name */
    struct problem problem;
    char values[256];
    bool repeated;
};

struct plant {
    struct line_config line;
    struct scheduler *scheduler;
    struct simulation *simulation; /* or NULL */
    struct controller controllers[PLANT_MAX_CHAMBERS];
    size_t count;
    nanos now;

    struct record *records;
    size_t record_count;
    struct note notes[PLANT_MAX_NOTES]; /* the latest, as a ring */
    size_t note_count;
};

/* Fitted with temperature and humidity loops and their events. Adjust it, then plant_start(). */
struct plant *plant_create(const char *model, size_t chambers);

/* Before plant_start(): puts the simulator's controllers in place of the arrays. */
void plant_simulate(struct plant *plant);

/* Gives the simulator a command, and returns its value. */
const char *plant_tell(struct plant *plant, const char *command);

/* Runs until every controller that is not off is online, and forgets the traffic so far. */
void plant_start(struct plant *plant);
void plant_stop(struct plant *plant);
void plant_destroy(struct plant *plant);

void plant_run(struct plant *plant, nanos duration);

/* Runs until there are that many results in all, and returns the last. */
const struct note *plant_await(struct plant *plant, size_t results);

struct order plant_order(const struct plant *plant, const void *client);

/* Gives an order without running the clock: plant_give_set(plant, 0, client, "light", "on"). */
void plant_give_set(struct plant *plant, size_t chamber, const void *client, const char *path,
                    const char *plain);
void plant_give_write(struct plant *plant, size_t chamber, const void *client, uint16_t address,
                      uint16_t word);

/* These give the first chamber an order and await its result. */
const struct note *plant_set(struct plant *plant, const char *path, const char *plain);
const struct note *plant_write(struct plant *plant, uint16_t address, uint16_t word);
const struct note *plant_verb(struct plant *plant, const char *verb, const char *argument,
                              struct value value);

/* The jobs' exchanges so far, as "r180 w60=850 r55-74", with "!" after one that failed. */
const char *plant_job_trace(const struct plant *plant);
const char *plant_write_trace(const struct plant *plant);

/* How often a register was read, and the longest it went without. */
struct cadence {
    size_t reads;
    nanos mean;
    nanos longest;
};
struct cadence plant_cadence(const struct plant *plant, size_t chamber, uint16_t address);

/* The line's time that an exchange took, with the silence after it. */
nanos plant_cost(const struct plant *plant, const struct record *record);

/* The announced value, spelled as in messages. */
struct value plant_value(const struct plant *plant, const char *path);
