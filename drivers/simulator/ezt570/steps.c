#include "drivers/simulator/ezt570/steps.h"

#include <math.h>
#include <strings.h>

#include "drivers/simulator/ezt570/calendar.h"

int ezt_profile_step_count(const struct sim_profile *profile)
{
    return profile->blocks[0][EZT_STEP_COUNT];
}

double ezt_profile_seconds(const struct sim_profile *profile, int first_step)
{
    const double longest = 50 * 365 * 86400.0; /* nested jumps can outlast any calendar */
    double with_jumps[1 + EZT_MOST_STEPS] = {0};
    double total = 0;
    for (int number = 1; number <= ezt_profile_step_count(profile); number++) {
        const uint16_t *step = profile->blocks[number];
        double own = ezt_duration_decode(step);
        double cycle = step[EZT_STEP_JUMP_TO] <= number ? own : 0;
        for (int earlier = step[EZT_STEP_JUMP_TO]; earlier < number; earlier++) {
            cycle += with_jumps[earlier];
        }
        with_jumps[number] = fmin(own + step[EZT_STEP_JUMPS] * cycle, longest);
        total += number >= first_step ? with_jumps[number] : 0;
    }
    return fmin(total, longest);
}

double ezt_duration_decode(const uint16_t words[2])
{
    return words[0] * 3600.0 + ezt_high_byte(words[1]) * 60 + ezt_low_byte(words[1]);
}

void ezt_duration_encode(double seconds, uint16_t words[2])
{
    int whole = (int)fmin(ceil(seconds), INT16_MAX * 3600.0);
    words[0] = (uint16_t)(whole / 3600);
    words[1] = ezt_pack(whole / 60 % 60, whole % 60);
}

int ezt_step_awaited_input(const uint16_t *step)
{
    return ffs(step[EZT_STEP_WAIT_LOOP] | step[EZT_STEP_WAIT_MONITOR] << EZT_LOOPS) - 1;
}

int ezt_step_awaited_digital_input(const uint16_t *step)
{
    return ffs(step[EZT_STEP_CONDITIONS] >> EZT_LOOPS);
}
