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
    sim_controller_advance(controller, controller->now);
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

static const struct {
    const char *name;
    bool (*run)(struct sim_controller *controller, char *words, struct sim_text *answer);
} verbs[] = {
    {"on", power_on},     {"off", power_off},       {"still", hold_still},
    {"fault", add_fault}, {"faults", count_faults}, {"clear", clear_faults},
};

static bool run_on_controller(struct sim_controller *controller, char *words,
                              struct sim_text *answer)
{
    const char *verb = sim_next_word(&words);
    for (size_t i = 0; verb != NULL && i < SIM_COUNT(verbs); i++) {
        if (strcmp(verb, verbs[i].name) == 0) {
            return verbs[i].run(controller, words, answer);
        }
    }
    return controller->model->behaviour->command(controller->state, verb, words, answer);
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
    return run_on_controller(controller, words, answer);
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
