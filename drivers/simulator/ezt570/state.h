/* The state of one EZT-570, shared by the files of this folder. */
#pragma once

#include "drivers/simulator/ezt570/registers.h"
#include "drivers/simulator/model.h"
#include "drivers/simulator/physics.h"
#include "drivers/simulator/transfer.h"

/* How long a command stays in its register before the controller takes it up. */
#define EZT_COMMAND_DELAY (300 * SIM_MS)

/* What differs between the EZT-570i and the EZT-570S. */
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

enum ezt_option {
    EZT_DEFROST = 1,
    EZT_PRODUCT_CONTROL = 2,
    EZT_CONDENSATION = 4,
};

struct ezt_fittings {
    int loops;
    int monitors;
    unsigned options;
    uint16_t events;
    uint16_t customer_events;
};

struct ezt_loop {
    /* How far the limits reached before the panel moved them, which a master may not know yet. */
    int former_lower;
    int former_upper;
    sim_time tune_command_due;
    double tuning_left_s;
};

enum ezt_phase {
    EZT_STOPPED,
    EZT_STARTING,
    EZT_AWAITING_AUTOSTART,
    EZT_WAITING,
    EZT_TIMING,
};

struct ezt_run {
    enum ezt_phase phase;
    bool held;
    sim_time command_due; /* until then the status register shows "run" */
    double autostart_at;
    int step;
    double seconds_left;
    bool ramping;
    bool waits_for_rise;
    double setpoints[EZT_LOOPS];
    uint16_t jumps_left[1 + EZT_MOST_STEPS];
};

struct ezt {
    struct sim_core core;
    const struct ezt_variant *variant;
    struct ezt_fittings fitted;
    uint16_t registers[EZT_REGISTERS];
    double clock; /* seconds, local time counted as UTC */

    struct sim_process inputs[EZT_INPUTS];
    struct ezt_loop loops[EZT_LOOPS];
    uint16_t tripped; /* the input alarms that their settings have raised */
    unsigned digital_inputs;

    bool aligned_reads;

    struct sim_transfer transfer;
    struct sim_profile profile;
    struct ezt_run run;
    int start_step; /* 0 once it has been used */
};

static inline int ezt_signed(const struct ezt *ezt, int address)
{
    return (int16_t)ezt->registers[address];
}

static inline bool ezt_input_is_fitted(const struct ezt *ezt, int input)
{
    return input < EZT_LOOPS ? input < ezt->fitted.loops : input - EZT_LOOPS < ezt->fitted.monitors;
}

static inline bool ezt_is_running(const struct ezt *ezt)
{
    return ezt->run.phase != EZT_STOPPED;
}
