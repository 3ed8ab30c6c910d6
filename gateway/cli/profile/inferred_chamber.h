/*
 * When `profile check` is given no chamber, it infers one from the JSON profile: a chamber that has
 * every loop, monitor and event that the profile names. Their positions are arbitrary.
 */
#pragma once

#include <jansson.h>

#include "gateway/chamber/chamber_config.h"

/* Fills in the type and the equipment of a chamber that has a model. `profile` may be any JSON. */
void infer_chamber(struct chamber_config *chamber, json_t *profile);
