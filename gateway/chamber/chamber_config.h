/* What the configuration says about one chamber. */
#pragma once

#include "drivers/model.h"
#include "gateway/base/instant.h"

#define FAST_POLL_PERIOD SECONDS(1)

struct chamber_config {
    char name[NAME_SIZE];
    uint8_t address;
    uint8_t unit; /* on Modbus-TCP; 0 if it is not exposed */
    const struct model *model;
    const struct chamber_type *type;
    struct equipment equipment;
    nanos poll_period;
    struct program_codes codes; /* that `model` was made with; zeros if it is the plain one */
    bool read_only;
    bool allow_limit_changes;
    bool locks_alarm_settings;
};

bool chamber_config_equal(const struct chamber_config *config, const struct chamber_config *other);

/*
 * Whether a running chamber can go from one to the other. It can if it is still the same controller
 * with the same registers on the same scales, so that all that has been read keeps its meaning.
 */
bool chamber_config_can_become(const struct chamber_config *config,
                               const struct chamber_config *next);

/* The configuration key that keeps clients from writing such a point, or NULL if none does. */
static inline const char *chamber_config_lock(const struct chamber_config *config,
                                              const struct point_row *row)
{
    if (row->role == ROLE_ALARM_SETTING) {
        return config->locks_alarm_settings ? "allow_alarm_changes" : NULL;
    }
    return row_is_locked(row) && !config->allow_limit_changes ? "allow_limit_changes" : NULL;
}
