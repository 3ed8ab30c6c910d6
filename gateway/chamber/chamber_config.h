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
};
