#include "gateway/frontends/mqtt/mqtt.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/frontends/mqtt/reporter.h"
#include "gateway/frontends/mqtt/requests.h"
#include "gateway/frontends/mqtt/topics.h"

struct mqtt {
    struct reporter reporter;
    struct requests requests;
};

static void on_connected(void *context)
{
    reporter_refresh(&((struct mqtt *)context)->reporter);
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

static bool start(uv_loop_t *loop, struct plant *plant, const struct config *gateway,
                  void **running)
{
    const struct mqtt_config *config = gateway->mqtt;
    if (config == NULL) {
        return true;
    }
    struct mqtt *mqtt = allocate(1, sizeof *mqtt);
    struct link *link =
        link_open(loop, config, topic_of_status(config->prefix), topic_of_claims(config->prefix),
                  (struct link_handlers){mqtt, on_connected, on_delivery});
    if (link == NULL) {
        free(mqtt);
        return false;
    }
    link_subscribe(link, topic_of_chamber(config->prefix, "+", "set/#"), true);
    link_subscribe(link, topic_of_chamber(config->prefix, "+", "cmd/#"), true);
    if (config->home_assistant) {
        link_subscribe(link, must_have(strdup(TOPIC_OF_HOME_ASSISTANT)), false);
    }
    mqtt->reporter = (struct reporter){.config = config, .link = link, .plant = plant};
    mqtt->requests.reporter = &mqtt->reporter;
    plant_subscribe(plant, &reporter_subscriber, &mqtt->reporter);
    *running = mqtt;
    return true;
}

static void stop(void *running)
{
    struct mqtt *mqtt = running;
    plant_unsubscribe(mqtt->reporter.plant, &reporter_subscriber);
    requests_close(&mqtt->requests);
    link_close(mqtt->reporter.link);
    free(mqtt);
}

const struct front_end mqtt_front_end = {start, stop};
