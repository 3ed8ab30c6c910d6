#include "gateway/json/record.h"

#include <stdlib.h>

#include "gateway/base/clock.h"
#include "gateway/base/memory.h"

json_t *encode_alarm(const char *alarm, bool active, nanos when)
{
    json_t *edge = encode_object();
    tree_put(edge, "time", encode_time(when));
    tree_put(edge, "alarm", encode_text(alarm));
    tree_put(edge, "active", json_boolean(active));
    return edge;
}

static json_t *written_values(const struct result *result)
{
    json_t *values = encode_object();
    for (size_t i = 0; i < result->value_count; i++) {
        json_object_set_new(values, result->values[i].path, encode_value(&result->values[i].value));
    }
    return values;
}

static json_t *outcome(const struct result *result)
{
    json_t *form = encode_object();
    tree_put(form, "command", encode_text(result->command));
    tree_put(form, "source", encode_text(result->sender->source));
    tree_put(form, "ok", json_boolean(result->error == NULL));
    if (result->repeated) {
        tree_put(form, "repeated", json_true());
    }
    if (result->error == NULL || result->value_count > 0) {
        tree_put(form, "values", written_values(result));
    }
    if (result->error != NULL) {
        tree_put(form, "error/code", encode_text(error_name(result->error->code)));
        tree_put(form, "error/message", encode_text(result->error->message));
    }
    return form;
}

/* The id is spliced in as text, because a numeric one may need more digits than values get. */
char *encode_result_text(const struct result *result, nanos when)
{
    char time[TIMESTAMP_SIZE];
    char *rest = encode_line(outcome(result));
    char *text = text_format("{\"time\":\"%s\",\"id\":%s,%s", clock_timestamp(when, time),
                             result->id != NULL ? result->id : "null", rest + 1);
    free(rest);
    return text;
}
