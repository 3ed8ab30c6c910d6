/*
 * Clients' reads of raw registers. They are served from the image, but only if the judge has
 * nothing against the points that they cover.
 */
#pragma once

#include "gateway/chamber/request.h"
#include "gateway/chamber/values/judge.h"

/* Start from zero, with `judge` set. */
struct register_reads {
    const struct judge *judge;
    struct register_read *waiting; /* for registers that were not being polled */
};

void register_reads_begin(struct register_reads *reads, struct register_read *read, nanos now);

/* Answers the waiting reads that can be answered now. */
void register_reads_resume(struct register_reads *reads, nanos now);
