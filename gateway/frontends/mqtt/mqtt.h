/* The MQTT front end: chambers' announcements out, commands in. Loop thread only. */
#pragma once

#include <uv.h>

#include "gateway/chamber/chamber.h"
#include "gateway/config/mqtt_config.h"
#include "gateway/mqtt_client/health.h"

struct mqtt;

/* Borrows its arguments; `profile_dir` may be NULL. Needs no broker yet. Logs why if it fails. */
struct mqtt *mqtt_start(uv_loop_t *loop, const struct mqtt_config *config, const char *profile_dir,
                        struct chamber *const *chambers, size_t chamber_count);

/* Not after mqtt_stop(). */
struct mqtt_health mqtt_health(const struct mqtt *mqtt);

/* Call as soon as polling ends. Turns `status` offline; results are still published. */
void mqtt_announce_stop(struct mqtt *mqtt);

/*
 * Call once every request has had its result. Publishes `offline`, waits up to a second for the
 * broker, and frees itself as the loop runs on. Does not touch the chambers after it returns.
 */
void mqtt_stop(struct mqtt *mqtt);
