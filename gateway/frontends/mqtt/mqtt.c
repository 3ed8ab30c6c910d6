#include "gateway/frontends/mqtt/mqtt.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/frontends/mqtt/reporter.h"
#include "gateway/profile/store.h"

enum {
    STORE_SCAN_PERIOD_MS = 2000
};

struct mqtt {
    const struct mqtt_config *config;
    struct link *link;
    struct requests requests;
    struct reporter *reporters;
    size_t chamber_count;
    struct log_limit unknown_chambers;
    json_t *stored_profiles;
    uv_timer_t store_scan;
};

static void on_connected(void *context)
{
    struct mqtt *mqtt = context;
    for (size_t i = 0; i < mqtt->chamber_count; i++) {
        reporter_refresh(&mqtt->reporters[i]);
    }
}

static void scan_store(uv_timer_t *timer)
{
    struct mqtt *mqtt = CONTAINER_OF(timer, struct mqtt, store_scan);
    json_t *found = profile_store_list(mqtt->requests.profile_dir);
    if (!json_equal(found, mqtt->stored_profiles)) {
        json_array_clear(mqtt->stored_profiles);
        json_array_extend(mqtt->stored_profiles, found);
        for (size_t i = 0; i < mqtt->chamber_count; i++) {
            reporter_note_stored_profiles(&mqtt->reporters[i]);
        }
    }
    json_decref(found);
}

static struct chamber *find_chamber(const struct mqtt *mqtt, const struct route *route)
{
    for (size_t i = 0; i < mqtt->chamber_count; i++) {
        const char *name = chamber_config(mqtt->reporters[i].chamber)->name;
        if (strlen(name) == route->chamber_length &&
            memcmp(name, route->chamber, route->chamber_length) == 0) {
            return mqtt->reporters[i].chamber;
        }
    }
    return NULL;
}

static void on_home_assistant(struct mqtt *mqtt, struct bytes status)
{
    if (status.data != NULL && strcmp(status.data, presence_text(true)) == 0) {
        for (size_t i = 0; i < mqtt->chamber_count; i++) {
            reporter_publish_discovery(&mqtt->reporters[i]);
        }
    }
}

static void on_delivery(void *context, const struct delivery *delivery)
{
    struct mqtt *mqtt = context;
    if (strcmp(delivery->topic.data, TOPIC_OF_HOME_ASSISTANT) == 0) {
        on_home_assistant(mqtt, delivery->payload);
        return;
    }
    struct route route;
    bool clears_retained_message = delivery->payload.size == 0;
    if (clears_retained_message ||
        !topic_route(mqtt->config->prefix, delivery->topic.data, &route)) {
        return;
    }
    struct chamber *chamber = find_chamber(mqtt, &route);
    if (chamber == NULL) {
        log_fault(&mqtt->unknown_chambers, delivery->arrived,
                  "mqtt: ignoring a command on %.200s: there is no chamber named \"%.*s\"",
                  delivery->topic.data, (int)route.chamber_length, route.chamber);
        return;
    }
    requests_give(&mqtt->requests, chamber, &route, delivery);
}

static struct link *open_link(struct mqtt *mqtt, uv_loop_t *loop, const struct mqtt_config *config)
{
    struct link *link = link_open(loop, config, topic_of_status(config->prefix),
                                  (struct link_handlers){mqtt, on_connected, on_delivery});
    for (size_t i = 0; link != NULL && i < TOPIC_FILTER_COUNT; i++) {
        link_subscribe(link, topic_filter(config->prefix, i), true);
    }
    if (link != NULL && config->home_assistant) {
        link_subscribe(link, must_have(strdup(TOPIC_OF_HOME_ASSISTANT)), false);
    }
    return link;
}

struct mqtt *mqtt_start(uv_loop_t *loop, const struct mqtt_config *config, const char *profile_dir,
                        struct chamber *const *chambers, size_t chamber_count)
{
    struct mqtt *mqtt = allocate(1, sizeof *mqtt);
    mqtt->link = open_link(mqtt, loop, config);
    if (mqtt->link == NULL) {
        free(mqtt);
        return NULL;
    }
    mqtt->config = config;
    mqtt->requests =
        (struct requests){.prefix = config->prefix, .profile_dir = profile_dir, .link = mqtt->link};
    mqtt->stored_profiles = profile_store_list(profile_dir);
    mqtt->reporters = allocate(chamber_count, sizeof *mqtt->reporters);
    mqtt->chamber_count = chamber_count;
    for (size_t i = 0; i < chamber_count; i++) {
        reporter_start(&mqtt->reporters[i], config, chambers[i], &mqtt->requests,
                       mqtt->stored_profiles);
    }
    uv_timer_init(loop, &mqtt->store_scan);
    if (profile_dir != NULL) {
        uv_timer_start(&mqtt->store_scan, scan_store, STORE_SCAN_PERIOD_MS, STORE_SCAN_PERIOD_MS);
    }
    return mqtt;
}

struct mqtt_health mqtt_health(const struct mqtt *mqtt)
{
    return link_health(mqtt->link);
}

void mqtt_announce_stop(struct mqtt *mqtt)
{
    link_announce_stop(mqtt->link);
}

static void destroy(uv_handle_t *store_scan)
{
    struct mqtt *mqtt = CONTAINER_OF(store_scan, struct mqtt, store_scan);
    json_decref(mqtt->stored_profiles);
    free(mqtt->reporters);
    free(mqtt);
}

void mqtt_stop(struct mqtt *mqtt)
{
    for (size_t i = 0; i < mqtt->chamber_count; i++) {
        reporter_stop(&mqtt->reporters[i]);
    }
    link_close(mqtt->link);
    uv_close((uv_handle_t *)&mqtt->store_scan, destroy);
}
