/* What a survey comes to: findings, what it could not tell, and a configuration. */
#pragma once

#include <jansson.h>

#include "gateway/cli/scan/survey.h"

/* Each of these gives a new reference. */

/* A list with an entry for each responder: its address, models, findings and unknowns. */
json_t *proposal_controllers(const struct survey *survey);

/* `bus` has the keys that the user gave. Null if no controller was recognised. */
json_t *proposal_configuration(const struct survey *survey, json_t *bus);
