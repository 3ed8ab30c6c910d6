#include "gateway/bus/schedule/silence.h"

/*
 * Testing the line costs a poll out of turn. A line without a failure in the last minute is tested
 * after one default time-out. One that loses exchanges anyway is tested after two.
 */
#define TIME_TO_SUSPECT_SOUND_LINE SECONDS(1)
#define TIME_TO_SUSPECT SECONDS(2)
#define SOUND_AFTER SECONDS(60)

#define TIME_TO_DECLARE SECONDS(5)

enum {
    FAILURES_TO_DECLARE = 2
};

void silence_note_answer(struct silence *silence, uint8_t address)
{
    silence->is_silent = false;
    silence->trying_since = NEVER;
    silence->failures = 0;
    silence->last_to_answer = address;
    silence->was_checked = false;
}

void silence_note_check(struct silence *silence)
{
    silence->was_checked = true;
}

void silence_note_failure(struct silence *silence, nanos began, bool was_online)
{
    silence->trying_since = earlier(silence->trying_since, began);
    if (!was_online) {
        return;
    }
    if (silence->failures++ == 0) {
        silence->is_sudden = began - silence->failed_at > SOUND_AFTER;
    }
    silence->failed_at = began;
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
           now - silence->trying_since >=
               (silence->is_sudden ? TIME_TO_SUSPECT_SOUND_LINE : TIME_TO_SUSPECT);
}
