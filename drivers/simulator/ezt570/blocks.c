#include "drivers/simulator/ezt570/blocks.h"

#include "drivers/simulator/ezt570/calendar.h"
#include "drivers/simulator/ezt570/ranges.h"

enum {
    MOST_JUMPS = 999
};

static unsigned first_bits(int count)
{
    return (1U << count) - 1;
}

static bool is_autostart(const uint16_t *header)
{
    double time = 0;
    switch (header[EZT_AUTOSTART]) {
    case EZT_AUTOSTART_BY_DATE:
        return ezt_date_decode(&header[EZT_AUTOSTART_DATE], &time);
    case EZT_AUTOSTART_BY_DAY:
        return ezt_date_next_weekly(&header[EZT_AUTOSTART_DATE], 0, &time);
    default:
        return header[EZT_AUTOSTART] == EZT_NO_AUTOSTART;
    }
}

static bool check_header(const struct ezt *ezt, const struct sim_request *block,
                         struct sim_verdict *verdict)
{
    const uint16_t *header = block->values;
    bool valid = sim_block_require(is_autostart(header), block, EZT_AUTOSTART,
                                   "not an autostart mode, or its date is impossible", verdict);
    for (int word = EZT_SOAK_BANDS; valid && word < EZT_BLOCK_WORDS; word++) {
        valid = sim_block_require(ezt->variant->soak_band_signed || header[word] <= INT16_MAX,
                                  block, word, "a soak band is not negative", verdict);
    }
    return valid;
}

static bool check_time(const struct ezt *ezt, const struct sim_request *block,
                       struct sim_verdict *verdict)
{
    uint16_t packed = block->values[EZT_STEP_MINUTES_SECONDS];
    return sim_block_require(block->values[EZT_STEP_HOURS] <= ezt->variant->most_step_hours, block,
                             EZT_STEP_HOURS, "too many hours for this model", verdict) &&
           sim_block_require(ezt_high_byte(packed) < 60 && ezt_low_byte(packed) < 60, block,
                             EZT_STEP_MINUTES_SECONDS, "minutes and seconds go up to 59", verdict);
}

static bool check_selections(const struct ezt *ezt, const struct sim_request *block,
                             struct sim_verdict *verdict)
{
    unsigned loops = first_bits(ezt->fitted.loops);
    unsigned digital = first_bits(EZT_DIGITAL_INPUTS) << EZT_LOOPS;
    const struct {
        int word;
        unsigned assigned;
        unsigned fitted;
    } selections[] = {
        {EZT_STEP_EVENTS, EZT_ALL_EVENTS, ezt->fitted.events},
        {EZT_STEP_CUSTOMER_EVENTS, EZT_ALL_EVENTS, ezt->fitted.customer_events},
        {EZT_STEP_CONDITIONS, first_bits(EZT_LOOPS) | digital, loops | digital},
        {EZT_STEP_WAIT_LOOP, first_bits(EZT_LOOPS), loops},
        {EZT_STEP_WAIT_MONITOR, first_bits(EZT_MONITORS), first_bits(ezt->fitted.monitors)},
    };
    bool valid = true;
    for (size_t i = 0; valid && i < SIM_COUNT(selections); i++) {
        int word = selections[i].word;
        valid = sim_check_bits(block->first + word, block->values[word], selections[i].assigned,
                               selections[i].fitted, verdict);
    }
    return valid;
}

static bool check_waits(const struct sim_request *block, struct sim_verdict *verdict)
{
    const uint16_t *step = block->values;
    int waits = __builtin_popcount(step[EZT_STEP_CONDITIONS] >> EZT_LOOPS) +
                __builtin_popcount(step[EZT_STEP_WAIT_LOOP]) +
                __builtin_popcount(step[EZT_STEP_WAIT_MONITOR]);
    return waits <= 1 ||
           sim_refuse(verdict, SIM_OUT_OF_RANGE,
                      "the step at register %u has %d waits; one is allowed", block->first, waits);
}

static bool check_jump(const struct sim_request *block, int step_count, struct sim_verdict *verdict)
{
    const uint16_t *step = block->values;
    int highest = step[EZT_STEP_JUMPS] > 0 ? step_count : EZT_MOST_STEPS;
    return sim_block_require(step[EZT_STEP_JUMP_TO] >= 1 && step[EZT_STEP_JUMP_TO] <= highest,
                             block, EZT_STEP_JUMP_TO, "no such step to jump to", verdict) &&
           sim_block_require(step[EZT_STEP_JUMPS] <= MOST_JUMPS, block, EZT_STEP_JUMPS,
                             "a step jumps at most 999 times", verdict);
}

/* A loop that is absent, or that a step can leave switched off, may have 0 whatever its limits. */
static bool check_target(const struct ezt *ezt, int loop, uint16_t target,
                         struct sim_verdict *verdict)
{
    if (loop >= ezt->fitted.loops) {
        return target == 0 ||
               sim_refuse(verdict, SIM_NOT_FITTED,
                          "a step has a set point for loop %d, which is not fitted", loop + 1);
    }
    return (target == 0 && ezt->inputs[loop].quantity != SIM_TEMPERATURE) ||
           ezt_check_setpoint(ezt, loop, target, verdict);
}

static bool check_step(const struct ezt *ezt, const struct sim_request *block, int step_count,
                       struct sim_verdict *verdict)
{
    bool valid = check_time(ezt, block, verdict) && check_selections(ezt, block, verdict) &&
                 check_waits(block, verdict) && check_jump(block, step_count, verdict);
    for (int loop = 0; valid && loop < EZT_LOOPS; loop++) {
        valid = check_target(ezt, loop, block->values[EZT_STEP_TARGETS + loop], verdict);
    }
    return valid;
}

static bool check_block(const void *self, const struct sim_request *block, int step_count,
                        struct sim_verdict *verdict)
{
    return block->first == EZT_HEADER ? check_header(self, block, verdict)
                                      : check_step(self, block, step_count, verdict);
}

static bool is_running(const void *self)
{
    return ezt_is_running(self);
}

const struct sim_block_format ezt_block_format = {
    .header_register = EZT_HEADER,
    .block_words = EZT_BLOCK_WORDS,
    .most_steps = EZT_MOST_STEPS,
    .step_count_word = EZT_STEP_COUNT,
    .step_count_register = EZT_LAST_STEP,
    .name_word = EZT_HEADER_NAME,
    .name_register = EZT_NAME,
    .name_words = EZT_NAME_WORDS,
    .is_running = is_running,
    .check_block = check_block,
};
