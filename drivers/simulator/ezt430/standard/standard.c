#include "drivers/simulator/ezt430/standard/standard.h"

#include <math.h>
#include <string.h>

#include "drivers/simulator/ezt430/standard/program.h"
#include "drivers/simulator/ezt430/standard/ranges.h"
#include "drivers/simulator/ezt430/standard/setup.h"

enum {
    EVENTS_PER_LOOP = 3,
    FIRST_EVENT_BIT = 13, /* in a loop's status word */
};

static const struct ezt430_alarm alarms[] = {
    {"alarm_1", STANDARD_ALARMS, 1 << 0},
    {"alarm_2", STANDARD_ALARMS, 1 << 1},
    {"alarm_3", STANDARD_ALARMS, 1 << 2},
    {"alarm_4", STANDARD_ALARMS, 1 << 3},
    {"alarm_5", STANDARD_ALARMS, 1 << 4},
    {"alarm_6", STANDARD_ALARMS, 1 << 5},
    {"program_out_of_sync", STANDARD_OUT_OF_SYNC, 1},
    {"loop_1_communications_failure", STANDARD_COMMUNICATION_ALARMS, 1 << 0},
    {"loop_2_communications_failure", STANDARD_COMMUNICATION_ALARMS, 1 << 1},
    {"loop_1_control_error", STANDARD_CONTROL_ERRORS, 1 << 0},
    {"loop_2_control_error", STANDARD_CONTROL_ERRORS, 1 << 1},
};

static int loop_word(const struct standard *standard, int loop, enum standard_loop_word word)
{
    return ezt430_signed(&standard->chamber, standard_loop_register(loop, word));
}

static bool is_beyond_limit(const struct standard *standard, int alarm)
{
    int limit = ezt430_signed(&standard->chamber, STANDARD_ALARM_SETPOINTS + alarm);
    int value = loop_word(standard, 0, STANDARD_VALUE);
    int deviation = value - loop_word(standard, 0, STANDARD_SETPOINT);
    switch (standard->alarm_types[alarm]) {
    case STANDARD_HIGH:
        return value > limit;
    case STANDARD_LOW:
        return value < limit;
    case STANDARD_DEVIATION:
        return limit < 0 ? deviation < limit : deviation > limit;
    default:
        return false;
    }
}

static void tune(struct standard *standard, double seconds)
{
    for (int loop = 0; loop < standard->chamber.loop_count; loop++) {
        bool on = standard_bit(standard, STANDARD_AUTOTUNE, loop) &&
                  !standard_bit(standard, STANDARD_MANUAL, loop);
        sim_set_bits(&standard->registers[STANDARD_AUTOTUNE], 1U << loop,
                     ezt430_tune(&standard->chamber, loop, on, seconds));
    }
}

static void age_loop(struct standard *standard, int loop, double seconds)
{
    struct ezt430 *chamber = &standard->chamber;
    struct sim_process *process = &chamber->processes[loop];
    struct sim_conditions conditions = {
        .events = standard->registers[STANDARD_EVENTS],
        .air = chamber->processes[0].value,
        .setpoint = ezt430_decode(chamber, loop, loop_word(standard, loop, STANDARD_SETPOINT)),
        .manual = standard_bit(standard, STANDARD_MANUAL, loop),
    };
    process->output = loop_word(standard, loop, STANDARD_OUTPUT) / 100.0;
    sim_process_advance(process, &conditions, seconds);
    uint16_t *words = &standard->registers[standard_loop_register(loop, STANDARD_VALUE)];
    words[STANDARD_VALUE] = (uint16_t)ezt430_encode(chamber, loop, process->value);
    words[STANDARD_OUTPUT] = (uint16_t)lround(100 * process->output);
}

static void age(void *self, double seconds)
{
    struct standard *standard = self;
    standard_program_advance(standard, seconds);
    for (int loop = 0; loop < standard->chamber.loop_count; loop++) {
        age_loop(standard, loop, seconds);
    }
    tune(standard, seconds);
    for (int alarm = 0; alarm < STANDARD_ALARM_COUNT; alarm++) {
        if (is_beyond_limit(standard, alarm)) {
            ezt430_trip(&standard->chamber, alarm);
        }
    }
}

static void operate(void *self)
{
    struct standard *standard = self;
    tune(standard, 0);
    if (sim_transfer_install(&standard->transfer, &standard->profile)) {
        standard_program_command(standard,
                                 standard->stop_code); /* it may have been started at the panel */
    }
}

static void lose_power(void *self)
{
    sim_transfer_lose_power(&((struct standard *)self)->transfer);
}

static void show_status(void *self)
{
    struct standard *standard = self;
    standard->registers[STANDARD_OFFLINE] = sim_core_is_busy(&standard->chamber.core);
}

static void set_events(struct standard *standard, uint16_t events)
{
    const unsigned one_loop = (1U << EVENTS_PER_LOOP) - 1;
    standard->registers[STANDARD_EVENTS] = events;
    for (int loop = 0; loop < standard->chamber.loop_count; loop++) {
        uint16_t *status = &standard->registers[standard_loop_register(loop, STANDARD_LOOP_STATUS)];
        unsigned own = (unsigned)events >> (loop * EVENTS_PER_LOOP) & one_loop;
        sim_set_bits(status, one_loop << FIRST_EVENT_BIT, false);
        sim_set_bits(status, own << FIRST_EVENT_BIT, true);
    }
}

static void write_register(void *self, uint16_t address, uint16_t value)
{
    struct standard *standard = self;
    if (address == STANDARD_ALARM_RESET) {
        for (int alarm = 0; value != 0 && alarm < STANDARD_ALARM_COUNT; alarm++) {
            ezt430_reset_alarm(&standard->chamber, alarm, is_beyond_limit(standard, alarm));
        }
    } else if (address == STANDARD_EVENTS) {
        set_events(standard, value);
    } else if (address == STANDARD_STATUS) {
        standard_program_command(standard, value);
    } else {
        standard->registers[address] = value;
    }
}

static void judge_write(void *self, const struct sim_request *request, struct sim_verdict *verdict)
{
    struct standard *standard = self;
    struct sim_core *core = &standard->chamber.core;
    if (!standard_check_write(standard, request->first, request->values[0], verdict)) {
        return;
    }
    standard->transfer.interrupted = true;
    core->start_step_sent |= request->first == STANDARD_START_STEP;
    bool runs = request->first == STANDARD_STATUS && request->values[0] == STANDARD_RUN;
    if (sim_core_admit(core, request, verdict) && runs && !standard_is_running(standard)) {
        sim_core_judge_start(core, request, STANDARD_START_STEP,
                             verdict); /* it starts either way */
    }
}

static void write_block(void *self, const struct sim_request *request, struct sim_verdict *verdict)
{
    sim_transfer_receive(&((struct standard *)self)->transfer, request, verdict);
}

static void miss(void *self, const struct sim_request *request)
{
    sim_transfer_miss(&((struct standard *)self)->transfer, request);
}

/* Goes on from a register that was set from outside. */
static void adopt(struct standard *standard, int address)
{
    struct ezt430 *chamber = &standard->chamber;
    int loop = standard_loop_of(address, STANDARD_VALUE);
    if (loop >= 0) {
        chamber->processes[loop].value =
            ezt430_decode(chamber, loop, ezt430_signed(chamber, address));
    } else if (address == STANDARD_OFFLINE) {
        sim_core_impose(&chamber->core, chamber->core.maintenance,
                        standard->registers[address] != 0 ? SIM_NEVER : SIM_LONG_AGO);
    } else if (address == STANDARD_STATUS || address == STANDARD_TIME_LEFT) {
        standard_program_adopt(standard);
    }
}

static void set(void *self, int address, uint16_t value)
{
    struct standard *standard = self;
    if (address == STANDARD_STATUS) {
        standard->chamber.core.run_changed_at = standard->chamber.core.now;
        standard->registers[address] = value;
    } else {
        write_register(standard, (uint16_t)address, value);
    }
    adopt(standard, address);
}

static void preset(void *self, const uint16_t *values, size_t count)
{
    struct standard *standard = self;
    memcpy(standard->registers, values, count * sizeof *values);
    for (int address = 0; address < (int)count; address++) {
        adopt(standard, address);
    }
}

static void describe_profile(const void *self, struct sim_text *json)
{
    sim_profile_describe(&((const struct standard *)self)->profile, &standard_block_format, json);
}

const struct ezt430_interface standard_interface = {
    .state_size = sizeof(struct standard),
    .keys = standard_keys,
    .key_count = SIM_COUNT(standard_keys),
    .alarms = alarms,
    .alarm_count = SIM_COUNT(alarms),
    .init = standard_init,
    .reset = standard_reset,
    .age = age,
    .operate = operate,
    .lose_power = lose_power,
    .show_status = show_status,
};

const struct sim_behaviour standard_behaviour = {
    .create = ezt430_create,
    .configure = ezt430_configure,
    .preset = preset,
    .advance = ezt430_advance,
    .judge_write = judge_write,
    .write = write_register,
    .write_block = write_block,
    .miss = miss,
    .set = set,
    .alarm = ezt430_alarm,
    .describe_profile = describe_profile,
};
