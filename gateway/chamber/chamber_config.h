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
    bool read_only;
    bool allow_limit_changes;
    bool locks_alarm_settings;
};

/* The configuration key that keeps clients from writing such a point, or NULL if none does. */
static inline const char *chamber_config_lock(const struct chamber_config *config,
                                              const struct point_row *row)
{
    if (row->role == ROLE_ALARM_SETTING) {
        return config->locks_alarm_settings ? "allow_alarm_changes" : NULL;
    }
    return row_is_locked(row) && !config->allow_limit_changes ? "allow_limit_changes" : NULL;
}
