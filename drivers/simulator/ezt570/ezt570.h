/* The EZT-570i and EZT-570S: one behaviour, and what differs between them. */
#pragma once

#include "drivers/simulator/model.h"

struct ezt_variant {
    uint16_t high_alarm_type;
    uint16_t most_step_hours;
    bool product_control_writable;
    bool autotune_off_writable;
    bool advances_only_in_hold;
    bool start_step_readable;
    bool soak_band_signed;
    bool has_vibration;
};

extern const struct sim_behaviour ezt_behaviour;
extern const struct ezt_variant ezt_570i;
extern const struct ezt_variant ezt_570s;
