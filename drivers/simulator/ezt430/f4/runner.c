#include "drivers/simulator/ezt430/f4/runner.h"

#include <math.h>
#include <stdlib.h>

#include "drivers/simulator/ezt430/f4/loops.h"

static const struct f4_step *current_step(const struct f4 *f4)
{
    return &f4->profile.steps[f4->run.step];
}

/* Counting the present one, up to the next jump step. */
static int passes_left(const struct f4 *f4)
{
    for (int number = f4->run.step; number <= f4->profile.count; number++) {
        if (f4->profile.steps[number].type == F4_JUMP) {
            return 1 + f4->profile.steps[number].repeats - f4->run.jumps_made[number];
        }
    }
    return 1;
}

static void show(struct f4 *f4)
{
    const struct f4_step *step = current_step(f4);
    long left = lround(ceil(f4->run.seconds_left));
    f4_show(f4, F4_RUNNING_STEP, 0, f4->run.step);
    f4_show(f4, F4_RUNNING_TYPE, 0, step->type);
    f4_show(f4, F4_TIME_LEFT, 0, left / 3600);
    f4_show(f4, F4_TIME_LEFT, 1, left / 60 % 60);
    f4_show(f4, F4_TIME_LEFT, 2, left % 60);
    f4_show(f4, F4_JUMP_COUNT, 0, passes_left(f4));
    for (int loop = 0; loop < f4->chamber.loop_count; loop++) {
        f4_show(f4, F4_WORKING_SETPOINT, loop, lround(f4->run.setpoints[loop]));
    }
    bool has_events = step->type == F4_RAMP || step->type == F4_SOAK;
    for (int event = 0; has_events && event < EZT430_EVENTS; event++) {
        f4_show(f4, F4_RUNNING_EVENT, event, step->events[event]);
        f4_show(f4, F4_EVENT, event, step->events[event]);
    }
}

static void enter_step(struct f4 *f4, int number)
{
    f4->run.step = number;
    f4->run.seconds_left = f4_step_seconds(current_step(f4));
    show(f4);
}

static void begin(struct f4 *f4, int step)
{
    f4->run = (struct f4_run){.status = F4_RUNNING};
    for (int loop = 0; loop < EZT430_LOOPS; loop++) {
        f4->run.setpoints[loop] = f4_get(f4, F4_SETPOINT, loop);
    }
    enter_step(f4, step);
}

void f4_runner_start(struct f4 *f4, int step)
{
    if (!f4_is_running(f4) && step <= f4->profile.count) {
        f4->chamber.core.starts++;
        begin(f4, step);
    }
}

void f4_runner_change(struct f4 *f4, enum f4_status status)
{
    if (f4_is_running(f4)) {
        f4->run.status = status;
    }
}

static void end(struct f4 *f4)
{
    for (int loop = 0; loop < f4->chamber.loop_count; loop++) {
        f4_show(f4, F4_SETPOINT, loop, current_step(f4)->setpoints[loop]);
        f4_loops_adopt(f4, (struct f4_place){F4_SETPOINT, loop});
    }
    f4->run.status = F4_IDLE;
    f4->chamber.core.run_changed_at = f4->chamber.core.now;
}

static void finish_step(struct f4 *f4)
{
    const struct f4_step *step = current_step(f4);
    int *jumps_made = &f4->run.jumps_made[f4->run.step];
    if (step->type == F4_END) {
        end(f4);
    } else if (step->type == F4_JUMP && *jumps_made < step->repeats) {
        ++*jumps_made;
        enter_step(f4, step->jump_to);
    } else {
        *jumps_made = 0; /* for the next round of an outer loop */
        enter_step(f4, f4->run.step + 1);
    }
}

static bool is_outside_soak_band(const struct f4 *f4)
{
    for (int loop = 0; loop < f4->chamber.loop_count; loop++) {
        long error = f4_get(f4, F4_VALUE, loop) - lround(f4->run.setpoints[loop]);
        if (current_step(f4)->guaranteed[loop] && labs(error) > f4_get(f4, F4_SOAK_BAND, loop)) {
            return true;
        }
    }
    return false;
}

static void spend(struct f4 *f4, double seconds)
{
    const struct f4_step *step = current_step(f4);
    struct f4_run *run = &f4->run;
    double share = seconds < run->seconds_left ? seconds / run->seconds_left : 1;
    for (int loop = 0; step->type == F4_RAMP && loop < EZT430_LOOPS; loop++) {
        run->setpoints[loop] += share * (step->setpoints[loop] - run->setpoints[loop]);
    }
    run->seconds_left -= seconds;
}

void f4_runner_advance(struct f4 *f4, double seconds)
{
    struct f4_run *run = &f4->run;
    /* The count is bounded because a loop of steps can take no time. */
    for (int steps = 0;
         steps < EZT430_MOST_STEPS && run->status == F4_RUNNING && !is_outside_soak_band(f4);
         steps++) {
        double spent = fmin(seconds, run->seconds_left);
        spend(f4, spent);
        seconds -= spent;
        if (run->seconds_left > 0) {
            break;
        }
        finish_step(f4);
    }
    if (f4_is_running(f4)) {
        show(f4);
    }
}

static void make_soak_profile(struct f4 *f4, int soaks)
{
    struct f4_step soak = {.type = F4_SOAK, .hours = 1};
    for (int event = 0; event < EZT430_EVENTS; event++) {
        soak.events[event] = f4_get(f4, F4_EVENT, event) != 0;
    }
    for (int number = 1; number <= soaks; number++) {
        f4->profile.steps[number] = soak;
    }
    f4->profile.count = soaks + 1;
    f4->profile.steps[soaks + 1] = (struct f4_step){
        .type = F4_END, .setpoints = {f4_get(f4, F4_SETPOINT, 0), f4_get(f4, F4_SETPOINT, 1)}};
}

bool f4_runner_adopt(struct f4 *f4, enum f4_status status)
{
    bool replaces_profile = false;
    f4->chamber.core.run_changed_at = f4->chamber.core.now;
    if (!f4_is_running(f4) && status != F4_IDLE) {
        int step = sim_clamp(f4_get(f4, F4_RUNNING_STEP, 0), 1, EZT430_MOST_STEPS - 1);
        struct f4_step left = {.hours = f4_get(f4, F4_TIME_LEFT, 0),
                               .minutes = f4_get(f4, F4_TIME_LEFT, 1),
                               .seconds = f4_get(f4, F4_TIME_LEFT, 2)};
        replaces_profile = step > f4->profile.count;
        if (replaces_profile) {
            make_soak_profile(f4, step);
        }
        begin(f4, step);
        if (f4_step_seconds(&left) > 0) {
            f4->run.seconds_left = f4_step_seconds(&left);
            show(f4);
        }
    }
    f4->run.status = status;
    return replaces_profile;
}
