#include "gateway/frontends/mqtt/mqtt.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/frontends/mqtt/reporter.h"
#include "gateway/frontends/mqtt/requests.h"
#include "gateway/frontends/mqtt/retained.h"
#include "gateway/frontends/mqtt/topics.h"

struct mqtt {
    struct reporter reporter;
    struct requests requests;
    struct retained retained;
};

static void on_connected(void *context)
{
    struct mqtt *mqtt = context;
    retained_clear_obsolete(&mqtt->retained, mqtt->reporter.link);
    reporter_refresh(&mqtt->reporter);
}

static void on_cleared(void *context)
{
    retained_forget_obsolete(&((struct mqtt *)context)->retained);
}

static void on_delivery(void *context, const struct delivery *delivery)
{
    struct mqtt *mqtt = context;
    if (strcmp(delivery->topic.data, TOPIC_OF_HOME_ASSISTANT) != 0) {
        requests_submit(&mqtt->requests, delivery);
    } else if (delivery->payload.data != NULL &&
               strcmp(delivery->payload.data, presence_text(true)) == 0) {
        reporter_publish_discovery(&mqtt->reporter);
    }
}

static void subscribe(struct link *link, const struct mqtt_config *config)
{
    link_subscribe(link, topic_of_chamber(config->prefix, "+", "set/#"), true);
    link_subscribe(link, topic_of_chamber(config->prefix, "+", "cmd/#"), true);
    if (config->home_assistant) {
        link_subscribe(link, must_have(strdup(TOPIC_OF_HOME_ASSISTANT)), false);
    }
}

static bool is_on(const struct config *config)
{
    return config->mqtt != NULL;
}

static void *start(uv_loop_t *loop, struct plant *plant, const struct config *gateway)
{
    const struct mqtt_config *config = gateway->mqtt;
    struct mqtt *mqtt = allocate(1, sizeof *mqtt);
    struct link *link =
        link_open(loop, config, topic_of_status(config->prefix), topic_of_claims(config->prefix),
                  (struct link_handlers){mqtt, on_connected, on_delivery, on_cleared});
    if (link == NULL) {
        free(mqtt);
        return NULL;
    }
    subscribe(link, config);
    retained_open(&mqtt->retained, gateway);
    retained_update(&mqtt->retained, gateway);
    mqtt->reporter = (struct reporter){.config = config,
                                       .link = link,
                                       .plant = plant,
                                       .former_discoveries = must_have(json_object())};
    mqtt->requests.reporter = &mqtt->reporter;
    plant_subscribe(plant, &reporter_subscriber, &mqtt->reporter);
    return mqtt;
}

static void stop(void *running)
{
    struct mqtt *mqtt = running;
    plant_unsubscribe(mqtt->reporter.plant, &reporter_subscriber);
    requests_close(&mqtt->requests);
    retained_close(&mqtt->retained);
    link_close(mqtt->reporter.link);
    json_decref(mqtt->reporter.former_discoveries);
    free(mqtt);
}

static bool prepare(void *running, const struct config *next)
{
    (void)running;
    return link_can_use(next->mqtt);
}

static void commit(void *running, const struct config *next)
{
    struct mqtt *mqtt = running;
    struct link *link = mqtt->reporter.link;
    if (!link_uses(link, next->mqtt) ||
        mqtt->reporter.config->home_assistant != next->mqtt->home_assistant) {
        log_info("reload: the settings of mqtt have changed; connecting to %s", next->mqtt->url);
        link_reconnect(link, next->mqtt);
        subscribe(link, next->mqtt);
    }
    reporter_reconfigure(&mqtt->reporter, next->mqtt);
    retained_update(&mqtt->retained, next);
    retained_clear_obsolete(&mqtt->retained, link);
}

const struct front_end mqtt_front_end = {is_on, start, stop, prepare, commit, NULL};
