/* Things that happened: an alarm's edge, an order's result. */
#pragma once

#include "gateway/chamber/order.h"
#include "gateway/json/form.h"

json_t *form_alarm(const char *alarm, bool active, nanos when);

/* One line of JSON; free() it. `id` is the command's, already JSON text, or NULL. */
char *form_result_text(const struct result *result, const char *id, nanos when);
