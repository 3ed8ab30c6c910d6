/* What a chamber is and what it can be told: enough for a dashboard to build itself from. */
#pragma once

#include "gateway/chamber/chamber.h"
#include "gateway/json/encode.h"

/* Its ranges follow the controller's limits, so it can change whenever the settings do. */
json_t *encode_info(const struct chamber *chamber, json_t *stored_profiles);
