#include "drivers/simulator/ezt570/runner.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/simulator/ezt570/calendar.h"
#include "drivers/simulator/ezt570/steps.h"

enum {
    WAITING_FOR_DIGITAL_INPUT = 1 << EZT_INPUTS
};

static const uint16_t *current_step(const struct ezt *ezt)
{
    return ezt->profile.blocks[ezt->run.step];
}

static int target(const struct ezt *ezt, int loop)
{
    return (int16_t)current_step(ezt)[EZT_STEP_TARGETS + loop];
}

static bool is_in_a_step(const struct ezt *ezt)
{
    return ezt->run.phase == EZT_WAITING || ezt->run.phase == EZT_TIMING;
}

static bool is_outside_soak_band(const struct ezt *ezt)
{
    for (int loop = 0; loop < ezt->fitted.loops; loop++) {
        int band = abs((int16_t)ezt->profile.blocks[0][EZT_SOAK_BANDS + loop]);
        long error = ezt_signed(ezt, ezt_value_register(loop)) - lround(ezt->run.setpoints[loop]);
        if ((current_step(ezt)[EZT_STEP_CONDITIONS] >> loop & 1) != 0 && labs(error) > band) {
            return true;
        }
    }
    return false;
}

static enum ezt_status status_of(const struct ezt *ezt)
{
    const struct ezt_run *run = &ezt->run;
    if (run->held) {
        return EZT_HOLD;
    }
    if (run->command_due != 0) {
        return EZT_RUN;
    }
    if (run->phase != EZT_TIMING) {
        return run->phase == EZT_WAITING ? EZT_IN_WAIT : EZT_IN_AUTOSTART;
    }
    if (is_outside_soak_band(ezt)) {
        return EZT_IN_GUARANTEED_SOAK;
    }
    return run->ramping ? EZT_IN_RAMP : EZT_IN_SOAK;
}

static void show_wait(struct ezt *ezt)
{
    const uint16_t *step = current_step(ezt);
    int input = ezt_step_awaited_input(step);
    uint16_t *registers = ezt->registers;
    if (ezt->run.phase != EZT_WAITING) {
        registers[EZT_WAITING_FOR] = registers[EZT_WAITING_VALUE] = 0;
    } else if (input >= 0) {
        registers[EZT_WAITING_FOR] = (uint16_t)(1U << input);
        registers[EZT_WAITING_VALUE] = step[EZT_STEP_WAIT_VALUE];
    } else {
        registers[EZT_WAITING_FOR] = WAITING_FOR_DIGITAL_INPUT;
        registers[EZT_WAITING_VALUE] = (uint16_t)ezt_step_awaited_digital_input(step);
    }
}

static void show_step(struct ezt *ezt)
{
    const uint16_t *step = current_step(ezt);
    uint16_t *registers = ezt->registers;
    registers[EZT_CURRENT_STEP] = (uint16_t)ezt->run.step;
    ezt_duration_encode(ezt->run.seconds_left, &registers[EZT_HOURS_LEFT]);
    show_wait(ezt);
    registers[EZT_JUMP_STEP] = step[EZT_STEP_JUMP_TO];
    registers[EZT_JUMPS_LEFT] = ezt->run.jumps_left[ezt->run.step];
    memcpy(&registers[EZT_TARGETS], &step[EZT_STEP_TARGETS], EZT_LOOPS * sizeof *step);

    registers[EZT_EVENTS] = step[EZT_STEP_EVENTS];
    registers[EZT_CUSTOMER_EVENTS] = step[EZT_STEP_CUSTOMER_EVENTS];
    for (int loop = 0; loop < ezt->fitted.loops; loop++) {
        registers[ezt_loop_register(loop, EZT_SETPOINT)] =
            (uint16_t)lround(ezt->run.setpoints[loop]);
    }
}

static void show(struct ezt *ezt)
{
    if (is_in_a_step(ezt)) {
        show_step(ezt);
    }
    if (ezt_is_running(ezt)) {
        ezt->registers[EZT_STATUS] = (uint16_t)status_of(ezt);
    }
}

/* The step and the time left keep their last values, as on a real unit. */
static void stop(struct ezt *ezt, uint16_t command)
{
    ezt->run = (struct ezt_run){.phase = EZT_STOPPED};
    ezt->registers[EZT_STATUS] = command;
    ezt->registers[EZT_WAITING_FOR] = ezt->registers[EZT_WAITING_VALUE] = 0;
    if (command == EZT_STOP_ALL_OFF) {
        ezt->registers[EZT_EVENTS] = ezt->registers[EZT_CUSTOMER_EVENTS] = 0;
    }
}

/* A step that waits for a loop or monitor goes to its targets at once, or it might wait forever. */
static void enter_step(struct ezt *ezt, int number)
{
    struct ezt_run *run = &ezt->run;
    if (number > ezt_profile_step_count(&ezt->profile)) {
        stop(ezt, EZT_STOP);
        ezt->core.run_changed_at = ezt->core.now;
        return;
    }
    const uint16_t *step = ezt->profile.blocks[number];
    int input = ezt_step_awaited_input(step);
    run->step = number;
    run->seconds_left = ezt_duration_decode(step);
    run->phase = input >= 0 || ezt_step_awaited_digital_input(step) > 0 ? EZT_WAITING : EZT_TIMING;
    run->waits_for_rise = input >= 0 && ezt_signed(ezt, ezt_value_register(input)) <
                                            (int16_t)step[EZT_STEP_WAIT_VALUE];
    run->ramping = false;
    for (int loop = 0; loop < ezt->fitted.loops; loop++) {
        if (input >= 0) {
            run->setpoints[loop] = target(ezt, loop);
        }
        run->ramping |= lround(run->setpoints[loop]) != target(ezt, loop);
    }
}

static void finish_step(struct ezt *ezt)
{
    const uint16_t *step = current_step(ezt);
    uint16_t *jumps_left = &ezt->run.jumps_left[ezt->run.step];
    show_step(ezt);
    if (*jumps_left == 0) {
        *jumps_left = step[EZT_STEP_JUMPS]; /* for the next round of an outer loop */
        enter_step(ezt, ezt->run.step + 1);
        return;
    }
    --*jumps_left;
    ezt->registers[EZT_JUMPED_FROM] = (uint16_t)ezt->run.step;
    ezt->registers[EZT_JUMPED_TO] = step[EZT_STEP_JUMP_TO];
    if (ezt->registers[EZT_JUMPS_MADE] < INT16_MAX) {
        ezt->registers[EZT_JUMPS_MADE]++;
    }
    enter_step(ezt, step[EZT_STEP_JUMP_TO]);
}

static void enter_first_step(struct ezt *ezt)
{
    for (int loop = 0; loop < EZT_LOOPS; loop++) {
        ezt->run.setpoints[loop] = ezt_signed(ezt, ezt_loop_register(loop, EZT_SETPOINT));
    }
    for (int step = 1; step <= EZT_MOST_STEPS; step++) {
        ezt->run.jumps_left[step] = ezt->profile.blocks[step][EZT_STEP_JUMPS];
    }
    enter_step(ezt, ezt->run.step);
}

static double start_time(const struct ezt *ezt)
{
    const uint16_t *header = ezt->profile.blocks[0];
    double time = ezt->clock;
    if (header[EZT_AUTOSTART] == EZT_AUTOSTART_BY_DATE) {
        ezt_date_decode(&header[EZT_AUTOSTART_DATE], &time);
    } else if (header[EZT_AUTOSTART] == EZT_AUTOSTART_BY_DAY) {
        ezt_date_next_weekly(&header[EZT_AUTOSTART_DATE], ezt->clock, &time);
    }
    return fmax(time, ezt->clock);
}

static void begin(struct ezt *ezt)
{
    struct ezt_run *run = &ezt->run;
    uint16_t *registers = ezt->registers;
    ezt->core.starts++;
    run->phase = EZT_AWAITING_AUTOSTART;
    run->autostart_at = start_time(ezt);
    ezt_date_encode(run->autostart_at, &registers[EZT_STARTED]);
    ezt_date_encode(run->autostart_at + ezt_profile_seconds(&ezt->profile, run->step),
                    &registers[EZT_ENDS]);
    registers[EZT_CURRENT_STEP] = (uint16_t)run->step;
    registers[EZT_JUMPED_FROM] = registers[EZT_JUMPED_TO] = registers[EZT_JUMPS_MADE] = 0;
    if (ezt->clock >= run->autostart_at) {
        enter_first_step(ezt);
    }
}

void ezt_runner_take_up_command(struct ezt *ezt)
{
    if (ezt->run.command_due == 0 || ezt->core.now < ezt->run.command_due) {
        return;
    }
    ezt->run.command_due = 0;
    if (ezt->run.phase == EZT_STARTING) {
        begin(ezt);
    }
    show(ezt);
}

static void start_or_resume(struct ezt *ezt)
{
    struct ezt_run *run = &ezt->run;
    if (!ezt_is_running(ezt)) {
        int step = ezt->start_step;
        ezt->start_step = 0;
        if (step < 1 || step > ezt_profile_step_count(&ezt->profile)) {
            return;
        }
        *run = (struct ezt_run){.phase = EZT_STARTING, .step = step};
    }
    run->held = false;
    run->command_due = ezt->core.now + EZT_COMMAND_DELAY;
    ezt->registers[EZT_STATUS] = EZT_RUN;
}

void ezt_runner_command(struct ezt *ezt, uint16_t command)
{
    if (command == EZT_STOP || command == EZT_STOP_ALL_OFF) {
        stop(ezt, command);
    } else if (command == EZT_RUN) {
        start_or_resume(ezt);
    } else if (command == EZT_HOLD && ezt_is_running(ezt)) {
        ezt->run.held = true;
        ezt->registers[EZT_STATUS] = EZT_HOLD;
    }
}

void ezt_runner_change_step(struct ezt *ezt, uint16_t direction)
{
    if (!is_in_a_step(ezt) || (ezt->variant->advances_only_in_hold && !ezt->run.held)) {
        return;
    }
    if (direction == EZT_NEXT_STEP) {
        enter_step(ezt, ezt->run.step + 1);
    } else if (direction == EZT_PREVIOUS_STEP) {
        enter_step(ezt, ezt->run.step > 1 ? ezt->run.step - 1 : 1);
    }
    show(ezt);
}

void ezt_runner_add_minutes(struct ezt *ezt, uint16_t minutes)
{
    if (!is_in_a_step(ezt)) {
        return;
    }
    double end = 0;
    if (ezt_date_decode(&ezt->registers[EZT_ENDS], &end)) {
        ezt_date_encode(end + 60.0 * minutes, &ezt->registers[EZT_ENDS]);
    }
    ezt->run.seconds_left += 60.0 * minutes;
    show(ezt);
}

static bool wait_is_over(const struct ezt *ezt)
{
    const uint16_t *step = current_step(ezt);
    int input = ezt_step_awaited_input(step);
    if (input < 0) {
        return (ezt->digital_inputs >> ezt_step_awaited_digital_input(step) & 1) != 0;
    }
    int excess = ezt_signed(ezt, ezt_value_register(input)) - (int16_t)step[EZT_STEP_WAIT_VALUE];
    return ezt->run.waits_for_rise ? excess >= 0 : excess <= 0;
}

static void spend(struct ezt *ezt, double seconds)
{
    struct ezt_run *run = &ezt->run;
    bool finished = seconds >= run->seconds_left;
    double share = finished ? 1 : seconds / run->seconds_left;
    for (int loop = 0; loop < EZT_LOOPS; loop++) {
        run->setpoints[loop] += share * (target(ezt, loop) - run->setpoints[loop]);
    }
    run->seconds_left = finished ? 0 : run->seconds_left - seconds;
    if (finished) {
        finish_step(ezt);
    }
}

static void progress(struct ezt *ezt, double seconds)
{
    struct ezt_run *run = &ezt->run;
    if (run->phase == EZT_AWAITING_AUTOSTART && ezt->clock >= run->autostart_at) {
        enter_first_step(ezt);
    } else if (run->phase == EZT_WAITING && wait_is_over(ezt)) {
        run->phase = EZT_TIMING;
    } else if (run->phase == EZT_TIMING && !is_outside_soak_band(ezt)) {
        spend(ezt, seconds);
    }
}

void ezt_runner_advance(struct ezt *ezt, double seconds)
{
    if (!ezt->run.held && ezt->run.command_due == 0) {
        progress(ezt, seconds);
    }
    show(ezt);
}

static void stand_in_steps(struct ezt *ezt, int count)
{
    uint16_t soak[EZT_BLOCK_WORDS] = {
        [EZT_STEP_HOURS] = 1,
        [EZT_STEP_EVENTS] = ezt->registers[EZT_EVENTS],
        [EZT_STEP_CUSTOMER_EVENTS] = ezt->registers[EZT_CUSTOMER_EVENTS],
        [EZT_STEP_JUMP_TO] = 1,
    };
    for (int loop = 0; loop < ezt->fitted.loops; loop++) {
        soak[EZT_STEP_TARGETS + loop] = ezt->registers[ezt_loop_register(loop, EZT_SETPOINT)];
    }
    ezt->profile = (struct sim_profile){.blocks[0][EZT_STEP_COUNT] = (uint16_t)count};
    memcpy(&ezt->profile.blocks[0][EZT_HEADER_NAME], &ezt->registers[EZT_NAME],
           EZT_NAME_WORDS * sizeof *soak);
    for (int step = 1; step <= count; step++) {
        memcpy(ezt->profile.blocks[step], soak, sizeof soak);
    }
}

void ezt_runner_adopt(struct ezt *ezt)
{
    const uint16_t *registers = ezt->registers;
    bool running = registers[EZT_STATUS] > EZT_STOP_ALL_OFF;
    int count = sim_clamp(registers[EZT_LAST_STEP], running ? 1 : 0, EZT_MOST_STEPS);
    if (count != ezt_profile_step_count(&ezt->profile)) {
        stand_in_steps(ezt, count);
    }
    ezt->run = (struct ezt_run){.phase = EZT_STOPPED};
    if (!running) {
        return;
    }
    ezt->run.held = registers[EZT_STATUS] == EZT_HOLD;
    ezt->run.step = sim_clamp(registers[EZT_CURRENT_STEP], 1, count);
    enter_first_step(ezt);
    double seconds_left = ezt_duration_decode(&registers[EZT_HOURS_LEFT]);
    if (seconds_left > 0) {
        ezt->run.seconds_left = seconds_left;
    }
}
