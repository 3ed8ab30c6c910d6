/*
 * How much traffic one controller can take: the rest that it needs before a poll, and the most
 * exchanges that it may get in 10 s. Also remembers which reads it has left unanswered, since a
 * late reply to one of them could be mistaken for the reply to the next.
 */
#pragma once

#include "gateway/bus/schedule/layout.h"

enum {
    MAX_EXCHANGES_IN_10_S = 100
};

/* What one model of controller asks of the line. */
struct pace {
    nanos pause;                /* silence after any reply on the line, even another controller's */
    nanos poll_rest;            /* from the end of its last exchange until a poll */
    nanos paced_poll_period;    /* between its live reads while it has a paced job */
    unsigned exchanges_in_10_s; /* its allowance: at least 13, at most MAX_EXCHANGES_IN_10_S */
    unsigned block_words;       /* in one write of a paced job */
};

struct pacing;

/* free() it. */
struct pacing *pacing_create(void);

/* Call for every exchange with the controller, once it has its outcome. */
void pacing_record(struct pacing *pacing, const struct exchange *exchange);

/* The end of the last exchange that was sent, or LONG_AGO. */
nanos pacing_last_end(const struct pacing *pacing);

/* When that many more exchanges fit into the controller's allowance. */
nanos pacing_room_at(const struct pacing *pacing, const struct pace *pace, unsigned exchanges);

/* The end of the exchange that many before the last one, or LONG_AGO. */
nanos pacing_earlier_end(const struct pacing *pacing, unsigned exchanges);

/* Widens a read until its length differs from the unanswered ones. False if there is no room. */
bool pacing_make_distinct(const struct pacing *pacing, const struct read_limits *limits,
                          struct range *range);
