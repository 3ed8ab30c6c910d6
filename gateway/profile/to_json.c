#include "gateway/profile/formats.h"

#include "gateway/base/memory.h"

static void put(json_t *object, const char *key, json_t *value)
{
    json_object_set_new(object, key, must_have(value));
}

static json_t *name_list(uint16_t bits, const struct equipment *equipment, enum scope scope)
{
    json_t *list = must_have(json_array());
    for (size_t position = 0; position < MAX_EVENTS; position++) {
        if ((bits >> position & 1) != 0) {
            struct value name = profile_member_name(equipment, scope, position);
            json_array_append_new(list, json_string(name.text));
        }
    }
    return list;
}

/* Puts the first `always` loops, and any other whose value differs from `before`, under `key`. */
static void put_by_loop(json_t *object, const char *key, const double *values, const double *before,
                        size_t always, const struct equipment *equipment)
{
    json_t *members = must_have(json_object());
    for (size_t loop = 0; loop < MAX_LOOPS; loop++) {
        if (loop < always || values[loop] != before[loop]) {
            put(members, profile_member_name(equipment, SCOPE_LOOP, loop).text,
                json_real(values[loop]));
        }
    }
    if (json_object_size(members) > 0) {
        json_object_set(object, key, members);
    }
    json_decref(members);
}

static json_t *wait_to_json(const struct wait *wait, const struct equipment *equipment)
{
    if (wait->kind == WAIT_DIGITAL_INPUT) {
        return json_pack("{sI}", "digital_input", (json_int_t)wait->position + 1);
    }
    bool on_loop = wait->kind == WAIT_LOOP;
    struct value name =
        profile_member_name(equipment, on_loop ? SCOPE_LOOP : SCOPE_MONITOR, wait->position);
    return json_pack("{sssf}", on_loop ? "loop" : "monitor", name.text, "value", wait->value);
}

static json_t *step_to_json(const struct profile *profile, size_t index,
                            const struct equipment *equipment)
{
    static const struct profile_step nothing;
    const struct profile_step *step = &profile->steps[index];
    const struct profile_step *before = index > 0 ? step - 1 : &nothing;
    size_t loop_count = equipment != NULL ? equipment->loop_count : MAX_LOOPS;
    json_t *json = must_have(json_pack("{ss}", "time", duration_spelled(step->seconds).text));
    put_by_loop(json, "setpoints", step->setpoints, before->setpoints, index == 0 ? loop_count : 0,
                equipment);
    if (index == 0 || step->events != before->events) {
        put(json, "events", name_list(step->events, equipment, SCOPE_EVENT));
    }
    if (step->customer_events != before->customer_events) {
        put(json, "customer_events",
            name_list(step->customer_events, equipment, SCOPE_CUSTOMER_EVENT));
    }
    if (step->guaranteed_soak != 0) {
        put(json, "guaranteed_soak", name_list(step->guaranteed_soak, equipment, SCOPE_LOOP));
    }
    if (step->wait.kind != WAIT_NONE) {
        put(json, "wait", wait_to_json(&step->wait, equipment));
    }
    if (step->jump_count > 0) {
        put(json, "jump",
            json_pack("{sIsI}", "to", (json_int_t)step->jump_to, "count",
                      (json_int_t)step->jump_count));
    }
    return json;
}

static json_t *autostart_to_json(const struct autostart *autostart)
{
    if (autostart->kind == AUTOSTART_DATE) {
        return json_pack("{ss}", "at", local_time_spelled(&autostart->at).text);
    }
    struct value time = value_text("%02u:%02u", autostart->at.hour, autostart->at.minute);
    return json_pack("{ssss}", "weekday", weekday_names[autostart->weekday], "time", time.text);
}

json_t *profile_to_json(const struct profile *profile, const struct equipment *equipment)
{
    static const double no_bands[MAX_LOOPS];
    json_t *json = must_have(json_pack("{ss}", "name", profile->name));
    if (profile->temperature_unit != 0) {
        put(json, "temperature_unit", json_stringn(&profile->temperature_unit, 1));
    }
    put_by_loop(json, "soak_band", profile->soak_bands, no_bands, 0, equipment);
    if (profile->autostart.kind != AUTOSTART_NONE) {
        put(json, "autostart", autostart_to_json(&profile->autostart));
    }
    json_t *steps = must_have(json_array());
    for (size_t i = 0; i < profile->step_count; i++) {
        json_array_append_new(steps, step_to_json(profile, i, equipment));
    }
    put(json, "steps", steps);
    return json;
}
