/*
 * One chamber: samples come out, and requests go in. It alone decides what is fresh, what has
 * changed and what may be written. It does no I/O, and time is an argument. Loop thread only.
 */
#pragma once

#include <sys/queue.h>

#include "gateway/chamber/chamber_config.h"
#include "gateway/chamber/request.h"
#include "gateway/chamber/sample.h"
#include "gateway/chamber/transfer_status.h"

struct chamber;
struct scheduler;

/* What the gateway's previous run left behind. */
struct chamber_past {
    uint64_t first_seq;
    bool transfer_may_be_unfinished;
    bool is_assumed; /* there is no state folder to tell, so the above is the worst case */
};

/* Owned by whoever observes. Any callback may be NULL, and none may give the chamber a request. */
struct chamber_observer {
    /*
     * It goes online only after on_samples has handed out every value, freshly read. This is also
     * called when a chamber that is offline turns out not to look like its model.
     */
    void (*on_availability)(void *context, const struct chamber *chamber);
    /* While online: on every change, and with a state or a heartbeat at least every 10 s. */
    void (*on_samples)(void *context, const struct chamber *chamber, const struct changes *changes);
    /* An alarm that is active when first read counts as a change. */
    void (*on_alarm)(void *context, const struct chamber *chamber, const char *alarm, bool active,
                     nanos when);
    /* A profile's first write is sent only after the call that shows `unfinished` has returned. */
    void (*on_transfer)(void *context, const struct chamber *chamber);
    /* For the record, once for every request. Its client is answered through `request.reply`. */
    void (*on_result)(void *context, const struct chamber *chamber, const struct result *result);
    void *context; /* set by chamber_observe() */
    LIST_ENTRY(chamber_observer) link;
};

/* Borrows `config`, and joins the line of `scheduler`, which must outlive it. */
struct chamber *chamber_create(const struct chamber_config *config, struct scheduler *scheduler,
                               struct chamber_past past, nanos now);

/* Answers every request and read first, and the observers see it go offline. */
void chamber_destroy(struct chamber *chamber, nanos now);

/*
 * Call after changing the configuration that it borrows, within chamber_config_can_become(). The
 * requests that wait are checked against the new one when they are sent. All pointers to its
 * points become invalid. Call chamber_catch_up() next, which hands out a new state.
 */
void chamber_reconfigure(struct chamber *chamber, nanos now);

/*
 * Sets `stale_after`. `round` is how often its line would refresh it if no chamber there had a
 * poll period above FAST_POLL_PERIOD. At first it is taken to be that period.
 */
void chamber_expect_refresh(struct chamber *chamber, nanos round, nanos now);

void chamber_observe(struct chamber *chamber, struct chamber_observer *observer, void *context);
void chamber_unobserve(struct chamber_observer *observer);

const struct chamber_config *chamber_config(const struct chamber *chamber);
const struct point_map *chamber_points(const struct chamber *chamber);

/* Its commands by index; NULL after the last. One with a `flag` is a variant of another. */
const struct command *chamber_command(const struct chamber *chamber, size_t index);

/* Whether `set` reaches the point, the configuration considered. */
bool chamber_may_set(const struct chamber *chamber, const struct point *point);

/* Of a POINT_NUMBER. False while they are not known. */
bool chamber_decimals(const struct chamber *chamber, const struct point *point, unsigned *decimals);

/* What a POINT_NUMBER may be set to now, every limit considered; VALUE_NULL where not known. */
void chamber_range(const struct chamber *chamber, const struct point *point, struct value *low,
                   struct value *high);

/*
 * Samples go stale on a timer. Call this before answering a client from them, since a process that
 * has stood still may hear from the client before its timers fire.
 */
void chamber_catch_up(struct chamber *chamber, nanos now);

const struct chamber_status *chamber_status(const struct chamber *chamber);
bool chamber_is_online(const struct chamber *chamber);
const struct sample *chamber_sample(const struct chamber *chamber, const struct point *point);
const struct transfer_status *chamber_transfer(const struct chamber *chamber);

/* Of a ROLE_ALARMS point: those that were active when it was last read, however long ago. */
struct flag_names chamber_last_alarms(const struct chamber *chamber, const struct point *point);

/* Calls done() exactly once: before returning, unless a register has yet to be polled. */
void chamber_read(struct chamber *chamber, struct register_read *read, nanos now);

void chamber_submit(struct chamber *chamber, const struct request *request, nanos now);

/* Call before a `client` can come to mean another. Ends a transfer that it left unfinished. */
void chamber_forget_client(struct chamber *chamber, const void *client, nanos now);
