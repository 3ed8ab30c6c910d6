/*
 * A write job takes one request's writes to the controller: it checks that the controller will
 * listen, writes, and reads until it has seen each effect. Then it ends the request.
 */
#pragma once

#include "gateway/chamber/download/load_state.h"
#include "gateway/chamber/pending.h"
#include "gateway/chamber/write/write.h"

struct write_job {
    struct job job;
    struct pending *pending;
    struct write_list list;
    bool has_begun;             /* it has had a turn on the line */
    const char *overtaken_by;   /* what has cancelled all but its switch-offs, in words; or NULL */
    LIST_ENTRY(write_job) link; /* the chamber's jobs, the newest first */

    /* The rest is private. */
    struct load_state *load_state;
    struct controller *controller;
    nanos reads_began; /* see struct precheck */
    unsigned failed_reads;
    struct range failed_range; /* of the last of those */
    bool is_cut_down;          /* to its switch-offs, having been overtaken */
    bool has_written;          /* one of its writes may have reached the controller */
};

/*
 * Once it has been queued and linked, it owns the request and the writes, and frees itself when it
 * ends. Until then, free() it.
 */
struct write_job *write_job_create(struct load_state *load_state, struct pending *pending,
                                   const struct write_list *list);

/* Ends a job that has not begun. */
void write_job_drop(struct write_job *self, enum error_code code, const char *why);
