/* What every model has: registers, a busy flag, and what the master can know of them. A model's
 * state begins with this struct. */
#pragma once

#include "drivers/simulator/frame.h"
#include "drivers/simulator/rules.h"

struct sim_parked_write {
    uint16_t address;
    uint16_t value;
};

struct sim_core {
    uint16_t *registers;
    int register_count;
    int busy_register;
    sim_time now;
    bool lenient; /* it serves a request that comes too soon, which is still reported */

    bool maintenance;
    sim_time busy_until; /* as imposed from outside */
    bool storing;        /* a profile */
    sim_time stored_at;
    sim_time trusted_until; /* up to when the master may believe that it is not busy */
    /* Written while busy: read back, never acted on. No model has more writable registers. */
    struct sim_parked_write parked[128];
    size_t parked_count;

    bool start_step_sent;    /* even if a fault kept it from taking effect */
    sim_time run_changed_at; /* other than by the master */
    unsigned starts;
};

void sim_core_init(struct sim_core *core, uint16_t *registers, int register_count,
                   int busy_register);

bool sim_core_is_busy(const struct sim_core *core);

/* Makes it busy, or no longer so, without the master's doing. */
void sim_core_impose(struct sim_core *core, bool maintenance, sim_time busy_until);

/* The busy period that follows a profile. Finishing returns true once, when it is over. */
void sim_core_begin_storing(struct sim_core *core, sim_time from, int steps);
bool sim_core_finish_storing(struct sim_core *core);

/* Serves a read that lies within the registers. */
void sim_core_read(struct sim_core *core, const struct sim_request *request, uint16_t *values);

/* Refuses a read that does not. */
bool sim_core_check_extent(const struct sim_core *core, const struct sim_request *request,
                           struct sim_verdict *verdict);

/* Returns false if the controller is busy, and so ignores the write. */
bool sim_core_admit(struct sim_core *core, const struct sim_request *request,
                    struct sim_verdict *verdict);

/* Refuses a change to the profile that is running. */
void sim_core_refuse_load(const struct sim_core *core, const struct sim_request *request,
                          struct sim_verdict *verdict);

/* Uses up the start step. Returns false if the master is to blame for not having sent one. */
bool sim_core_judge_start(struct sim_core *core, const struct sim_request *request,
                          int step_register, struct sim_verdict *verdict);

static inline int sim_clamp(int value, int low, int high)
{
    return value < low ? low : value > high ? high : value;
}

static inline void sim_set_bits(uint16_t *word, unsigned bits, bool on)
{
    *word = (uint16_t)(on ? *word | bits : *word & ~bits);
}
