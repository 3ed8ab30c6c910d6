#include "drivers/simulator/program/report.h"

#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *const outcome_names[] = {
    [SIM_DONE] = "done",         [SIM_IGNORED] = "ignored", [SIM_EXCEPTION] = "exception",
    [SIM_REJECTED] = "rejected", [SIM_UNHEARD] = "unheard", [SIM_COLLIDED] = "collided",
    [SIM_LOST] = "lost",         [SIM_POWERED_OFF] = "off", [SIM_ABSENT] = "absent",
};

/* Consumes the object. */
static void print(json_t *object)
{
    json_dumpf(object, stdout, JSON_REAL_PRECISION(15));
    json_decref(object);
    putchar('\n');
    fflush(stdout);
}

static json_t *time_of(sim_time time)
{
    sim_time microseconds = time / 1000;
    return json_real((double)microseconds / 1e6);
}

/* What a user typed need not be UTF-8. */
static json_t *string_of(const char *text)
{
    json_t *string = json_string(text);
    char *ascii = string == NULL ? strdup(text) : NULL;
    if (ascii != NULL) {
        for (char *c = ascii; *c != '\0'; c++) {
            if ((unsigned char)*c > 0x7F) {
                *c = '?';
            }
        }
        string = json_string(ascii);
        free(ascii);
    }
    return string;
}

static void print_exchange(void *context, const struct sim_exchange *exchange)
{
    (void)context;
    const struct sim_request *request = &exchange->request;
    json_t *values = json_array();
    for (size_t i = 0; i < request->value_count; i++) {
        json_array_append_new(values, json_integer((int16_t)request->values[i]));
    }
    json_t *reply_end = exchange->replied ? time_of(exchange->reply_end) : json_null();
    print(json_pack("{ss so so si si si si so ss ss?}", "event", "exchange", "time",
                    time_of(request->seen), "reply_end", reply_end, "address", request->address,
                    "function", request->function, "register", request->first, "count",
                    request->count, "values", values, "outcome", outcome_names[exchange->outcome],
                    "fault", exchange->fault));
}

static void skip_exchange(void *context, const struct sim_exchange *exchange)
{
    (void)context;
    (void)exchange;
}

static void print_violation(void *context, const struct sim_request *request,
                            const struct sim_verdict *verdict)
{
    (void)context;
    print(json_pack("{ss so si ss ss}", "event", "violation", "time", time_of(request->seen),
                    "address", request->address, "rule", sim_rule_name(verdict->broken), "detail",
                    verdict->detail));
}

struct sim_observer sim_report_observer(bool with_exchanges)
{
    return (struct sim_observer){.exchange = with_exchanges ? print_exchange : skip_exchange,
                                 .violation = print_violation};
}

void sim_report_ready(const char *port)
{
    print(json_pack("{ss so}", "event", "ready", "port", string_of(port)));
}

void sim_report_answer(const char *text)
{
    print(json_pack("{ss so}", "event", "answer", "text", string_of(text)));
}
