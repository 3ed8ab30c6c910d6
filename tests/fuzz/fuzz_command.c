/* A command from MQTT, as "set", "set/PATH" or "cmd/VERB", a line feed, and the payload. */
#include "gateway/base/memory.h"
#include "gateway/json/load.h"
#include "gateway/json/record.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/order_trial.h"

/* Whatever a client sent, the answer that quotes it is JSON. */
static void check_refusal(const struct command_form *command, const char *topic,
                          const struct problem *problem)
{
    assert(problem->message[0] != '\0');
    struct order order = {.source = "mqtt"};
    struct result result = {.order = &order, .command = topic, .problem = problem};
    char *text = form_result_text(&result, command->id, 0);
    json_t *parsed = json_loads(text, JSON_REJECT_DUPLICATES, NULL);
    assert(json_is_false(json_object_get(parsed, "ok")));
    json_decref(parsed);
    free(text);
}

/* Without a verb it is a set. */
static void give(const struct command_form *command, const char *verb)
{
    struct plant *plant = order_trial_begin();
    struct chamber *chamber = plant->controllers[0].chamber;
    struct order order = plant_order(plant, plant);
    order.deadline = plant->now + command->patience;
    order.fingerprint = command->fingerprint;
    if (verb != NULL) {
        order_verb(chamber, &order, verb, command->assignments, command->count, plant->now);
    } else {
        order_set(chamber, &order, command->assignments, command->count, plant->now);
    }
    order_trial_end(plant, 1);
}

static bool try_load(struct command_form *command, struct payload payload, struct problem *problem)
{
    struct fitting fitting = {
        .loops = {channel_named("temperature", 'C'), channel_named("humidity", 'C')},
        .loop_count = 2,
        .events = {"chamber", "humidity"},
        .temperature_unit = 'C',
    };
    struct load_form form = {0};
    if (!form_read_load(command, &form, (struct load_scope){&fitting, NULL}, payload, problem)) {
        return false;
    }
    struct plant *plant = order_trial_begin();
    struct order order = plant_order(plant, plant);
    order_load(plant->controllers[0].chamber, &order, &form.load, command->assignments,
               command->count, plant->now);
    order_trial_end(plant, 1);
    return true;
}

static bool try_command(struct command_form *command, const char *topic, struct payload payload,
                        struct problem *problem)
{
    if (strcmp(topic, "cmd/" VERB_LOAD) == 0) {
        return try_load(command, payload, problem);
    }
    const char *verb = strncmp(topic, "cmd/", 4) == 0 ? topic + 4 : NULL;
    const char *path = strncmp(topic, "set/", 4) == 0 ? topic + 4 : NULL;
    bool is_read = verb != NULL   ? form_read_verb(command, verb, payload, problem)
                   : path != NULL ? form_read_plain(command, path, payload, problem)
                                  : form_read_set(command, payload, problem);
    if (is_read) {
        give(command, verb);
    }
    return is_read;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *text = (const char *)data;
    const char *feed = memchr(text, '\n', size);
    if (feed == NULL) {
        return 0;
    }
    char *topic = must_have(strndup(text, (size_t)(feed - text)));
    struct payload payload = {feed + 1, (size_t)(text + size - feed - 1)};
    struct command_form command;
    struct problem problem = {0};
    if (!try_command(&command, topic, payload, &problem)) {
        check_refusal(&command, topic, &problem);
    }
    command_form_free(&command);
    free(topic);
    return 0;
}
