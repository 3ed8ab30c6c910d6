/*
 * One chamber as the front ends see it. It decides what is fresh, what has changed and what may
 * be written; they only translate. No I/O, and time is an argument. Loop thread only.
 */
#pragma once

#include <sys/queue.h>

#include "drivers/codec.h"
#include "gateway/chamber/chamber_config.h"

struct chamber;
struct result;
struct scheduler;

enum chamber_mode {
    MODE_READY,
    MODE_LOADING,
    MODE_MAINTENANCE,
};

enum transfer_state {
    TRANSFER_IDLE,
    TRANSFER_WAITING, /* for the controller to drop an unfinished transfer, or for room on the line
                       */
    TRANSFER_SENDING,
    TRANSFER_INSTALLING,
    TRANSFER_DONE,
    TRANSFER_FAILED,
};

const char *transfer_state_name(enum transfer_state state);

/* Of the transfer under way, or the last one. */
struct transfer_status {
    enum transfer_state state;
    char name[PROFILE_NAME_SIZE];
    unsigned sent; /* blocks, the header among them */
    unsigned total;
    unsigned attempt;
    bool unfinished; /* the controller may hold part of one, which the next run must be told */
};

/* What the run before left behind. */
struct chamber_past {
    uint64_t first_seq;
    bool transfer_may_be_unfinished;
    bool is_assumed; /* for lack of a record */
};

/* Owned by whoever observes. Any callback may be NULL, and none may give the chamber a request. */
struct chamber_observer {
    /* Goes online only after on_state and on_settings have announced fresh values. */
    void (*on_availability)(struct chamber_observer *observer, struct chamber *chamber);
    /* On change, and at least every 10 s while online. Each call has the next `seq`. */
    void (*on_state)(struct chamber_observer *observer, struct chamber *chamber);
    void (*on_settings)(struct chamber_observer *observer, struct chamber *chamber);
    /* An alarm that is active when first read counts as a change. */
    void (*on_alarm)(struct chamber_observer *observer, struct chamber *chamber, const char *alarm,
                     bool active, nanos when);
    /* A header is sent only after the call that shows `unfinished` has returned. */
    void (*on_transfer)(struct chamber_observer *observer, struct chamber *chamber);
    /* Once for every request, whichever front end gave it. */
    void (*on_result)(struct chamber_observer *observer, struct chamber *chamber,
                      const struct result *result);
    LIST_ENTRY(chamber_observer) link;
};

struct chamber_health {
    nanos live_read_at; /* the oldest of the live values; LONG_AGO before the first */
    uint64_t good_exchanges;
    uint64_t failed_exchanges;
};

/* Borrows `config` and joins `scheduler`, which must be stopped before chamber_destroy(). */
struct chamber *chamber_create(const struct chamber_config *config, struct scheduler *scheduler,
                               struct chamber_past past, nanos now);
void chamber_destroy(struct chamber *chamber);

void chamber_observe(struct chamber *chamber, struct chamber_observer *observer);
void chamber_unobserve(struct chamber_observer *observer);

const struct chamber_config *chamber_config(const struct chamber *chamber);
const struct point_map *chamber_points(const struct chamber *chamber);

/* Whether it answers and all that is polled has been read since it began to. */
bool chamber_is_online(const struct chamber *chamber);
struct chamber_health chamber_health(const struct chamber *chamber);
const struct transfer_status *chamber_transfer(const struct chamber *chamber);

/* Each of the commands that it can carry out, by index; NULL after the last. */
const char *chamber_command(const struct chamber *chamber, size_t index);

/* These describe the latest announced state, and mean something only while online. */
uint64_t chamber_seq(const struct chamber *chamber);
enum chamber_mode chamber_mode(const struct chamber *chamber);
struct value chamber_value(const struct chamber *chamber, const struct point *point);

/* Of a POINT_NUMBER. False while they are not known. */
bool chamber_decimals(const struct chamber *chamber, const struct point *point, unsigned *decimals);

/* Whether `set` reaches it, the configuration considered. */
bool chamber_may_set(const struct chamber *chamber, const struct point *point);

/* What a POINT_NUMBER may be set to now, every limit considered; VALUE_NULL where not known. */
void chamber_range(const struct chamber *chamber, const struct point *point, struct value *low,
                   struct value *high);

enum {
    MAX_CLIENT_READ = 125
};

/* A client's read of raw registers. The client owns it and keeps it alive until done(). */
struct register_read {
    uint16_t address;
    uint16_t count;
    uint16_t words[MAX_CLIENT_READ];
    /* `error` is NULL if `words` is filled in. Must not call into the chamber. */
    void (*done)(struct register_read *read, const struct error *error);
    LIST_ENTRY(register_read) link;
};

/* Calls done() exactly once: before returning, unless a register has yet to be polled. */
void chamber_read(struct chamber *chamber, struct register_read *read, nanos now);
