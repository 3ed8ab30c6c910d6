/*
 * A write job takes one request's writes to the controller: it checks that the controller will
 * listen, writes, and reads until it has seen each effect. Then it ends the request.
 */
#pragma once

#include "gateway/chamber/download/load_state.h"
#include "gateway/chamber/pending.h"
#include "gateway/chamber/write/write.h"

/* One chamber's write jobs. Start from zero, with `load_state` set. */
struct write_queue {
    struct load_state *load_state;
    LIST_HEAD(, write_job) jobs;
};

/*
 * Takes over `pending`, and the writes out of `list`. The controller must be online. If the queue
 * is full, it takes nothing and returns false with pending->error.
 */
bool write_job_submit(struct write_queue *queue, struct pending *pending, struct write_list *list);
