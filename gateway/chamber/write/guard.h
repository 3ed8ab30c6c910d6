/* The write guard. Every write, from any front end, passes here when given and again when sent. */
#pragma once

#include "gateway/chamber/request.h"

/*
 * Judges one of a command's writes against the registers as last read. `batch` is all of the
 * command's writes: a set point must fit the limits that the command leaves behind.
 */
bool guard_allows(const struct chamber *chamber, const struct register_write *write,
                  const struct register_write *batch, size_t batch_count, struct error *error);

/* The action that a write stands for, or NULL. */
const struct action *guard_action_of(const struct chamber *chamber,
                                     const struct register_write *write);

/* Whether the word to send, or the verdict on it, depends on what the register holds now. */
bool guard_needs_current_word(const struct chamber *chamber, const struct register_write *write);

/* Whether the write is a number that has the decimals of that loop. */
bool guard_is_scaled_like(const struct chamber *chamber, const struct register_write *write,
                          size_t loop);

/* The word to send: the write's bits over the register as last read. */
uint16_t guard_word_to_send(const struct chamber *chamber, const struct register_write *write);

/* Whether this chamber lets anyone write at all. */
bool guard_chamber_is_writable(const struct chamber *chamber, struct error *error);

/* Whether this chamber lets anyone write that point. */
bool guard_may_write(const struct chamber *chamber, const struct point *point, struct error *error);
