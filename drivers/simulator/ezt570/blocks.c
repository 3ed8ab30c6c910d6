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

static bool require(bool valid, const struct sim_request *block, int word, const char *what,
                    struct sim_verdict *verdict)
{
    return valid || sim_refuse(verdict, SIM_OUT_OF_RANGE, "register %d holds %d: %s",
                               block->first + word, (int16_t)block->values[word], what);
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

static bool is_printable(int character)
{
    return character >= ' ' && character <= '~';
}

bool ezt_check_header(const struct ezt *ezt, const struct sim_request *block,
                      struct sim_verdict *verdict)
{
    const uint16_t *header = block->values;
    bool valid = require(is_autostart(header), block, EZT_AUTOSTART,
                         "not an autostart mode, or its date is impossible", verdict) &&
                 require(header[EZT_STEP_COUNT] >= 1 && header[EZT_STEP_COUNT] <= EZT_MOST_STEPS,
                         block, EZT_STEP_COUNT, "a profile has 1 to 99 steps", verdict);
    for (int word = EZT_HEADER_NAME; valid && word < EZT_HEADER_NAME + EZT_NAME_WORDS; word++) {
        valid = require(is_printable(ezt_high_byte(header[word])) &&
                            is_printable(ezt_low_byte(header[word])),
                        block, word, "a name is printable ASCII", verdict);
    }
    for (int word = EZT_SOAK_BANDS; valid && word < EZT_BLOCK_WORDS; word++) {
        valid = require(ezt->variant->soak_band_signed || header[word] <= INT16_MAX, block, word,
                        "a soak band is not negative", verdict);
    }
    return valid;
}

static bool check_time(const struct ezt *ezt, const struct sim_request *block,
                       struct sim_verdict *verdict)
{
    uint16_t packed = block->values[EZT_STEP_MINUTES_SECONDS];
    return require(block->values[EZT_STEP_HOURS] <= ezt->variant->most_step_hours, block,
                   EZT_STEP_HOURS, "too many hours for this model", verdict) &&
           require(ezt_high_byte(packed) < 60 && ezt_low_byte(packed) < 60, block,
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
        valid = ezt_check_bits(block->first + word, block->values[word], selections[i].assigned,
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
    return require(step[EZT_STEP_JUMP_TO] >= 1 && step[EZT_STEP_JUMP_TO] <= highest, block,
                   EZT_STEP_JUMP_TO, "no such step to jump to", verdict) &&
           require(step[EZT_STEP_JUMPS] <= MOST_JUMPS, block, EZT_STEP_JUMPS,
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

bool ezt_check_step(const struct ezt *ezt, const struct sim_request *block, int step_count,
                    struct sim_verdict *verdict)
{
    bool valid = check_time(ezt, block, verdict) && check_selections(ezt, block, verdict) &&
                 check_waits(block, verdict) && check_jump(block, step_count, verdict);
    for (int loop = 0; valid && loop < EZT_LOOPS; loop++) {
        valid = check_target(ezt, loop, block->values[EZT_STEP_TARGETS + loop], verdict);
    }
    return valid;
}
