/*
 * The files in `state_dir`, which carry over a restart the count of runs, unfinished transfers, and
 * what a front end wants to keep.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/*
 * Makes the folder if need be, and counts this run in it, durably. `first_seq` is above every
 * `seq` of the runs before; with a damaged count or a failing disk it comes from the wall clock.
 * Fails, and logs why, only if the folder is set up wrongly.
 */
bool state_dir_begin_run(const char *folder, uint64_t *first_seq);

/* The mark is an empty file that exists while a chamber's controller may hold part of a profile. */
bool state_dir_has_transfer_mark(const char *folder, const char *chamber);
void state_dir_mark_transfer(const char *folder, const char *chamber, bool unfinished);

/* Replaces a file, so that a power cut leaves the old one or the new. Logs a failure. */
void state_dir_write(const char *folder, const char *path, const char *text);
