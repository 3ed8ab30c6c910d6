/* The chamber's own state. Private to chamber/. */
#pragma once

#include "gateway/bus/schedule/scheduler.h"
#include "gateway/chamber/request.h"
#include "gateway/chamber/values/image.h"
#include "gateway/chamber/values/rescale.h"
#include "gateway/chamber/values/step_map.h"
#include "gateway/chamber/write/edit_lock.h"

/* How long a reading of the busy flag vouches for a write. */
#define FLAG_LIFETIME SECONDS(1)

/* What the observers were last told. */
struct notified {
    bool online;
    uint64_t seq;
    enum chamber_mode mode;
    struct value *values;  /* one for each point */
    uint16_t *alarm_words; /* likewise; they outlast an outage, so that its changes are told */
    nanos state_at;
    nanos live_read_at;
};

struct chamber {
    const struct chamber_config *config;
    struct point_map *map;
    struct device *device;
    struct image *image;
    struct notified notified;
    nanos thawed_at;  /* measurements read before this were frozen; NEVER in maintenance */
    nanos stirred_at; /* the last write that may have made the controller busy */
    bool was_busy;
    bool was_running; /* a profile */
    struct scale scale;
    struct step_map step_map;
    struct edit_lock edit_lock;

    LIST_HEAD(, chamber_observer) observers;
    LIST_HEAD(, register_read) waiting_reads;
    LIST_HEAD(, write_job) write_jobs; /* those with the scheduler */
    struct transfer *transfer;         /* under way, or NULL */
    struct transfer_status transfer_status;
    nanos header_allowed_at;
    nanos start_allowed_at;        /* after a failed load; NEVER until the time is next known */
    struct write_job *last_writer; /* finished, and kept to answer a repeat of it */
};

/* Calls one of the observers' callbacks, where they have it. */
#define CHAMBER_NOTIFY(chamber, callback, ...)                                                     \
    do {                                                                                           \
        struct chamber_observer *observer = NULL;                                                  \
        LIST_FOREACH (observer, &(chamber)->observers, link) {                                     \
            if (observer->callback != NULL) {                                                      \
                observer->callback(observer, __VA_ARGS__);                                         \
            }                                                                                      \
        }                                                                                          \
    } while (0)

/* Whether the registers, as last read, show that condition. */
bool chamber_shows(const struct chamber *chamber, const struct condition *condition);

/* As last read, and with steps numbered as the user does. */
struct value chamber_decode(const struct chamber *chamber, const struct point *point);

/* The point with that role, as last read; VALUE_NULL also if the model has none. */
struct value chamber_reading(const struct chamber *chamber, enum point_role role);

/* Whether a profile is loaded by editing the controller's own, instead of in blocks. */
bool chamber_edits_in_place(const struct chamber *chamber);

/* Whether polls have shown that the controller does not give these registers. */
bool chamber_cannot_read(const struct chamber *chamber, uint16_t address, uint16_t count);

/* Whether the observers have been told of a transfer that has not ended. */
bool chamber_is_loading(const struct chamber *chamber);

/* Fills in the error for a controller that shows its busy flag, and returns false. */
bool chamber_busy_error(const struct chamber *chamber, struct error *error);

/* Fills in the error for a chamber that is offline, and returns false. */
bool chamber_offline_error(const struct chamber *chamber, struct error *error);

/* Tells the observers what has changed. */
void notify_changes(struct chamber *chamber, nanos now);

/* Answers the waiting reads that can be answered now. */
void reads_resume(struct chamber *chamber, nanos now);
