#include "gateway/bus/health.h"

const char *outcome_name(enum outcome outcome)
{
    static const char *const names[OUTCOME_COUNT] = {
        [OUTCOME_OK] = "ok",
        [OUTCOME_EXCEPTION] = "exception",
        [OUTCOME_SILENCE] = "no_reply",
        [OUTCOME_CORRUPT] = "damaged",
        [OUTCOME_MISMATCH] = "mismatch",
        [OUTCOME_ECHO] = "echo",
        [OUTCOME_NOISE] = "noise",
        [OUTCOME_NO_PORT] = "no_port",
    };
    return names[outcome];
}
