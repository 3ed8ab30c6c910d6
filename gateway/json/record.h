/* Things that happened: an alarm's edge, a request's result. */
#pragma once

#include "gateway/chamber/chamber.h"
#include "gateway/json/encode.h"

json_t *encode_alarm(const char *alarm, bool active, nanos when);

/* One line of JSON; free() it. `id` is the command's, already JSON text, or NULL. */
char *encode_result_text(const struct result *result, nanos when);
