/* One loop's recent past, in fixed memory. No I/O, and time is an argument. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "gateway/base/instant.h"

enum {
    TREND_SPANS = 3,
    TREND_SLOTS = 180, /* in each span */
};

struct trend_span {
    const char *name;
    nanos step; /* the time that one slot covers */
};

/* The shortest comes first. */
extern const struct trend_span trend_spans[TREND_SPANS];

/* The value's extremes, so that a long span hides no excursion. NAN where nothing was known. */
struct trend_slot {
    float low;
    float high;
    float setpoint; /* the last */
};

/* Starts zeroed. Its times count from the start of the recording, and never go back. */
struct trend {
    struct trend_ring {
        size_t begun; /* how many slots, ever */
        struct trend_slot slots[TREND_SLOTS];
    } rings[TREND_SPANS];
};

/* Either number may be NAN. Slots that pass without a call stay empty. */
void trend_record(struct trend *trend, nanos elapsed, double value, double setpoint);

enum trend_series {
    TREND_VALUE,
    TREND_SETPOINT,
};

/* Empties one series in the slots that begin after `elapsed`. */
void trend_erase_after(struct trend *trend, enum trend_series series, nanos elapsed);

/* The slots from `first` up to, but not including, `end`. Slot n begins at n steps. */
struct trend_window {
    size_t first;
    size_t end;
};

/* The slots that a span shows at that time; the last of them is still filling. */
struct trend_window trend_window(size_t span, nanos elapsed);

/* Empty if nothing was recorded in it, or it is no longer kept. */
struct trend_slot trend_slot(const struct trend *trend, size_t span, size_t number);
