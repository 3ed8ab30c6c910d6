/* Decodes UTF-8 strictly (RFC 3629), and makes untrusted text safe to print. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Decodes the first character of `size` bytes (at least 1). Returns its length, or 0 if invalid. */
size_t utf8_decode(const uint8_t *bytes, size_t size, uint32_t *character);

/*
 * Replaces with '?' all that could break a line, steer a terminal, reverse what follows it or make
 * a reader take the text for binary data.
 */
void utf8_make_harmless(char *text);
