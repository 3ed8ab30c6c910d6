#include "gateway/bus/schedule/silence.h"

#define TIME_TO_SUSPECT SECONDS(1)
#define TIME_TO_DECLARE SECONDS(5)

enum {
    FAILURES_TO_DECLARE = 2
};

void silence_note_answer(struct silence *silence)
{
    *silence = (struct silence){.found_at = silence->found_at, .trying_since = NEVER};
}

void silence_note_failure(struct silence *silence, nanos began, bool was_online)
{
    silence->trying_since = earlier(silence->trying_since, began);
    silence->failures += was_online;
}

void silence_note_idle(struct silence *silence, nanos duration)
{
    if (silence->trying_since != NEVER) {
        silence->trying_since += duration;
    }
}

nanos silence_expected_at(const struct silence *silence)
{
    return !silence->is_silent && silence->failures >= FAILURES_TO_DECLARE
               ? silence->trying_since + TIME_TO_DECLARE
               : NEVER;
}

void silence_declare(struct silence *silence, nanos now)
{
    silence->found_at = now;
    silence->is_silent = true;
}

bool silence_is_suspected(const struct silence *silence, nanos now)
{
    return !silence->is_silent && silence->failures > 0 &&
           now - silence->trying_since >= TIME_TO_SUSPECT;
}
