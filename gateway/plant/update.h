/*
 * Brings the plant's buses and chambers into line with a configuration, and leaves alone what is
 * the same. Both are known by their names. What cannot change in place is removed and added again.
 */
#pragma once

#include "gateway/plant/plant.h"

/* Cannot fail, and keeps no pointer into `config`. Logs each change, unless the plant was empty. */
void plant_update(struct plant *plant, const struct config *config);
