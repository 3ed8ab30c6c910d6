/*
 * Warns in the log where a loop's configuration and the controller's own values do not go
 * together: a set point beyond `min` or `max`, or limits that look like the other temperature unit.
 * It changes nothing, and it says each thing once for as long as that lasts.
 */
#pragma once

#include "gateway/plant/plant.h"

/* Subscribe it with no owner. */
extern const struct subscriber limit_warnings;
