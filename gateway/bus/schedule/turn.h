/* A turn is the use of the line for one exchange: who has it, and what for. */
#pragma once

#include "gateway/bus/schedule/device.h"

enum turn_kind {
    TURN_NONE,
    TURN_JOB,
    TURN_LIVE_POLL, /* it reads live values, perhaps along with slow ones */
    TURN_SLOW_POLL,
    TURN_PROBE, /* a short read whose words are not used */
};

struct turn {
    enum turn_kind kind;
    struct device *device; /* NULL if it has left the line since the exchange began */
    struct job *job;
    struct window window; /* the registers that a read is for; the request may be wider */
    struct due live_due;  /* the device's most urgent live field, when a poll was chosen */
    bool for_slow_field;  /* a poll that was chosen for a slow field, whatever else it reads */
    bool for_job;         /* a probe that must be answered before a job's read can be sent */
    bool checks_line;     /* a live poll out of turn, to see whether anyone answers */
    nanos began;
};
