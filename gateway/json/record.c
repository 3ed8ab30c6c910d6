#include "gateway/json/record.h"

#include <stdlib.h>

#include "gateway/base/clock.h"
#include "gateway/base/memory.h"

json_t *form_alarm(const char *alarm, bool active, nanos when)
{
    json_t *edge = form_object();
    form_put(edge, "time", form_time(when));
    form_put(edge, "alarm", form_text(alarm));
    form_put(edge, "active", json_boolean(active));
    return edge;
}

static json_t *written_values(const struct result *result)
{
    json_t *values = form_object();
    for (size_t i = 0; i < result->value_count; i++) {
        json_object_set_new(values, result->values[i].path, form_value(&result->values[i].value));
    }
    return values;
}

static json_t *outcome(const struct result *result)
{
    json_t *form = form_object();
    form_put(form, "command", form_text(result->command));
    form_put(form, "source", form_text(result->order->source));
    form_put(form, "ok", json_boolean(result->problem == NULL));
    if (result->repeated) {
        form_put(form, "repeated", json_true());
    }
    if (result->problem == NULL || result->value_count > 0) {
        form_put(form, "values", written_values(result));
    }
    if (result->problem != NULL) {
        form_put(form, "error/code", form_text(problem_name(result->problem->code)));
        form_put(form, "error/message", form_text(result->problem->message));
    }
    return form;
}

/* The id is spliced in as text, because a numeric one may need more digits than values get. */
char *form_result_text(const struct result *result, const char *id, nanos when)
{
    char time[TIMESTAMP_SIZE];
    char *rest = form_dump(outcome(result));
    char *text = text_format("{\"time\":\"%s\",\"id\":%s,%s", clock_timestamp(when, time),
                             id != NULL ? id : "null", rest + 1);
    free(rest);
    return text;
}
