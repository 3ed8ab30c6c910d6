#include "gateway/bus/schedule/pacing.h"

#include <string.h>

#include "gateway/base/memory.h"

#define RATE_WINDOW SECONDS(10)

enum {
    REMEMBERED_LENGTHS = 3,
};

/* Both lists have the newest first. */
struct pacing {
    nanos ends[MAX_EXCHANGES_IN_10_S];
    uint16_t unanswered_lengths[REMEMBERED_LENGTHS];
};

struct pacing *pacing_create(void)
{
    struct pacing *pacing = allocate(1, sizeof *pacing);
    for (size_t i = 0; i < MAX_EXCHANGES_IN_10_S; i++) {
        pacing->ends[i] = LONG_AGO;
    }
    return pacing;
}

void pacing_record(struct pacing *pacing, const struct exchange *exchange)
{
    if (!exchange_was_sent(exchange)) {
        return;
    }
    memmove(pacing->ends + 1, pacing->ends, sizeof pacing->ends - sizeof pacing->ends[0]);
    pacing->ends[0] = exchange->ended;

    uint16_t *lengths = pacing->unanswered_lengths;
    if (exchange->outcome == OUTCOME_OK) {
        /* A controller answers in order, so no older reply is still on its way. */
        memset(lengths, 0, sizeof pacing->unanswered_lengths);
    } else if (exchange->function == FUNCTION_READ && !exchange_was_answered(exchange)) {
        memmove(lengths + 1, lengths, sizeof pacing->unanswered_lengths - sizeof *lengths);
        lengths[0] = exchange->range.count;
    }
}

nanos pacing_last_end(const struct pacing *pacing)
{
    return pacing->ends[0];
}

nanos pacing_earlier_end(const struct pacing *pacing, unsigned exchanges)
{
    return pacing->ends[exchanges];
}

nanos pacing_room_at(const struct pacing *pacing, const struct pace *pace, unsigned exchanges)
{
    return pacing->ends[pace->exchanges_in_10_s - exchanges] + RATE_WINDOW;
}

static bool is_unanswered_length(const struct pacing *pacing, uint16_t count)
{
    for (size_t i = 0; i < REMEMBERED_LENGTHS; i++) {
        if (pacing->unanswered_lengths[i] == count) {
            return true;
        }
    }
    return false;
}

bool pacing_make_distinct(const struct pacing *pacing, const struct read_limits *limits,
                          struct range *range)
{
    while (is_unanswered_length(pacing, range->count)) {
        struct range up = range_between(range->address, range_end(*range) + 1);
        struct range down = range_between(range->address - 1U, range_end(*range));
        if (layout_allows(limits, up)) {
            *range = up;
        } else if (range->address > 0 && layout_allows(limits, down)) {
            *range = down;
        } else {
            return false;
        }
    }
    return true;
}
