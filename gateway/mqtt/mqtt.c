#include "gateway/mqtt/mqtt.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/mqtt/reporter.h"

struct mqtt {
    const struct mqtt_config *config;
    struct link *link;
    struct orders orders;
    struct reporter *reporters;
    size_t chamber_count;
    struct fault unknown_chambers;
};

static void on_connected(void *context)
{
    struct mqtt *mqtt = context;
    for (size_t i = 0; i < mqtt->chamber_count; i++) {
        reporter_refresh(&mqtt->reporters[i]);
    }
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

static void on_delivery(void *context, const struct delivery *delivery)
{
    struct mqtt *mqtt = context;
    struct route route;
    bool clears_retained_message = delivery->payload.size == 0;
    if (clears_retained_message ||
        !topic_route(mqtt->config->prefix, delivery->topic.data, &route)) {
        return;
    }
    struct chamber *chamber = find_chamber(mqtt, &route);
    if (chamber == NULL) {
        fault_report(&mqtt->unknown_chambers, delivery->arrived,
                     "mqtt: ignoring a command on %.200s: there is no chamber named \"%.*s\"",
                     delivery->topic.data, (int)route.chamber_length, route.chamber);
        return;
    }
    orders_give(&mqtt->orders, chamber, &route, delivery);
}

struct mqtt *mqtt_start(uv_loop_t *loop, const struct mqtt_config *config,
                        struct chamber *const *chambers, size_t chamber_count)
{
    struct mqtt *mqtt = allocate(1, sizeof *mqtt);
    mqtt->link = link_open(loop, config, (struct link_handlers){mqtt, on_connected, on_delivery});
    if (mqtt->link == NULL) {
        free(mqtt);
        return NULL;
    }
    mqtt->config = config;
    mqtt->orders = (struct orders){.prefix = config->prefix, .link = mqtt->link};
    mqtt->reporters = allocate(chamber_count, sizeof *mqtt->reporters);
    mqtt->chamber_count = chamber_count;
    for (size_t i = 0; i < chamber_count; i++) {
        reporter_start(&mqtt->reporters[i], chambers[i], &mqtt->orders);
    }
    return mqtt;
}

void mqtt_stop(struct mqtt *mqtt)
{
    for (size_t i = 0; i < mqtt->chamber_count; i++) {
        reporter_stop(&mqtt->reporters[i]);
    }
    link_close(mqtt->link);
    free(mqtt->reporters);
    free(mqtt);
}
