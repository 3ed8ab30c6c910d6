#include "gateway/daemon/front_ends.h"

#include "gateway/base/clock.h"
#include "gateway/frontends/http/server.h"
#include "gateway/frontends/modbus/server.h"
#include "gateway/frontends/mqtt/mqtt.h"

static struct mqtt_health broker_health(const void *context)
{
    const struct front_ends *front_ends = context;
    return mqtt_health(front_ends->mqtt);
}

static struct site *create_site(const struct front_ends *front_ends, const struct served *served)
{
    const struct config *config = served->config;
    struct site *site =
        site_create(config->name, config->bus_count, served->chamber_count, clock_now());
    if (config->mqtt != NULL) {
        site->broker = (struct site_broker){config->mqtt->url, broker_health, front_ends};
    }
    struct chamber *const *chamber = served->chambers;
    for (size_t i = 0; i < config->bus_count; i++) {
        site_add_bus(site, &config->buses[i].line, bus_health(served->buses[i]));
        for (size_t j = 0; j < config->buses[i].chamber_count; j++) {
            site_add_chamber(site, *chamber++);
        }
    }
    return site;
}

/* Ports come first: a second gateway that cannot have them must not touch the first's topics. */
bool front_ends_start(struct front_ends *front_ends, uv_loop_t *loop, const struct served *served)
{
    const struct config *config = served->config;
    if (config->modbus_tcp != NULL) {
        front_ends->modbus =
            modbus_server_start(loop, config->modbus_tcp, served->chambers, served->chamber_count);
        if (front_ends->modbus == NULL) {
            return false;
        }
    }
    if (config->http != NULL) {
        front_ends->http = http_server_start(loop, config->http, create_site(front_ends, served));
        if (front_ends->http == NULL) {
            return false;
        }
    }
    if (config->mqtt != NULL) {
        front_ends->mqtt = mqtt_start(loop, config->mqtt, config->profile_dir, served->chambers,
                                      served->chamber_count);
    }
    return config->mqtt == NULL || front_ends->mqtt != NULL;
}

void front_ends_announce_stop(struct front_ends *front_ends)
{
    if (front_ends->mqtt != NULL) {
        mqtt_announce_stop(front_ends->mqtt);
    }
}

void front_ends_stop(struct front_ends *front_ends)
{
    if (front_ends->http != NULL) {
        http_server_stop(front_ends->http);
    }
    if (front_ends->modbus != NULL) {
        modbus_server_stop(front_ends->modbus);
    }
    if (front_ends->mqtt != NULL) {
        mqtt_stop(front_ends->mqtt);
    }
}
