/*
 * Finds out when a whole line has fallen silent: a cut cable, a dead adapter, a power cut. With
 * many controllers it takes minutes for each to fail three times and go offline, and their old
 * values must not pass for live meanwhile.
 *
 * The line is silent once it has been tried for 5 s without a valid answer from anyone. Time in
 * which it stood idle does not count. At least two of the failed exchanges must have been with
 * controllers that were online, so neither one long time-out nor probes alone make it silent.
 */
#pragma once

#include <stdbool.h>

#include "gateway/base/instant.h"

struct silence {
    nanos found_at;     /* when the line was last found silent; LONG_AGO if never */
    bool is_silent;     /* nobody has answered since `found_at` */
    nanos trying_since; /* moved forward by idle time; NEVER if the last exchange was answered */
    nanos failed_at;    /* when an exchange with an online controller last failed */
    bool is_sudden;     /* the present failures are the first for a long time */
    unsigned failures;  /* since the last answer, of controllers that were online */
    uint8_t last_to_answer; /* its address */
    bool was_checked;       /* since then, a controller has been polled to test the line */
};

#define NO_SILENCE                                                                                 \
    ((struct silence){.found_at = LONG_AGO, .trying_since = NEVER, .failed_at = LONG_AGO})

void silence_note_answer(struct silence *silence, uint8_t address);
void silence_note_check(struct silence *silence);
void silence_note_failure(struct silence *silence, nanos began, bool was_online);
void silence_note_idle(struct silence *silence, nanos duration);

/* When the line will count as silent if it is tried without a break and nobody answers; or NEVER.
 */
nanos silence_expected_at(const struct silence *silence);

/* Call when that time has come. */
void silence_declare(struct silence *silence, nanos now);

/* Whether exchanges have failed for long enough to ask if anyone on the line still answers. */
bool silence_is_suspected(const struct silence *silence, nanos now);
