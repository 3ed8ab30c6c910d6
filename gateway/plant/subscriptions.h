/*
 * How front ends and logs follow the plant's chambers. A subscriber says what it wants to hear, and
 * gets a block of memory of its own for each chamber.
 */
#pragma once

#include "gateway/bus/health.h"
#include "gateway/chamber/chamber.h"

/* How a front end fares that passes data on, as MQTT does to its broker. */
struct front_end_health {
    const char *url;
    bool connected;
    nanos since;                      /* when `connected` last changed */
    char not_ready[FAULT_TEXT_SIZE];  /* why it does not fully work; or empty */
    char last_fault[FAULT_TEXT_SIZE]; /* empty if there has been none */
    nanos last_fault_at;
    uint64_t waiting; /* messages that have yet to be passed on */
    uint64_t dropped;
    uint64_t disk_bytes;
};

/*
 * What follows the whole plant. For each chamber the plant keeps `state_size` bytes, zeroed at
 * first, and gives them to the callbacks as `state`. Any callback may be NULL. None may submit a
 * request or change the plant.
 */
struct subscriber {
    const char *name;
    size_t state_size;
    /* For each chamber that there is when the subscription begins or ends, too. */
    void (*on_added)(void *owner, void *state, const struct chamber *chamber);
    void (*on_removed)(void *owner, void *state, const struct chamber_config *config);
    /* Its configuration has changed in place. Its points are new ones, and a state follows. */
    void (*on_reconfigured)(void *owner, void *state, const struct chamber *chamber);
    struct chamber_observer events; /* their context is the `state` */
    /* The stored profiles or the chamber's `stale_after` have changed. */
    void (*on_info)(void *state, const struct chamber *chamber);

    void (*on_stopping)(void *owner); /* polling has ended; results still follow */
    struct front_end_health (*health)(void *owner);
};

/* The rest is for the plant. */

enum {
    MAX_SUBSCRIBERS = 8
};

struct subscribers {
    const struct subscriber *all[MAX_SUBSCRIBERS]; /* NULL where there is none */
    void *owners[MAX_SUBSCRIBERS];
};

/* One chamber's. Its owner sets the first two members. */
struct subscriptions {
    const struct subscribers *subscribers;
    struct chamber *chamber;
    struct chamber_observer observers[MAX_SUBSCRIBERS]; /* each with its state as context */
};

void subscribers_add(struct subscribers *subscribers, const struct subscriber *subscriber,
                     void *owner);
void subscribers_remove(struct subscribers *subscribers, const struct subscriber *subscriber);
void subscribers_announce_stop(const struct subscribers *subscribers);

/* See plant_next_health(). */
const char *subscribers_next_health(const struct subscribers *subscribers, size_t *cursor,
                                    struct front_end_health *health);

/* These begin and end one subscriber's subscription. */
void subscriptions_begin(struct subscriptions *self, const struct subscriber *subscriber);
void subscriptions_end(struct subscriptions *self, const struct subscriber *subscriber);

/* Call the first after creating the chamber, and the second after destroying it. */
void subscriptions_open(struct subscriptions *self);
void subscriptions_close(struct subscriptions *self, const struct chamber_config *config);

void subscriptions_notify_info(const struct subscriptions *self);
void subscriptions_notify_reconfigured(const struct subscriptions *self);
void *subscriptions_state(const struct subscriptions *self, const struct subscriber *subscriber);
