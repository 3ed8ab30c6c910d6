/* A chamber's latest announced values, as trees in which a point's path is its place. */
#pragma once

#include "gateway/chamber/chamber.h"
#include "gateway/json/encode.h"

json_t *encode_state(const struct chamber *chamber);
json_t *encode_settings(const struct chamber *chamber);

/* The alarms that were active when last read, even if they cannot be read now. */
json_t *encode_active_alarms(const struct chamber *chamber);

json_t *encode_transfer(const struct chamber *chamber);
