#include "drivers/simulator/ezt570/panel.h"

#include <ctype.h>

#include "drivers/simulator/ezt570/alarms.h"
#include "drivers/simulator/ezt570/process.h"
#include "drivers/simulator/ezt570/runner.h"
#include "drivers/simulator/ezt570/steps.h"
#include "drivers/simulator/ezt570/writes.h"

/* A master cannot know at once that the controller has turned busy. */
#define BUSY_GRACE (1500 * SIM_MS)

static void set_busy(struct ezt *ezt, bool maintenance, sim_time until)
{
    if (!ezt_is_busy(ezt)) {
        ezt->trusted_until = sim_later(ezt->trusted_until, ezt->now + BUSY_GRACE);
    }
    ezt->maintenance = maintenance;
    ezt->busy_until = until;
    ezt->registers[EZT_ONLINE] = !maintenance;
    ezt_update_busy(ezt);
}

static bool maintenance(struct ezt *ezt, char *words, struct sim_text *answer)
{
    bool on = false;
    if (!sim_parse_last_switch(words, "maintenance", &on, answer)) {
        return false;
    }
    set_busy(ezt, on, ezt->busy_until);
    return true;
}

static bool busy(struct ezt *ezt, char *words, struct sim_text *answer)
{
    const char *word = sim_next_word(&words);
    long seconds = 0;
    bool on = false;
    bool valid = word != NULL && isdigit((unsigned char)word[0])
                     ? sim_parse_number(word, "the time in seconds", 1, 86400, &seconds, answer)
                     : sim_parse_switch(word, "busy", &on, answer);
    if (!valid || !sim_parse_end(&words, answer)) {
        return false;
    }
    set_busy(ezt, ezt->maintenance, on ? SIM_NEVER : ezt->now + seconds * SIM_SECOND);
    return true;
}

static bool aligned(struct ezt *ezt, char *words, struct sim_text *answer)
{
    return sim_parse_last_switch(words, "aligned", &ezt->aligned_reads, answer);
}

static bool set_named(struct ezt *ezt, bool is_notice, char *words, struct sim_text *answer)
{
    const char *name = sim_next_word(&words);
    bool on = false;
    return (name == NULL || sim_parse_last_switch(words, "an alarm's name", &on, answer)) &&
           ezt_alarms_set(ezt, name, is_notice, on, answer);
}

static bool alarm(struct ezt *ezt, char *words, struct sim_text *answer)
{
    return set_named(ezt, false, words, answer);
}

static bool notice(struct ezt *ezt, char *words, struct sim_text *answer)
{
    return set_named(ezt, true, words, answer);
}

static bool digital_input(struct ezt *ezt, char *words, struct sim_text *answer)
{
    long number = 0;
    bool on = false;
    if (!sim_parse_number(sim_next_word(&words), "the input", 1, EZT_DIGITAL_INPUTS, &number,
                          answer) ||
        !sim_parse_last_switch(words, "the input", &on, answer)) {
        return false;
    }
    ezt->digital_inputs &= ~(1U << number);
    ezt->digital_inputs |= (unsigned)on << number;
    return true;
}

static bool parse_register(char **words, long *address, struct sim_text *error)
{
    return sim_parse_number(sim_next_word(words), "the register", 0, EZT_REGISTERS - 1, address,
                            error);
}

static bool get(struct ezt *ezt, char *words, struct sim_text *answer)
{
    long address = 0;
    if (!parse_register(&words, &address, answer) || !sim_parse_end(&words, answer)) {
        return false;
    }
    sim_say(answer, "%d", ezt_signed(ezt, (int)address));
    return true;
}

static void remember_limit(struct ezt *ezt, int address)
{
    int index = ezt_loop_of(address);
    if (index < 0) {
        return;
    }
    struct ezt_loop *loop = &ezt->loops[index];
    int limit = ezt_signed(ezt, address);
    if (address == ezt_loop_register(index, EZT_LOWER_LIMIT) && limit < loop->former_lower) {
        loop->former_lower = limit;
    }
    if (address == ezt_loop_register(index, EZT_UPPER_LIMIT) && limit > loop->former_upper) {
        loop->former_upper = limit;
    }
}

/* A command is carried out, and a status is taken as the truth. */
static void set_status(struct ezt *ezt, uint16_t value)
{
    ezt->run_changed_at = ezt->now;
    if (value <= EZT_STOP_ALL_OFF || value == EZT_RUN ||
        (value == EZT_HOLD && ezt_is_running(ezt))) {
        ezt_runner_command(ezt, value);
    } else {
        ezt->registers[EZT_STATUS] = value;
        ezt_runner_adopt(ezt);
    }
}

static void set_register(struct ezt *ezt, int address, uint16_t value)
{
    if (address == EZT_ONLINE) {
        set_busy(ezt, value == 0, ezt->busy_until);
    } else if (address == EZT_BUSY) {
        set_busy(ezt, ezt->maintenance, value != 0 ? SIM_NEVER : SIM_LONG_AGO);
    } else if (address == EZT_STATUS) {
        set_status(ezt, value);
    } else {
        remember_limit(ezt, address);
        ezt_apply(ezt, address, value);
        ezt_process_adopt(ezt, address);
    }
    if (address >= EZT_CURRENT_STEP && address <= EZT_MINUTES_SECONDS_LEFT) {
        ezt_runner_adopt(ezt);
    }
}

static bool set(struct ezt *ezt, char *words, struct sim_text *answer)
{
    long address = 0;
    long value = 0;
    if (!parse_register(&words, &address, answer) ||
        !sim_parse_number(sim_next_word(&words), "the value", INT16_MIN, UINT16_MAX, &value,
                          answer) ||
        !sim_parse_end(&words, answer)) {
        return false;
    }
    set_register(ezt, (int)address, (uint16_t)value);
    return true;
}

static bool profile(struct ezt *ezt, char *words, struct sim_text *answer)
{
    if (!sim_parse_end(&words, answer)) {
        return false;
    }
    int steps = ezt_profile_step_count(&ezt->profile);
    sim_say(answer, "[");
    for (int block = 0; steps > 0 && block <= steps; block++) {
        sim_say(answer, "%s[", block == 0 ? "" : ",");
        for (int word = 0; word < EZT_BLOCK_WORDS; word++) {
            sim_say(answer, "%s%d", word == 0 ? "" : ",",
                    (int16_t)ezt->profile.blocks[block][word]);
        }
        sim_say(answer, "]");
    }
    sim_say(answer, "]");
    return true;
}

static bool starts(struct ezt *ezt, char *words, struct sim_text *answer)
{
    if (!sim_parse_end(&words, answer)) {
        return false;
    }
    sim_say(answer, "%u", ezt->starts);
    return true;
}

static const struct verb {
    const char *name;
    bool (*run)(struct ezt *ezt, char *words, struct sim_text *answer);
} verbs[] = {
    {"get", get},         {"set", set},
    {"alarm", alarm},     {"input", digital_input},
    {"busy", busy},       {"maintenance", maintenance},
    {"aligned", aligned}, {"profile", profile},
    {"starts", starts},   {"notice", notice},
};

bool ezt_command(void *self, const char *verb, char *words, struct sim_text *answer)
{
    const struct verb *known = SIM_CHOOSE(verb, "command", verbs, answer);
    if (known == NULL) {
        return sim_fail(answer, ", " SIM_COMMON_VERBS);
    }
    return known->run(self, words, answer);
}
