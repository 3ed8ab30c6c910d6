#include "gateway/mqtt/orders.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/base/memory.h"
#include "gateway/json/load.h"
#include "gateway/json/record.h"

/* More than any verb has. A result repeats the name, and a topic may have 64 KiB. */
enum {
    MAX_NAME_SIZE = 80
};

/* What is needed to answer a command. It lives from the order to its result. */
struct ticket {
    char *id;             /* JSON text, or NULL */
    char *response_topic; /* or NULL */
    struct bytes correlation;
};

static bool wants_response(struct orders *orders, const struct delivery *delivery)
{
    if (delivery->response_topic.data == NULL) {
        return false;
    }
    const char *unfit = topic_unfit_for_response(orders->prefix, delivery->response_topic);
    if (unfit != NULL) {
        fault_report(&orders->response_topics, delivery->arrived,
                     "mqtt: ignoring the response topic \"%.200s\": %s",
                     delivery->response_topic.data, unfit);
    }
    return unfit == NULL;
}

static struct ticket *ticket_create(struct orders *orders, const char *id,
                                    const struct delivery *delivery)
{
    struct ticket *ticket = allocate(1, sizeof *ticket);
    ticket->id = id != NULL ? must_have(strdup(id)) : NULL;
    if (wants_response(orders, delivery)) {
        ticket->response_topic = must_have(strdup(delivery->response_topic.data));
        if (delivery->correlation.data != NULL) {
            ticket->correlation =
                bytes_copy(delivery->correlation.data, delivery->correlation.size);
        }
    }
    return ticket;
}

/* A delivery, read. */
struct reading {
    struct command_form command;
    struct load_form *load; /* NULL unless it is one */
    struct problem problem;
};

static bool read_payload(struct reading *reading, struct load_scope scope,
                         const struct route *route, struct payload payload)
{
    if (route->kind == ROUTE_SET) {
        return form_read_set(&reading->command, payload, &reading->problem);
    }
    if (route->kind == ROUTE_PLAIN) {
        return form_read_plain(&reading->command, route->subject, payload, &reading->problem);
    }
    if (strcmp(route->subject, VERB_LOAD) == 0) {
        reading->load = allocate(1, sizeof *reading->load);
        return form_read_load(&reading->command, reading->load, scope, payload, &reading->problem);
    }
    return form_read_verb(&reading->command, route->subject, payload, &reading->problem);
}

/* A retained command is read all the same, for its id. */
static bool read_command(struct reading *reading, struct load_scope scope,
                         const struct route *route, const struct delivery *delivery)
{
    struct payload payload = {delivery->payload.data, delivery->payload.size};
    bool ok = read_payload(reading, scope, route, payload);
    if (delivery->retained) {
        return problem_set(&reading->problem, PROBLEM_RETAINED,
                           "a command with the retain flag is never run; send it without, and "
                           "clear the stored one with an empty retained message");
    }
    return ok;
}

void orders_give(struct orders *orders, struct chamber *chamber, const struct route *route,
                 const struct delivery *delivery)
{
    struct reading reading = {0};
    struct load_scope scope = {&chamber_config(chamber)->fitting, orders->profile_dir};
    bool ok = read_command(&reading, scope, route, delivery);
    const struct command_form *command = &reading.command;
    char name[MAX_NAME_SIZE];
    snprintf(name, sizeof name, "%s", route->kind == ROUTE_VERB ? route->subject : "set");
    struct order order = {
        .source = "mqtt",
        .client = orders,
        .deadline = earlier(delivery->arrived + command->patience, delivery->expires),
        .fingerprint = ok ? command->fingerprint : NULL,
        .ticket = ticket_create(orders, command->id, delivery),
    };
    nanos now = clock_now();
    if (!ok) {
        order_refuse(chamber, &order, name, &reading.problem);
    } else if (reading.load != NULL) {
        order_load(chamber, &order, &reading.load->load, command->assignments, command->count, now);
    } else if (route->kind == ROUTE_VERB) {
        order_verb(chamber, &order, name, command->assignments, command->count, now);
    } else {
        order_set(chamber, &order, command->assignments, command->count, now);
    }
    command_form_free(&reading.command);
    free(reading.load);
}

/* Hands the ticket's topic and correlation data on to the message. */
static void respond(struct orders *orders, struct ticket *ticket, const char *text)
{
    struct message *response =
        message_create(MESSAGE_RESPONSE, ticket->response_topic, must_have(strdup(text)));
    response->correlation = ticket->correlation;
    link_publish(orders->link, response);
}

void orders_answer(struct orders *orders, const struct chamber *chamber,
                   const struct result *result)
{
    struct ticket *ticket = result->order->client == orders ? result->order->ticket : NULL;
    char *text = form_result_text(result, ticket != NULL ? ticket->id : NULL, clock_now());
    if (ticket != NULL) {
        if (ticket->response_topic != NULL) {
            respond(orders, ticket, text);
        }
        free(ticket->id);
        free(ticket);
    }
    char *topic = topic_of_chamber(orders->prefix, chamber_config(chamber)->name, "result");
    link_publish(orders->link, message_create(MESSAGE_RECORD, topic, text));
}
