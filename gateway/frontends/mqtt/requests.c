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

/* Where a client of MQTT 5 wants the result besides. It lives from the request to its result. */
struct response {
    struct link *link;
    char *topic;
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

/* Hands the topic and the correlation data on to the message. */
static void respond(void *context, const struct result *result)
{
    struct response *response = context;
    struct message *message =
        message_create(MESSAGE_RESPONSE, response->topic, encode_result_text(result, clock_now()));
    message->correlation = response->correlation;
    link_publish(response->link, message);
    free(response);
}

static struct reply reply_for(struct requests *requests, const struct delivery *delivery)
{
    if (!wants_response(requests, delivery)) {
        return (struct reply){0};
    }
    struct response *response = allocate(1, sizeof *response);
    response->link = requests->link;
    response->topic = must_have(strdup(delivery->response_topic.data));
    if (delivery->correlation.data != NULL) {
        response->correlation = bytes_copy(delivery->correlation.data, delivery->correlation.size);
    }
    return (struct reply){respond, response, REPLY_WHEN_CONFIRMED};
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
    snprintf(name, sizeof name, "%s", route->kind == ROUTE_COMMAND ? route->subject : "");
    struct request request = {
        .sender = {"mqtt", requests},
        .deadline = delivery_deadline(delivery, command->timeout),
        .reply = reply_for(requests, delivery),
        .id = command->id,
        .dedup_key = ok ? command->dedup_key : NULL,
        .kind = reading.load != NULL           ? REQUEST_LOAD
                : route->kind == ROUTE_COMMAND ? REQUEST_COMMAND
                                               : REQUEST_SET,
        .command = name,
        .load = reading.load != NULL ? &reading.load->load : NULL,
        .assignments = command->assignments,
        .count = command->count,
        .refusal = ok ? NULL : &reading.error,
    };
    chamber_submit(chamber, &request, clock_now());
    parsed_command_free(&reading.command);
    free(reading.load);
}
