#include "gateway/frontends/http/trend.h"

#include <math.h>

const struct trend_span trend_spans[TREND_SPANS] = {
    {"15m", SECONDS(15 * 60) / TREND_SLOTS},
    {"3h", SECONDS(3 * 3600) / TREND_SLOTS},
    {"24h", SECONDS(24 * 3600) / TREND_SLOTS},
};

static const struct trend_slot empty = {NAN, NAN, NAN};

struct trend_window trend_window(size_t span, nanos elapsed)
{
    size_t end = (size_t)(elapsed / trend_spans[span].step) + 1;
    return (struct trend_window){end > TREND_SLOTS ? end - TREND_SLOTS : 0, end};
}

static struct trend_slot *advance(struct trend_ring *ring, struct trend_window window)
{
    for (size_t n = ring->begun > window.first ? ring->begun : window.first; n < window.end; n++) {
        ring->slots[n % TREND_SLOTS] = empty;
    }
    ring->begun = window.end;
    return &ring->slots[(window.end - 1) % TREND_SLOTS];
}

void trend_record(struct trend *trend, nanos elapsed, double value, double setpoint)
{
    for (size_t span = 0; span < TREND_SPANS; span++) {
        struct trend_slot *slot = advance(&trend->rings[span], trend_window(span, elapsed));
        /* These two take a NAN for a missing argument. */
        slot->low = fminf(slot->low, (float)value);
        slot->high = fmaxf(slot->high, (float)value);
        if (!isnan(setpoint)) {
            slot->setpoint = (float)setpoint;
        }
    }
}

void trend_erase_after(struct trend *trend, enum trend_series series, nanos elapsed)
{
    for (size_t span = 0; span < TREND_SPANS; span++) {
        struct trend_ring *ring = &trend->rings[span];
        for (size_t n = trend_window(span, later(elapsed, 0)).end; n < ring->begun; n++) {
            struct trend_slot *slot = &ring->slots[n % TREND_SLOTS];
            *slot = series == TREND_VALUE ? (struct trend_slot){NAN, NAN, slot->setpoint}
                                          : (struct trend_slot){slot->low, slot->high, NAN};
        }
    }
}

struct trend_slot trend_slot(const struct trend *trend, size_t span, size_t number)
{
    const struct trend_ring *ring = &trend->rings[span];
    bool kept = number < ring->begun && ring->begun - number <= TREND_SLOTS;
    return kept ? ring->slots[number % TREND_SLOTS] : empty;
}
