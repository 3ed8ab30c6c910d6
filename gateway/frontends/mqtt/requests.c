#include "gateway/frontends/mqtt/requests.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/base/memory.h"
#include "gateway/json/load.h"
#include "gateway/json/record.h"

_Static_assert((int)COMMAND_MAX_SIZE <= (int)DELIVERY_MAX_PAYLOAD, "a command must arrive whole");

/* More than any command has. A result repeats the name, and a topic may have 64 KiB. */
enum {
    MAX_NAME_SIZE = 80
};

/* What is needed to answer a command. It lives from the order to its result. */
struct context {
    char *id;             /* JSON text, or NULL */
    char *response_topic; /* or NULL */
    struct bytes correlation;
};

static bool wants_response(struct requests *requests, const struct delivery *delivery)
{
    if (delivery->response_topic.data == NULL) {
        return false;
    }
    const char *unfit = topic_unfit_for_response(requests->prefix, delivery->response_topic);
    if (unfit != NULL) {
        log_fault(&requests->response_topics, delivery->arrived,
                  "mqtt: ignoring the response topic \"%.200s\": %s", delivery->response_topic.data,
                  unfit);
    }
    return unfit == NULL;
}

static struct context *context_create(struct requests *requests, const char *id,
                                      const struct delivery *delivery)
{
    struct context *context = allocate(1, sizeof *context);
    context->id = id != NULL ? must_have(strdup(id)) : NULL;
    if (wants_response(requests, delivery)) {
        context->response_topic = must_have(strdup(delivery->response_topic.data));
        if (delivery->correlation.data != NULL) {
            context->correlation =
                bytes_copy(delivery->correlation.data, delivery->correlation.size);
        }
    }
    return context;
}

/* A delivery, read. */
struct reading {
    struct parsed_command command;
    struct load_form *load; /* NULL unless it is one */
    struct error error;
};

static bool read_payload(struct reading *reading, struct load_scope scope,
                         const struct route *route, struct payload payload)
{
    if (route->kind == ROUTE_SET) {
        return parse_set(&reading->command, payload, &reading->error);
    }
    if (route->kind == ROUTE_PLAIN) {
        return parse_plain(&reading->command, route->subject, payload, &reading->error);
    }
    if (strcmp(route->subject, COMMAND_LOAD) == 0) {
        reading->load = allocate(1, sizeof *reading->load);
        return parse_load(&reading->command, reading->load, scope, payload, &reading->error);
    }
    return parse_command(&reading->command, route->subject, payload, &reading->error);
}

/* A retained command is read all the same, for its id. */
static bool read_command(struct reading *reading, struct load_scope scope,
                         const struct route *route, const struct delivery *delivery)
{
    struct payload payload = {delivery->payload.data, delivery->payload.size};
    bool ok = read_payload(reading, scope, route, payload);
    if (delivery->retained) {
        return error_set(&reading->error, ERROR_RETAINED,
                         "a command with the retain flag is never run; send it without, and "
                         "clear the stored one with an empty retained message");
    }
    return ok;
}

void requests_give(struct requests *requests, struct chamber *chamber, const struct route *route,
                   const struct delivery *delivery)
{
    struct reading reading = {0};
    struct load_scope scope = {&chamber_config(chamber)->equipment, requests->profile_dir};
    bool ok = read_command(&reading, scope, route, delivery);
    const struct parsed_command *command = &reading.command;
    char name[MAX_NAME_SIZE];
    snprintf(name, sizeof name, "%s", route->kind == ROUTE_COMMAND ? route->subject : "set");
    struct request request = {
        .source = "mqtt",
        .client = requests,
        .deadline = earlier(delivery->arrived + command->timeout, delivery->expires),
        .dedup_key = ok ? command->dedup_key : NULL,
        .context = context_create(requests, command->id, delivery),
    };
    nanos now = clock_now();
    if (!ok) {
        request_refuse(chamber, &request, name, &reading.error);
    } else if (reading.load != NULL) {
        request_load(chamber, &request, &reading.load->load, command->assignments, command->count,
                     now);
    } else if (route->kind == ROUTE_COMMAND) {
        request_command(chamber, &request, name, command->assignments, command->count, now);
    } else {
        request_set(chamber, &request, command->assignments, command->count, now);
    }
    parsed_command_free(&reading.command);
    free(reading.load);
}

/* Hands the context's topic and correlation data on to the message. */
static void respond(struct requests *requests, struct context *context, const char *text)
{
    struct message *response =
        message_create(MESSAGE_RESPONSE, context->response_topic, must_have(strdup(text)));
    response->correlation = context->correlation;
    link_publish(requests->link, response);
}

void requests_answer(struct requests *requests, const struct chamber *chamber,
                     const struct result *result)
{
    struct context *context = result->request->client == requests ? result->request->context : NULL;
    char *text = encode_result_text(result, context != NULL ? context->id : NULL, clock_now());
    if (context != NULL) {
        if (context->response_topic != NULL) {
            respond(requests, context, text);
        }
        free(context->id);
        free(context);
    }
    char *topic = topic_of_chamber(requests->prefix, chamber_config(chamber)->name, "result");
    link_publish(requests->link, message_create(MESSAGE_RECORD, topic, text));
}
