#include "gateway/front_ends.h"

#include "gateway/modbus/server.h"
#include "gateway/mqtt/mqtt.h"

/* The port comes first: a second gateway that cannot have it must not touch the first's topics. */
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
    if (config->mqtt != NULL) {
        front_ends->mqtt = mqtt_start(loop, config->mqtt, config->profile_dir, served->chambers,
                                      served->chamber_count);
    }
    return config->mqtt == NULL || front_ends->mqtt != NULL;
}

void front_ends_stop(struct front_ends *front_ends)
{
    if (front_ends->modbus != NULL) {
        modbus_server_stop(front_ends->modbus);
    }
    if (front_ends->mqtt != NULL) {
        mqtt_stop(front_ends->mqtt);
    }
}
