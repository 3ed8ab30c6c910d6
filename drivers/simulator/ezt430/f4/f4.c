#include "drivers/simulator/ezt430/f4/f4.h"

#include <string.h>

#include "drivers/simulator/ezt430/f4/editor.h"
#include "drivers/simulator/ezt430/f4/loops.h"
#include "drivers/simulator/ezt430/f4/ranges.h"
#include "drivers/simulator/ezt430/f4/runner.h"

static void init(void *self)
{
    struct f4 *f4 = self;
    sim_core_init(&f4->chamber.core, f4->registers, F4_REGISTERS, f4_address(F4_STATUS, 0));
    memset(f4->profile.name, ' ', sizeof f4->profile.name);
    f4->editor = (struct f4_editor){.draft = f4->profile, .step = 1};
}

static void show_text(struct f4 *f4, enum f4_item item, int first, const char *text)
{
    for (int i = 0; i < F4_NAME_LENGTH; i++) {
        f4_show(f4, item, first + i, *text != '\0' ? *text++ : ' ');
    }
}

static void reset(void *self)
{
    static const char *const event_names[] = {"CHAMBER", "HUMIDITY", "EVENT 3",
                                              "EVENT 4", "EVENT 5",  "EVENT 6"};
    struct f4 *f4 = self;
    memset(f4->registers, 0, sizeof f4->registers);
    f4_show(f4, F4_PROFILE, 0, 1);
    show_text(f4, F4_NAME, 0, "");
    for (int event = 0; event < EZT430_EVENTS; event++) {
        show_text(f4, F4_EVENT_NAME, event * F4_NAME_LENGTH, event_names[event]);
    }
    f4_loops_reset(f4);
}

static bool fit_unlisted(void *self, char *value, struct sim_text *error)
{
    static const char *const ways[] = {"refuse", "answer"};
    const char *const *way = SIM_CHOOSE(value, "treatment of unlisted registers", ways, error);
    ((struct f4 *)self)->answers_unlisted = way == &ways[1];
    return way != NULL;
}

static void age(void *self, double seconds)
{
    f4_runner_advance(self, seconds);
    f4_loops_advance(self, seconds);
}

static void operate(void *self)
{
    f4_loops_tune(self, 0);
    f4_editor_advance(self);
}

static void lose_power(void *self)
{
    f4_editor_discard(self);
}

static void show_status(void *self)
{
    struct f4 *f4 = self;
    f4_show(f4, F4_STATUS, 0, sim_core_is_busy(&f4->chamber.core) ? F4_BUSY : (int)f4->run.status);
    for (int alarm = 0; alarm < EZT430_LOOPS; alarm++) {
        f4->loops[alarm].silenced &= f4_get(f4, F4_ALARM, alarm) != 0;
    }
}

static void judge_write(void *self, const struct sim_request *request, struct sim_verdict *verdict)
{
    struct f4 *f4 = self;
    if (!f4_check_write(f4, request->first, request->values[0], verdict)) {
        return;
    }
    if (f4_locate(request->first).item >= F4_STEP) {
        f4_editor_judge(f4, request, verdict);
    } else {
        sim_core_admit(&f4->chamber.core, request, verdict);
    }
}

/* Registers that are commands keep reading 0. */
static void apply(struct f4 *f4, int address, int value)
{
    struct f4_place place = f4_locate(address);
    switch (place.item) {
    case F4_CLEAR:
        f4_loops_clear_alarm(f4, place.index);
        break;
    case F4_SILENCE:
        f4->loops[place.index].silenced = true;
        break;
    case F4_RESUME:
        f4_runner_change(f4, F4_RUNNING);
        break;
    case F4_HOLD:
        f4_runner_change(f4, F4_HELD);
        break;
    case F4_TERMINATE:
        f4_runner_change(f4, F4_IDLE);
        break;
    case F4_UNSUPPORTED:
        break;
    default:
        f4->registers[address] = (uint16_t)value;
        f4_loops_adopt(f4, place);
    }
}

static void write_register(void *self, uint16_t address, uint16_t value)
{
    struct f4_place place = f4_locate(address);
    struct sim_verdict unheard = {0};
    int allowed = f4_within_limits(self, place, (int16_t)value);
    if (place.item < F4_STEP) {
        apply(self, address, allowed);
    } else if (f4_check_write(self, address, value, &unheard)) { /* a fault may have altered it */
        f4_editor_write(self, place, allowed);
    }
}

static void write_block(void *self, const struct sim_request *request, struct sim_verdict *verdict)
{
    (void)self;
    sim_ignore_multiple_write(request->first, verdict);
}

static void set_status(struct f4 *f4, uint16_t status)
{
    struct sim_core *core = &f4->chamber.core;
    sim_core_impose(core, core->maintenance, status == F4_BUSY ? SIM_NEVER : SIM_LONG_AGO);
    if (status != F4_BUSY &&
        f4_runner_adopt(f4, status == F4_RUNNING || status == F4_HELD ? status : F4_IDLE)) {
        f4_editor_discard(f4);
    }
}

static void set(void *self, int address, uint16_t value)
{
    struct f4 *f4 = self;
    enum f4_item item = f4_locate(address).item;
    bool was_running = f4_is_running(f4);
    if (item == F4_STATUS) {
        set_status(f4, value);
    } else if (item >= F4_STEP && item != F4_NAME) {
        write_register(f4, (uint16_t)address, value);
    } else {
        apply(f4, address, (int16_t)value);
    }
    if (f4_is_running(f4) != was_running) {
        f4->chamber.core.run_changed_at = f4->chamber.core.now;
    }
}

/* Sets the registers of these items that the values reach. */
static void preset_items(struct f4 *f4, const uint16_t *values, size_t count, enum f4_item first,
                         enum f4_item last)
{
    for (enum f4_item item = first; item <= last; item++) {
        for (int index = 0; index < f4_map[item].count; index++) {
            int address = f4_address(item, index);
            if (address < (int)count) {
                set(f4, address, values[address]);
            }
        }
    }
}

/* The scale comes before what it scales, and the status after what a run goes on from. */
static void preset(void *self, const uint16_t *values, size_t count)
{
    preset_items(self, values, count, F4_DECIMALS, F4_EVENT_NAME);
    preset_items(self, values, count, F4_VALUE, F4_AUTOTUNE);
    preset_items(self, values, count, F4_RUNNING_STEP, F4_JUMP_COUNT);
    preset_items(self, values, count, F4_NAME, F4_NAME);
    preset_items(self, values, count, F4_STATUS, F4_STATUS);
}

static bool silenced(void *self, char *words, struct sim_text *answer)
{
    long alarm = 0;
    if (!sim_parse_number(sim_next_word(&words), "the alarm", 1, EZT430_LOOPS, &alarm, answer) ||
        !sim_parse_end(&words, answer)) {
        return false;
    }
    sim_say(answer, "%d", ((struct f4 *)self)->loops[alarm - 1].silenced);
    return true;
}

static const struct sim_action verbs[] = {{"silenced", silenced}};

static const struct sim_action keys[] = {
    {"loops", ezt430_fit_loops},
    {"decimals", ezt430_fit_decimals},
    {"unlisted", fit_unlisted},
};

static const struct ezt430_alarm alarms[] = {
    {"alarm_1", 102, UINT16_MAX},
    {"alarm_2", 106, UINT16_MAX},
    {"input_1_error", 101, UINT16_MAX},
    {"input_2_error", 105, UINT16_MAX},
};

const struct ezt430_interface f4_interface = {
    .state_size = sizeof(struct f4),
    .keys = keys,
    .key_count = SIM_COUNT(keys),
    .alarms = alarms,
    .alarm_count = SIM_COUNT(alarms),
    .init = init,
    .reset = reset,
    .age = age,
    .operate = operate,
    .lose_power = lose_power,
    .show_status = show_status,
};

const struct sim_behaviour f4_behaviour = {
    .create = ezt430_create,
    .configure = ezt430_configure,
    .preset = preset,
    .advance = ezt430_advance,
    .judge_read = f4_judge_read,
    .judge_write = judge_write,
    .write = write_register,
    .write_block = write_block,
    .set = set,
    .alarm = ezt430_alarm,
    .describe_profile = f4_describe_profile,
    .verbs = verbs,
    .verb_count = SIM_COUNT(verbs),
};
