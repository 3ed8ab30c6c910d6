#include "drivers/simulator/program/chambers.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>

static time_t local_clock(void)
{
    time_t now = time(NULL);
    struct tm parts = {0};
    localtime_r(&now, &parts);
    return now + parts.tm_gmtoff;
}

static bool decode_words(const json_t *array, uint16_t *words, struct sim_text *error)
{
    for (size_t i = 0; i < json_array_size(array); i++) {
        const json_t *item = json_array_get(array, i);
        json_int_t value = json_integer_value(item);
        if (!json_is_integer(item) || value < INT16_MIN || value > UINT16_MAX) {
            return sim_fail(error, "register %zu is not a whole number from -32768 to 65535", i);
        }
        words[i] = (uint16_t)value;
    }
    return true;
}

static bool preset_from_array(struct sim_controller *controller, const json_t *array,
                              struct sim_text *error)
{
    size_t count = json_array_size(array);
    if (count == 0) {
        return sim_fail(error, "the registers must be a JSON array of numbers");
    }
    uint16_t *words = calloc(count, sizeof *words);
    if (words == NULL) {
        return sim_fail(error, "out of memory");
    }
    bool done =
        decode_words(array, words, error) && sim_controller_preset(controller, words, count, error);
    free(words);
    return done;
}

static bool preset_from_file(struct sim_controller *controller, const char *path,
                             struct sim_text *error)
{
    json_error_t problem;
    json_t *array = json_load_file(path, 0, &problem);
    if (array == NULL) {
        return problem.line > 0 ? sim_fail(error, "line %d: %s", problem.line, problem.text)
                                : sim_fail(error, "%s", problem.text);
    }
    bool done = preset_from_array(controller, array, error);
    json_decref(array);
    return done;
}

static bool configure(struct sim_controller *controller, char *settings, struct sim_text *error)
{
    const char *registers = NULL;
    bool valid = true;
    while (valid && settings != NULL) {
        char *value = strsep(&settings, ",");
        const char *key = strsep(&value, "=");
        if (strcmp(key, "registers") == 0) {
            registers = value;
            valid = value != NULL || sim_fail(error, "registers needs a file");
        } else if (strcmp(key, "still") == 0) {
            valid =
                sim_parse_switch(value != NULL ? value : "on", "still=", &controller->still, error);
        } else {
            valid = controller->model->behaviour->configure(controller->state, key, value, error);
        }
    }
    return valid && (registers == NULL || preset_from_file(controller, registers, error));
}

static bool add(struct sim_line *line, char *spec, double time_scale, struct sim_text *error)
{
    long address = 0;
    if (!sim_parse_number(strsep(&spec, ":"), "the address", 1, 247, &address, error)) {
        return false;
    }
    const struct sim_model *model = sim_model_named(strsep(&spec, ","), error);
    if (model == NULL) {
        return false;
    }
    struct sim_controller *controller =
        sim_line_add(line, (uint8_t)address, model, local_clock(), error);
    if (controller == NULL) {
        return false;
    }
    controller->time_scale = time_scale;
    return configure(controller, spec, error);
}

bool sim_chamber_add(struct sim_line *line, const char *spec, double time_scale,
                     struct sim_text *error)
{
    struct sim_text cause = {0};
    char *copy = strdup(spec);
    bool added =
        copy != NULL ? add(line, copy, time_scale, &cause) : sim_fail(&cause, "out of memory");
    free(copy);
    return added || sim_fail(error, "--chamber %s: %s", spec, cause.chars);
}
