#include "gateway/frontends/mqtt/reporter.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/base/memory.h"
#include "gateway/frontends/mqtt/home_assistant/discovery.h"
#include "gateway/frontends/mqtt/topics.h"
#include "gateway/json/messages.h"

/* One chamber's. */
struct report {
    struct reporter *reporter;
    const char *name;
    char *info;      /* as last published, or NULL */
    char *discovery; /* likewise */
};

static char *topic(const struct report *report, const char *leaf)
{
    return topic_of_chamber(report->reporter->config->prefix, report->name, leaf);
}

/* Takes `json`. */
static void publish(const struct report *report, enum message_kind kind, const char *leaf,
                    json_t *json)
{
    link_publish(report->reporter->link,
                 message_create(kind, topic(report, leaf), encode_line(json)));
}

static void publish_availability(const struct report *report, bool online)
{
    link_publish(report->reporter->link, message_presence(topic(report, "availability"), online));
}

static void publish_info(struct report *report, const struct chamber *chamber, bool only_if_changed)
{
    char *previous = report->info;
    report->info =
        encode_line(encode_info(chamber, plant_info(report->reporter->plant)->stored_profiles));
    if (!only_if_changed || previous == NULL || strcmp(previous, report->info) != 0) {
        link_publish(report->reporter->link, message_create(MESSAGE_SNAPSHOT, topic(report, "info"),
                                                            must_have(strdup(report->info))));
    }
    free(previous);
}

static void publish_discovery(const struct report *report, const struct chamber *chamber)
{
    if (report->discovery != NULL) {
        link_publish(report->reporter->link,
                     message_create(MESSAGE_SNAPSHOT,
                                    topic_of_discovery(report->reporter->config->gateway_name,
                                                       chamber_config(chamber)->name),
                                    must_have(strdup(report->discovery))));
    }
}

/* Discovery needs the chamber's ranges, which are known only while it is online. */
static void on_info(void *state, const struct chamber *chamber)
{
    struct report *report = state;
    const struct reporter *reporter = report->reporter;
    publish_info(report, chamber, true);
    if (reporter->config->home_assistant && chamber_is_online(chamber)) {
        char *previous = report->discovery;
        const char *former =
            json_string_value(json_object_get(reporter->former_discoveries, report->name));
        report->discovery =
            discovery_text(reporter->config, chamber, plant_info(reporter->plant)->stored_profiles,
                           former != NULL ? former : previous, former != NULL);
        json_object_del(reporter->former_discoveries, report->name);
        if (previous == NULL || strcmp(previous, report->discovery) != 0) {
            publish_discovery(report, chamber);
        }
        free(previous);
    }
}

static void on_availability(void *state, const struct chamber *chamber)
{
    publish_availability(state, chamber_is_online(chamber));
}

/* A repeated state is a mere snapshot: it has been delivered already, or waits as history. */
static void on_samples(void *state, const struct chamber *chamber, const struct changes *changes)
{
    struct report *report = state;
    if (changes->state) {
        struct message *message = message_create(MESSAGE_STATE, topic(report, "state"),
                                                 encode_line(encode_state(chamber)));
        message->history_topic = topic(report, "history");
        link_publish(report->reporter->link, message);
    } else if (changes->heartbeat) {
        publish(report, MESSAGE_SNAPSHOT, "state", encode_state(chamber));
    }
    if (changes->settings) {
        on_info(report, chamber);
        publish(report, MESSAGE_SNAPSHOT, "settings", encode_settings(chamber));
    }
}

static void on_alarm(void *state, const struct chamber *chamber, const char *alarm, bool active,
                     nanos when)
{
    (void)chamber;
    publish(state, MESSAGE_RECORD, "alarm", encode_alarm(alarm, active, when));
}

static void on_transfer(void *state, const struct chamber *chamber)
{
    publish(state, MESSAGE_SNAPSHOT, "transfer", encode_transfer(chamber));
}

static void on_result(void *state, const struct chamber *chamber, const struct result *result)
{
    (void)chamber;
    struct reporter *reporter = ((struct report *)state)->reporter;
    char *text = encode_result_text(result, clock_now());
    if (reporter->response != NULL) {
        reporter->response->payload = must_have(strdup(text));
        link_publish(reporter->link, reporter->response);
        reporter->response = NULL;
    }
    link_publish(reporter->link, message_create(MESSAGE_RECORD, topic(state, "result"), text));
}

static void refresh(struct report *report, const struct chamber *chamber)
{
    publish_info(report, chamber, false);
    publish_discovery(report, chamber);
    on_transfer(report, chamber);
    if (chamber_is_online(chamber)) {
        publish(report, MESSAGE_SNAPSHOT, "settings", encode_settings(chamber));
        publish(report, MESSAGE_SNAPSHOT, "state", encode_state(chamber));
    }
    on_availability(report, chamber);
}

static void on_added(void *owner, void *state, const struct chamber *chamber)
{
    struct report *report = state;
    *report = (struct report){.reporter = owner, .name = chamber_config(chamber)->name};
    if (report->reporter->has_connected) {
        refresh(report, chamber);
    }
}

/* The entities that the chamber then lacks are removed by its next discovery message. */
static void keep_discovery(const struct report *report)
{
    json_t *former = report->reporter->former_discoveries;
    if (report->discovery != NULL && json_object_get(former, report->name) == NULL) {
        json_object_set_new(former, report->name, json_string(report->discovery));
    }
}

static void on_reconfigured(void *owner, void *state, const struct chamber *chamber)
{
    (void)owner, (void)chamber;
    keep_discovery(state);
}

static void on_removed(void *owner, void *state, const struct chamber_config *config)
{
    (void)owner, (void)config;
    struct report *report = state;
    publish_availability(report, false);
    keep_discovery(report);
    free(report->discovery);
    free(report->info);
}

static void on_stopping(void *owner)
{
    link_announce_stop(((struct reporter *)owner)->link);
}

static struct front_end_health health(void *owner)
{
    const struct reporter *reporter = owner;
    struct mqtt_health link = link_health(reporter->link);
    struct front_end_health health = {
        .url = reporter->config->url,
        .connected = link.connected,
        .since = link.since,
        .last_fault_at = link.last_fault_at,
        .waiting = link.waiting,
        .dropped = link.dropped,
        .disk_bytes = link.spool_bytes,
    };
    snprintf(health.last_fault, sizeof health.last_fault, "%s", link.last_fault);
    snprintf(health.not_ready, sizeof health.not_ready, "%s", link.not_ready);
    return health;
}

const struct subscriber reporter_subscriber = {
    .name = "mqtt",
    .state_size = sizeof(struct report),
    .on_added = on_added,
    .on_removed = on_removed,
    .on_reconfigured = on_reconfigured,
    .events.on_availability = on_availability,
    .events.on_samples = on_samples,
    .events.on_alarm = on_alarm,
    .events.on_transfer = on_transfer,
    .events.on_result = on_result,
    .on_info = on_info,
    .on_stopping = on_stopping,
    .health = health,
};

void reporter_refresh(struct reporter *reporter)
{
    reporter->has_connected = true;
    const struct chamber *chamber = NULL;
    for (size_t i = 0; (chamber = plant_next_chamber(reporter->plant, &i)) != NULL;) {
        plant_catch_up(chamber, clock_now());
        refresh(plant_state(chamber, &reporter_subscriber), chamber);
    }
}

void reporter_publish_discovery(const struct reporter *reporter)
{
    const struct chamber *chamber = NULL;
    for (size_t i = 0; (chamber = plant_next_chamber(reporter->plant, &i)) != NULL;) {
        publish_discovery(plant_state(chamber, &reporter_subscriber), chamber);
    }
}

void reporter_reconfigure(struct reporter *reporter, const struct mqtt_config *config)
{
    reporter->config = config;
    json_t *kept = encode_object();
    const struct chamber *chamber = NULL;
    for (size_t i = 0; (chamber = plant_next_chamber(reporter->plant, &i)) != NULL;) {
        struct report *report = plant_state(chamber, &reporter_subscriber);
        json_t *former = json_object_get(reporter->former_discoveries, report->name);
        if (!config->home_assistant) {
            free(report->discovery);
            report->discovery = NULL;
        } else if (former != NULL) {
            json_object_set(kept, report->name, former);
        } else if (report->discovery == NULL) {
            on_info(report, chamber);
        }
    }
    json_decref(reporter->former_discoveries);
    reporter->former_discoveries = kept;
}
