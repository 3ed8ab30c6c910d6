/* What outlives a restart. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/*
 * Makes the folder if need be, and counts this run in it, durably. `first_seq` is above every
 * `seq` of the runs before; with a damaged count or a failing disk it comes from the wall clock.
 * Fails, and logs why, only if the folder is set up wrongly.
 */
bool state_dir_begin_run(const char *folder, uint64_t *first_seq);

/*
 * Replaces a file in the folder, so that a power cut leaves the old or the new. Returns 0, or an
 * errno that it has logged.
 */
int state_dir_write(const char *folder, const char *path, const char *text);
