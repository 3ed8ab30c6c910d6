/*
 * The write guard: may this value be written there? Every write, from any front end, passes it when
 * it is given and again when it is sent. It goes by the registers as last read.
 */
#pragma once

#include "gateway/chamber/write/write.h"

/* `write` is one of `list`: a set point must fit the limits that the whole list leaves behind. */
bool guard_allows(const struct controller *controller, const struct write_list *list,
                  const struct write *write, struct error *error);
bool guard_allows_all(const struct controller *controller, const struct write_list *list,
                      struct error *error);

/* Whether the word to send, or the guard's answer, depends on what the register holds now. */
bool guard_needs_current_word(const struct write *write);

/* Whether this chamber lets anyone set that point by its path. */
bool guard_may_set(const struct controller *controller, const struct point *point,
                   struct error *error);
