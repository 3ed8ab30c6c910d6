#include "gateway/frontends/mqtt/requests.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/base/memory.h"
#include "gateway/frontends/mqtt/topics.h"
#include "gateway/json/load.h"

_Static_assert((int)COMMAND_MAX_SIZE <= (int)DELIVERY_MAX_PAYLOAD, "a command must arrive whole");

/* More than any command has. A result repeats the name, and a topic may have 64 KiB. */
enum {
    MAX_NAME_SIZE = 80
};

/* Where a client of MQTT 5 wants the result besides. It lives from the request to its result. */
struct response {
    struct reporter *reporter; /* NULL after requests_close() */
    struct message *message;
    LIST_ENTRY(response) entry;
};

/* The reporter hears of the result next, and publishes the same text on both topics. */
static void respond(void *context, const struct result *result)
{
    (void)result;
    struct response *response = context;
    if (response->reporter != NULL) {
        LIST_REMOVE(response, entry);
        response->reporter->response = response->message;
    } else {
        message_destroy(response->message);
    }
    free(response);
}

static struct reply reply_for(struct requests *requests, const struct delivery *delivery)
{
    if (delivery->response_topic.data == NULL) {
        return (struct reply){0};
    }
    const char *unfit =
        topic_unfit_for_response(requests->reporter->config->prefix, delivery->response_topic);
    if (unfit != NULL) {
        log_fault(&requests->response_topics, delivery->arrived,
                  "mqtt: ignoring the response topic \"%.200s\": %s", delivery->response_topic.data,
                  unfit);
        return (struct reply){0};
    }
    struct response *response = allocate(1, sizeof *response);
    response->reporter = requests->reporter;
    response->message =
        message_create(MESSAGE_RESPONSE, must_have(strdup(delivery->response_topic.data)), NULL);
    if (delivery->correlation.data != NULL) {
        response->message->correlation =
            bytes_copy(delivery->correlation.data, delivery->correlation.size);
    }
    LIST_INSERT_HEAD(&requests->responses, response, entry);
    return (struct reply){respond, response, REPLY_WHEN_CONFIRMED};
}

static void submit(struct requests *requests, const struct chamber *chamber,
                   const struct route *route, const struct delivery *delivery)
{
    bool is_command = route->kind == ROUTE_COMMAND;
    bool is_load = is_command && strcmp(route->subject, COMMAND_LOAD) == 0;
    struct parsed_load *load = is_load ? allocate(1, sizeof *load) : NULL;
    struct payload payload = {delivery->payload.data, delivery->payload.size};
    struct parsed_command command;
    struct error error;
    bool ok = is_load
                  ? parse_load(&command, load, &chamber_config(chamber)->equipment, payload, &error)
              : is_command ? parse_command(&command, route->subject, payload, &error)
              : route->kind == ROUTE_PLAIN ? parse_plain(&command, route->subject, payload, &error)
                                           : parse_set(&command, payload, &error);
    if (delivery->retained) { /* it has been parsed all the same, for its id */
        ok = error_set(&error, ERROR_RETAINED,
                       "a command with the retain flag is never run; send it without, and "
                       "clear the stored one with an empty retained message");
    }
    char name[MAX_NAME_SIZE];
    snprintf(name, sizeof name, "%s", is_command ? route->subject : "");
    struct request request = {
        .sender = {"mqtt", requests},
        .deadline = delivery_deadline(delivery, command.timeout),
        .unseen_for = clock_now() - delivery->sent_after,
        .reply = reply_for(requests, delivery),
        .id = command.id,
        .dedup_key = ok ? command.dedup_key : NULL,
        .kind = is_load      ? REQUEST_LOAD
                : is_command ? REQUEST_COMMAND
                             : REQUEST_SET,
        .command = name,
        .load = is_load ? &load->load : NULL,
        .assignments = command.assignments,
        .count = command.count,
        .refusal = ok ? NULL : &error,
    };
    /* The broker's access list decides who may publish a command. */
    plant_submit(chamber, &request, (struct permission){.may_write = true}, clock_now());
    parsed_command_free(&command);
    free(load);
}

void requests_submit(struct requests *requests, const struct delivery *delivery)
{
    struct route route;
    bool clears_retained_message = delivery->payload.size == 0;
    if (clears_retained_message ||
        !topic_route(requests->reporter->config->prefix, delivery->topic.data, &route)) {
        return;
    }
    const struct chamber *chamber =
        plant_find_chamber(requests->reporter->plant, route.chamber, route.chamber_length);
    if (chamber != NULL) {
        submit(requests, chamber, &route, delivery);
    } else {
        log_fault(&requests->unknown_chambers, delivery->arrived,
                  "mqtt: ignoring a command on %.200s: there is no chamber named \"%.*s\"",
                  delivery->topic.data, (int)route.chamber_length, route.chamber);
    }
}

void requests_close(struct requests *requests)
{
    struct response *response = NULL;
    LIST_FOREACH (response, &requests->responses, entry) {
        response->reporter = NULL;
    }
}
