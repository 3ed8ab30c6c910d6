/* Finds out from /proc who has locked a file. */
#pragma once

#include <stddef.h>

/* Such as "picocom (process 812)", or "another program" if the holder is hidden from us. */
void lock_holder_describe(int descriptor, char *text, size_t size);
