#include "drivers/simulator/commands.h"

#include <ctype.h>
#include <string.h>

static bool switch_power(struct sim_controller *controller, bool on, char *words,
                         struct sim_text *error)
{
    if (!sim_parse_end(&words, error)) {
        return false;
    }
    controller->powered = on;
    return true;
}

static bool power_on(struct sim_controller *controller, char *words, struct sim_text *answer)
{
    return switch_power(controller, true, words, answer);
}

static bool power_off(struct sim_controller *controller, char *words, struct sim_text *answer)
{
    return switch_power(controller, false, words, answer);
}

static bool hold_still(struct sim_controller *controller, char *words, struct sim_text *answer)
{
    return sim_parse_last_switch(words, "still", &controller->still, answer);
}

static bool add_fault(struct sim_controller *controller, char *words, struct sim_text *answer)
{
    return sim_faults_add(&controller->faults, words, answer);
}

static bool count_faults(struct sim_controller *controller, char *words, struct sim_text *answer)
{
    if (!sim_parse_end(&words, answer)) {
        return false;
    }
    sim_say(answer, "%zu", controller->faults.count);
    return true;
}

static bool clear_faults(struct sim_controller *controller, char *words, struct sim_text *answer)
{
    if (!sim_parse_end(&words, answer)) {
        return false;
    }
    controller->faults.count = 0;
    return true;
}

static bool maintenance(struct sim_controller *controller, char *words, struct sim_text *answer)
{
    struct sim_core *core = controller->state;
    bool on = false;
    if (!sim_parse_last_switch(words, "maintenance", &on, answer)) {
        return false;
    }
    sim_core_impose(core, on, core->busy_until);
    return true;
}

static bool busy(struct sim_controller *controller, char *words, struct sim_text *answer)
{
    struct sim_core *core = controller->state;
    const char *word = sim_next_word(&words);
    long seconds = 0;
    bool on = false;
    bool valid = word != NULL && isdigit((unsigned char)word[0])
                     ? sim_parse_number(word, "the time in seconds", 1, 86400, &seconds, answer)
                     : sim_parse_switch(word, "busy", &on, answer);
    if (!valid || !sim_parse_end(&words, answer)) {
        return false;
    }
    sim_core_impose(core, core->maintenance, on ? SIM_NEVER : core->now + seconds * SIM_SECOND);
    return true;
}

static bool parse_register(const struct sim_core *core, char **words, long *address,
                           struct sim_text *error)
{
    return sim_parse_number(sim_next_word(words), "the register", 0, core->register_count - 1,
                            address, error);
}

static bool get(struct sim_controller *controller, char *words, struct sim_text *answer)
{
    const struct sim_core *core = controller->state;
    long address = 0;
    if (!parse_register(controller->state, &words, &address, answer) ||
        !sim_parse_end(&words, answer)) {
        return false;
    }
    sim_say(answer, "%d", (int16_t)core->registers[address]);
    return true;
}

static bool set(struct sim_controller *controller, char *words, struct sim_text *answer)
{
    long address = 0;
    long value = 0;
    if (!parse_register(controller->state, &words, &address, answer) ||
        !sim_parse_number(sim_next_word(&words), "the value", INT16_MIN, UINT16_MAX, &value,
                          answer) ||
        !sim_parse_end(&words, answer)) {
        return false;
    }
    controller->model->behaviour->set(controller->state, (int)address, (uint16_t)value);
    return true;
}

static bool alarm(struct sim_controller *controller, char *words, struct sim_text *answer)
{
    return controller->model->behaviour->alarm(controller->state, words, answer);
}

static bool profile(struct sim_controller *controller, char *words, struct sim_text *answer)
{
    if (!sim_parse_end(&words, answer)) {
        return false;
    }
    controller->model->behaviour->describe_profile(controller->state, answer);
    return true;
}

static bool starts(struct sim_controller *controller, char *words, struct sim_text *answer)
{
    const struct sim_core *core = controller->state;
    if (!sim_parse_end(&words, answer)) {
        return false;
    }
    sim_say(answer, "%u", core->starts);
    return true;
}

static const struct verb {
    const char *name;
    bool (*run)(struct sim_controller *controller, char *words, struct sim_text *answer);
} verbs[] = {
    {"get", get},
    {"set", set},
    {"alarm", alarm},
    {"busy", busy},
    {"maintenance", maintenance},
    {"profile", profile},
    {"starts", starts},
    {"on", power_on},
    {"off", power_off},
    {"still", hold_still},
    {"fault", add_fault},
    {"faults", count_faults},
    {"clear", clear_faults},
};

static bool run_on_controller(struct sim_controller *controller, char *words,
                              struct sim_text *answer)
{
    const struct sim_behaviour *behaviour = controller->model->behaviour;
    const char *verb = sim_next_word(&words);
    for (size_t i = 0; verb != NULL && i < behaviour->verb_count; i++) {
        if (strcmp(verb, behaviour->verbs[i].name) == 0) {
            return behaviour->verbs[i].run(controller->state, words, answer);
        }
    }
    const struct verb *common = SIM_CHOOSE(verb, "command", verbs, answer);
    if (common != NULL) {
        return common->run(controller, words, answer);
    }
    for (size_t i = 0; i < behaviour->verb_count; i++) {
        sim_say(answer, ", %s", behaviour->verbs[i].name);
    }
    return false;
}

static bool run(struct sim_line *line, char *words, sim_time now, struct sim_text *answer)
{
    const char *subject = sim_next_word(&words);
    if (subject != NULL && strcmp(subject, "echo") == 0) {
        return sim_parse_last_switch(words, "echo", &line->echo, answer);
    }
    if (subject == NULL || !isdigit((unsigned char)subject[0])) {
        return sim_fail(answer, "a command begins with a controller's address, or with echo");
    }
    long address = 0;
    if (!sim_parse_number(subject, "the address", 1, 247, &address, answer)) {
        return false;
    }
    struct sim_controller *controller = sim_line_find(line, address);
    if (controller == NULL) {
        return sim_fail(answer, "no controller has address %ld", address);
    }
    sim_controller_advance(controller, now);
    bool done = run_on_controller(controller, words, answer);
    sim_controller_advance(controller, now); /* lets the registers show what has changed */
    return done;
}

void sim_command_run(struct sim_line *line, char *words, sim_time now, struct sim_text *answer)
{
    struct sim_text result = {0};
    if (run(line, words, now, &result)) {
        sim_say(answer, "ok%s%s", result.length > 0 ? " " : "", result.chars);
    } else {
        sim_say(answer, "error: %s", result.chars);
    }
}
