/*
 * Each loop's recent past, in fixed memory, for the page's charts. A span is a ring of slots, and a
 * slot keeps the extremes of the value, so that a long span hides no excursion.
 */
#pragma once

#include "gateway/plant/plant.h"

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

/* Keeps the trends. It has no owner. */
extern const struct subscriber trend_subscriber;

/* Records the present values. A slot that passes without a call or a change stays empty. */
void trend_record_all(const struct plant *plant, nanos now);

/* A chamber's trends in that span, as JSON; free() it. */
char *trend_text(const struct chamber *chamber, size_t span, nanos now);
