/* A chamber's latest announced values, as trees in which a point's path is its place. */
#pragma once

#include "gateway/chamber/chamber.h"
#include "gateway/json/form.h"

json_t *form_state(const struct chamber *chamber);
json_t *form_settings(const struct chamber *chamber);

json_t *form_transfer(const struct chamber *chamber);
