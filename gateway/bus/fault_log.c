#include "gateway/bus/fault_log.h"

#include "gateway/base/log.h"

/* So that a fault which comes and goes is one story in the log, not one for each failure. */
enum {
    SUCCESSES_TO_END_A_FAULT = 50
};

#define REMINDER_PERIOD SECONDS(600)

static const char *const advice[] = {
    [OUTCOME_EXCEPTION] = "an exception; check the model and what is fitted, or try aligned_reads",
    [OUTCOME_SILENCE] = "no reply; check its power, address, parity and wiring",
    [OUTCOME_CORRUPT] = "a damaged reply; check termination, shielding and parity",
    [OUTCOME_MISMATCH] = "a reply to another request; check timeout_ms and for a second master",
    [OUTCOME_ECHO] = "our own request back; set \"echo\": true for this adapter",
    [OUTCOME_NOISE] = "no silence to send it in; check biasing and for a second master",
};

const char *fault_advice(enum outcome outcome)
{
    return advice[outcome];
}

void fault_log_note(struct fault_log *log, const struct exchange *exchange)
{
    const char *name = log->line->name;
    struct fault *fault = &log->stations[exchange->station];
    if (exchange->outcome == OUTCOME_NO_PORT) {
        return; /* the line has said why */
    }
    if (exchange->outcome == OUTCOME_OK) {
        if (fault->failures > 0 && ++fault->successes == SUCCESSES_TO_END_A_FAULT) {
            log_info("%s: address %u answers reliably again, after %u failures", name,
                     exchange->station, fault->failures);
            fault->failures = 0;
        }
        return;
    }
    fault->successes = 0;
    bool is_news = fault->failures++ == 0 || exchange->ended - fault->logged_at >= REMINDER_PERIOD;
    if (is_news) {
        fault->logged_at = exchange->ended;
    }
    log_line(is_news ? LOG_LEVEL_WARNING : LOG_LEVEL_DEBUG,
             "%s: address %u, failure %u: function %u on registers %u-%u got %s", name,
             exchange->station, fault->failures, exchange->function, exchange->range.address,
             range_end(exchange->range) - 1, advice[exchange->outcome]);
}
