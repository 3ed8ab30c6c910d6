/* A command from MQTT, as "set", "set/PATH" or "cmd/VERB", a line feed, and the payload. */
#include "gateway/base/memory.h"
#include "gateway/json/load.h"
#include "gateway/json/messages.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/request_trial.h"

/* Whatever a client sent, the answer that quotes it is JSON. */
static void check_refusal(const struct parsed_command *command, const char *topic,
                          const struct error *error)
{
    assert(error->message[0] != '\0');
    struct sender sender = {.source = "mqtt"};
    struct result result = {&sender, command->id, topic, .error = error};
    char *text = encode_result_text(&result, 0);
    json_t *parsed = json_loads(text, JSON_REJECT_DUPLICATES, NULL);
    assert(json_is_false(json_object_get(parsed, "ok")));
    json_decref(parsed);
    free(text);
}

/* Without a command it is a set. */
static void give(const struct parsed_command *command, const char *name)
{
    struct rig *rig = request_trial_begin();
    struct chamber *chamber = rig->controllers[0].chamber;
    struct request request = rig_request(rig, rig);
    request.deadline = rig->now + command->timeout;
    request.dedup_key = command->dedup_key;
    if (name != NULL) {
        request_command(chamber, &request, name, command->assignments, command->count, rig->now);
    } else {
        request_set(chamber, &request, command->assignments, command->count, rig->now);
    }
    request_trial_end(rig, 1);
}

static bool try_load(struct parsed_command *command, struct payload payload, struct error *error)
{
    struct equipment equipment = {
        .loops = {channel_named("temperature", 'C'), channel_named("humidity", 'C')},
        .loop_count = 2,
        .events = {"chamber", "humidity"},
        .temperature_unit = 'C',
    };
    struct parsed_load parsed = {0};
    if (!parse_load(command, &parsed, &equipment, payload, error)) {
        return false;
    }
    if (parsed.load.stored != NULL) {
        return true; /* only a plant can look it up */
    }
    struct rig *rig = request_trial_begin();
    struct request request = rig_request(rig, rig);
    request_load(rig->controllers[0].chamber, &request, &parsed.load, command->assignments,
                 command->count, rig->now);
    request_trial_end(rig, 1);
    return true;
}

static bool try_command(struct parsed_command *command, const char *topic, struct payload payload,
                        struct error *error)
{
    if (strcmp(topic, "cmd/" COMMAND_LOAD) == 0) {
        return try_load(command, payload, error);
    }
    const char *name = strncmp(topic, "cmd/", 4) == 0 ? topic + 4 : NULL;
    const char *path = strncmp(topic, "set/", 4) == 0 ? topic + 4 : NULL;
    bool is_read = name != NULL   ? parse_command(command, name, payload, error)
                   : path != NULL ? parse_plain(command, path, payload, error)
                                  : parse_set(command, payload, error);
    if (is_read) {
        give(command, name);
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
    struct parsed_command command;
    struct error error = {0};
    if (!try_command(&command, topic, payload, &error)) {
        check_refusal(&command, topic, &error);
    }
    parsed_command_free(&command);
    free(topic);
    return 0;
}
