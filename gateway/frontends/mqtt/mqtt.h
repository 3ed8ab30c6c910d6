/*
 * The MQTT front end: it publishes what the chambers report, and passes commands to the plant. It
 * starts without a broker. At a stop it publishes `offline`, and gives the broker a second.
 */
#pragma once

#include "gateway/plant/front_end.h"

extern const struct front_end mqtt_front_end;
