/* UTF-8 as RFC 3629 has it. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Returns the length of the character that the first of `size` bytes begins, or 0 if none does. */
size_t utf8_decode(const uint8_t *bytes, size_t size, uint32_t *character);

/*
 * Replaces with '?' all that could break a line, steer a terminal, reverse what follows it or make
 * a reader take the text for binary data.
 */
void utf8_make_harmless(char *text);
