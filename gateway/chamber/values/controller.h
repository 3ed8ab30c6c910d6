/*
 * The gateway's view of one controller: what its registers meant when they were last read. How old
 * that may be is for each caller to judge. The poller sets it up and keeps it current.
 */
#pragma once

#include "gateway/bus/schedule/scheduler.h"
#include "gateway/chamber/chamber_config.h"
#include "gateway/chamber/values/image.h"
#include "gateway/chamber/values/step_map.h"

/* How long a reading of the busy flag is trusted before a write. */
#define FLAG_LIFETIME SECONDS(1)

enum {
    LOOP_SCALE_SOURCES = 3 /* its decimals, its units, the temperature unit */
};

struct controller {
    const struct chamber_config *config;
    const struct model *model;
    struct point_map *map;
    struct device *device;
    struct image *image;
    struct registers registers; /* the image's */
    bool online;                /* it answers, and has been read in full since it began to */
    bool is_other_model;        /* it has been read in full, but does not look like its model */
    /* Of its decimals or units. A value that was scaled before one must not be written after it. */
    unsigned scale_changes;

    /* The rest is private. */
    nanos disturbed_at;
    struct step_map step_map;
    struct value mapped_profile; /* the name of the profile that `step_map` is for */
};

/* False also while the register is not known. */
bool controller_shows(const struct controller *controller, const struct condition *condition);

/* Whether it would acknowledge a write and ignore it: it is loading a profile, or in maintenance.
 */
bool controller_is_busy(const struct controller *controller);
bool controller_runs_profile(const struct controller *controller);

/* With steps numbered as the user does. */
struct value controller_decode(const struct controller *controller, const struct point *point);

/* The point with that role; VALUE_NULL also if the model has none. */
struct value controller_reading(const struct controller *controller, enum point_role role);

nanos controller_read_at(const struct controller *controller, uint16_t address);

/* Whether polls have shown that it does not give these registers. */
bool controller_cannot_read(const struct controller *controller, uint16_t address, uint16_t count);

/* The registers that are polled together with this one. */
struct range controller_field(const struct controller *controller, uint16_t address);

/* Has the register polled as soon as possible from `when` on. */
void controller_hasten(struct controller *controller, uint16_t address, nanos when);

/* Call after a write that may have made it busy: earlier readings of its flags are then too old. */
void controller_note_disturbance(struct controller *controller, nanos now);
bool controller_flag_is_fresh(const struct controller *controller, uint16_t address, nanos lifetime,
                              nanos now);

/* The registers that give a loop its scale, without those that cannot be read. */
size_t controller_scale_sources(const struct controller *controller, size_t loop,
                                uint16_t addresses[LOOP_SCALE_SOURCES]);

/* Call with a profile that has been loaded and read back, or with NULL once it is being changed. */
void controller_note_profile(struct controller *controller, const struct profile *profile);

/* Empty unless it still holds the profile that was noted. */
const struct step_map *controller_step_map(const struct controller *controller);

/* For messages; NULL while it is online. */
const char *controller_offline_reason(const struct controller *controller);

/* Each of these fills in `error` where it returns false. */
bool controller_check_online(const struct controller *controller, struct error *error);
bool controller_check_writable(const struct controller *controller, struct error *error);
bool controller_check_scale(const struct controller *controller, unsigned scale_changes,
                            struct error *error);
bool controller_submit(struct controller *controller, struct job *job, struct error *error);

/* These fill in `error` and return false. */
bool controller_busy_error(const struct controller *controller, struct error *error);
bool controller_exception_error(const struct exchange *exchange, struct error *error);

/* For messages: why the scheduler ended a job. */
const char *job_end_cause(enum job_end reason);
