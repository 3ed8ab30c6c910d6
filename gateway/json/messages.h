/* What the gateway says about a chamber in JSON, on MQTT and HTTP alike. See docs/mqtt.md. */
#pragma once

#include "gateway/chamber/chamber.h"
#include "gateway/json/encode.h"

/* The latest samples, as trees in which a point's path is its place. */
json_t *encode_state(const struct chamber *chamber);
json_t *encode_settings(const struct chamber *chamber);

/* The alarms that were active when last read, even if they cannot be read now. */
json_t *encode_active_alarms(const struct chamber *chamber);

json_t *encode_transfer(const struct chamber *chamber);
json_t *encode_alarm(const char *alarm, bool active, nanos when);

/* One line of JSON; free() it. */
char *encode_result_text(const struct result *result, nanos when);

/* What a chamber is and can be told. Its ranges follow the limits, so they change with settings. */
json_t *encode_info(const struct chamber *chamber, json_t *stored_profiles);
