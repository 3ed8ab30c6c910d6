#include "drivers/simulator/ezt430/standard/program.h"

#include <math.h>

enum {
    STEP_S = 600
};

const struct sim_block_format standard_block_format = {
    .header_register = 100,
    .block_words = 14,
    .most_steps = EZT430_MOST_STEPS,
    .step_count_word = 6,
    .step_count_register = STANDARD_STEP_COUNT,
    .name_word = 7,
    .name_register = STANDARD_NAME,
    .name_words = STANDARD_NAME_WORDS,
    .is_running = standard_is_running,
};

bool standard_is_running(const void *self)
{
    const struct standard *standard = self;
    return standard->registers[STANDARD_STATUS] == STANDARD_RUN ||
           standard->registers[STANDARD_STATUS] == standard->hold_code;
}

/* Minutes, with the seconds as two decimal places. */
static uint16_t encode_time(double seconds)
{
    int whole = (int)ceil(seconds);
    return (uint16_t)(whole / 60 * 100 + whole % 60);
}

static int decode_time(uint16_t word)
{
    return sim_clamp(word / 100, 0, 99) * 60 + sim_clamp(word % 100, 0, 59);
}

static void enter_step(struct standard *standard, int step)
{
    standard->seconds_left = STEP_S;
    standard->registers[STANDARD_CURRENT_STEP] = (uint16_t)step;
    standard->registers[STANDARD_STEP_TIME] = standard->registers[STANDARD_TIME_LEFT] =
        encode_time(STEP_S);
}

/* Without a program there is one step, so that a stray start always shows. */
static void begin(struct standard *standard, int step)
{
    uint16_t *registers = standard->registers;
    registers[STANDARD_STEP_COUNT] =
        (uint16_t)sim_clamp(registers[STANDARD_STEP_COUNT], 1, EZT430_MOST_STEPS);
    registers[STANDARD_CYCLES_LEFT] = 1;
    for (int loop = 0; loop < EZT430_LOOPS; loop++) {
        registers[STANDARD_TARGETS + loop] =
            registers[standard_loop_register(loop, STANDARD_SETPOINT)];
    }
    enter_step(standard, sim_clamp(step, 1, registers[STANDARD_STEP_COUNT]));
}

void standard_program_command(struct standard *standard, uint16_t code)
{
    if (code == STANDARD_RUN && !standard_is_running(standard)) {
        standard->chamber.core.starts++;
        begin(standard, standard->registers[STANDARD_START_STEP]);
    }
    if (code != standard->hold_code || standard_is_running(standard)) {
        standard->registers[STANDARD_STATUS] = code;
    }
}

void standard_program_adopt(struct standard *standard)
{
    if (standard_is_running(standard) && standard->registers[STANDARD_CURRENT_STEP] == 0) {
        begin(standard, 1);
    }
    int seconds = decode_time(standard->registers[STANDARD_TIME_LEFT]);
    standard->seconds_left = seconds > 0 ? seconds : STEP_S;
}

void standard_program_advance(struct standard *standard, double seconds)
{
    uint16_t *registers = standard->registers;
    if (registers[STANDARD_STATUS] != STANDARD_RUN) {
        return;
    }
    standard->seconds_left = fmax(standard->seconds_left - seconds, 0);
    registers[STANDARD_TIME_LEFT] = encode_time(standard->seconds_left);
    if (standard->seconds_left > 0) {
        return;
    }
    if (registers[STANDARD_CURRENT_STEP] < registers[STANDARD_STEP_COUNT]) {
        enter_step(standard, registers[STANDARD_CURRENT_STEP] + 1);
    } else {
        registers[STANDARD_STATUS] = standard->stop_code;
        standard->chamber.core.run_changed_at = standard->chamber.core.now;
    }
}
