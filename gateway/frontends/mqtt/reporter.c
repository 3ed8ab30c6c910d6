#include "gateway/frontends/mqtt/reporter.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/base/memory.h"
#include "gateway/frontends/mqtt/home_assistant/discovery.h"
#include "gateway/json/info.h"
#include "gateway/json/record.h"
#include "gateway/json/state.h"

static char *topic(const struct reporter *reporter, const char *leaf)
{
    return topic_of_chamber(reporter->config->prefix, chamber_config(reporter->chamber)->name,
                            leaf);
}

static void publish(struct reporter *reporter, enum message_kind kind, const char *leaf,
                    char *payload)
{
    link_publish(reporter->link, message_create(kind, topic(reporter, leaf), payload));
}

static void publish_availability(struct reporter *reporter, bool online)
{
    link_publish(reporter->link, message_presence(topic(reporter, "availability"), online));
}

static void publish_settings(struct reporter *reporter)
{
    publish(reporter, MESSAGE_SNAPSHOT, "settings",
            encode_line(encode_settings(reporter->chamber)));
}

static void publish_info_if_changed(struct reporter *reporter)
{
    char *info = encode_line(encode_info(reporter->chamber, reporter->stored_profiles));
    if (reporter->info == NULL || strcmp(info, reporter->info) != 0) {
        publish(reporter, MESSAGE_SNAPSHOT, "info", must_have(strdup(info)));
    }
    free(reporter->info);
    reporter->info = info;
}

void reporter_publish_discovery(struct reporter *reporter)
{
    if (reporter->discovery != NULL) {
        link_publish(reporter->link,
                     message_create(MESSAGE_SNAPSHOT,
                                    discovery_topic(reporter->config, reporter->chamber),
                                    must_have(strdup(reporter->discovery))));
    }
}

/* Only while the chamber's values are fresh. */
static void publish_discovery_if_changed(struct reporter *reporter)
{
    if (!reporter->config->home_assistant) {
        return;
    }
    char *previous = reporter->discovery;
    reporter->discovery =
        discovery_text(reporter->config, reporter->chamber, reporter->stored_profiles, previous);
    if (previous == NULL || strcmp(previous, reporter->discovery) != 0) {
        reporter_publish_discovery(reporter);
    }
    free(previous);
}

void reporter_note_stored_profiles(struct reporter *reporter)
{
    publish_info_if_changed(reporter);
    if (chamber_is_online(reporter->chamber)) {
        publish_discovery_if_changed(reporter);
    }
}

static struct reporter *reporter_of(struct chamber_observer *observer)
{
    return CONTAINER_OF(observer, struct reporter, observer);
}

static void on_availability(struct chamber_observer *observer, struct chamber *chamber)
{
    publish_availability(reporter_of(observer), chamber_is_online(chamber));
}

/* A mere snapshot: this state has been delivered already, or waits as history. */
static void repeat_state(struct reporter *reporter)
{
    publish(reporter, MESSAGE_SNAPSHOT, "state", encode_line(encode_state(reporter->chamber)));
}

static void on_samples(struct chamber_observer *observer, struct chamber *chamber,
                       const struct changes *changes)
{
    struct reporter *reporter = reporter_of(observer);
    if (changes->state) {
        struct message *state = message_create(MESSAGE_STATE, topic(reporter, "state"),
                                               encode_line(encode_state(chamber)));
        state->history_topic = topic(reporter, "history");
        link_publish(reporter->link, state);
    } else if (changes->heartbeat) {
        repeat_state(reporter);
    }
    if (changes->settings) {
        publish_info_if_changed(reporter);
        publish_discovery_if_changed(reporter);
        publish_settings(reporter);
    }
}

static void on_alarm(struct chamber_observer *observer, struct chamber *chamber, const char *alarm,
                     bool active, nanos when)
{
    (void)chamber;
    publish(reporter_of(observer), MESSAGE_RECORD, "alarm",
            encode_line(encode_alarm(alarm, active, when)));
}

static void on_transfer(struct chamber_observer *observer, struct chamber *chamber)
{
    publish(reporter_of(observer), MESSAGE_SNAPSHOT, "transfer",
            encode_line(encode_transfer(chamber)));
}

static void on_result(struct chamber_observer *observer, struct chamber *chamber,
                      const struct result *result)
{
    (void)chamber;
    publish(reporter_of(observer), MESSAGE_RECORD, "result",
            encode_result_text(result, clock_now()));
}

void reporter_start(struct reporter *reporter, const struct mqtt_config *config,
                    struct chamber *chamber, struct requests *requests, json_t *stored_profiles)
{
    *reporter = (struct reporter){
        .observer = {.on_availability = on_availability,
                     .on_samples = on_samples,
                     .on_alarm = on_alarm,
                     .on_transfer = on_transfer,
                     .on_result = on_result},
        .chamber = chamber,
        .config = config,
        .link = requests->link,
        .requests = requests,
        .stored_profiles = stored_profiles,
    };
    chamber_observe(chamber, &reporter->observer);
}

void reporter_refresh(struct reporter *reporter)
{
    bool online = chamber_is_online(reporter->chamber);
    free(reporter->info);
    reporter->info = NULL;
    publish_info_if_changed(reporter);
    reporter_publish_discovery(reporter);
    on_transfer(&reporter->observer, reporter->chamber);
    if (online) {
        publish_settings(reporter);
        repeat_state(reporter);
    }
    publish_availability(reporter, online);
}

void reporter_stop(struct reporter *reporter)
{
    publish_availability(reporter, false);
    chamber_unobserve(&reporter->observer);
    free(reporter->discovery);
    free(reporter->info);
}
