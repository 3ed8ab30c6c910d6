/* The state of one EZT-570, shared by the files of this folder. */
#pragma once

#include "drivers/simulator/ezt570/ezt570.h"
#include "drivers/simulator/ezt570/registers.h"
#include "drivers/simulator/physics.h"

/* How long a command stays in its register before the controller takes it up. */
#define EZT_COMMAND_DELAY (300 * SIM_MS)

/* How long a master may go on acting on what it last learned: the writes of one command, each
 * confirmed for up to 3 s, follow a single check. */
#define EZT_TRUST (4 * SIM_SECOND)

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

/* The header, then the steps under their own numbers. */
struct ezt_profile {
    uint16_t blocks[1 + EZT_MOST_STEPS][EZT_BLOCK_WORDS];
};

enum ezt_transfer_state {
    EZT_NO_TRANSFER,
    EZT_RECEIVING,
    EZT_SPOILED,   /* by an error that the master has seen */
    EZT_FORGOTTEN, /* for a reason that the master cannot know */
};

struct ezt_transfer {
    enum ezt_transfer_state state;
    struct ezt_profile buffer;
    int received;
    sim_time last_block;
    sim_time last_acknowledgement;
    bool interrupted; /* by another write */
    sim_time installed_at;
    bool installing;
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
    const struct ezt_variant *variant;
    struct ezt_fittings fitted;
    uint16_t registers[EZT_REGISTERS];
    sim_time now;
    double clock; /* seconds, local time counted as UTC */

    struct sim_process inputs[EZT_INPUTS];
    struct ezt_loop loops[EZT_LOOPS];
    uint16_t tripped; /* the input alarms that their settings have raised */
    unsigned digital_inputs;

    bool maintenance;
    bool aligned_reads;
    sim_time busy_until;
    sim_time trusted_until; /* up to when the master may believe that it is not busy */
    bool is_parked[EZT_REGISTERS];
    uint16_t parked[EZT_REGISTERS]; /* written while busy: read back, never acted on */

    struct ezt_transfer transfer;
    struct ezt_profile profile;
    struct ezt_run run;
    int start_step;          /* 0 once it has been used */
    bool start_step_sent;    /* even if a fault kept it from taking effect */
    sim_time run_changed_at; /* other than by the master */
    unsigned starts;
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

static inline bool ezt_is_busy(const struct ezt *ezt)
{
    return ezt->registers[EZT_BUSY] != 0;
}
