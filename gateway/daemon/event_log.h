/* Logs each chamber's availability, alarms and transfers, and every request with its outcome. */
#pragma once

#include "gateway/plant/plant.h"

extern const struct subscriber event_log;
