/*
 * What must be read afresh, and hold, just before a write is sent. A write job asks again after
 * each read, until it may send or must fail.
 */
#pragma once

#include "gateway/chamber/write/state_rules.h"

enum precheck_answer {
    PRECHECK_PASSED,
    PRECHECK_READ,   /* `read` must be read first */
    PRECHECK_FAILED, /* with `error` */
};

struct precheck {
    const struct load_state *state;
    const struct sender *sender;
    const struct write_list *list;
    /*
     * When the job's present run of reads began, or NEVER. A write or a failure ends the run. What
     * has been read since then counts as fresh.
     */
    nanos reads_began;
    nanos now;
    struct range read;
    struct error *error;
};

/* Before a list's first write: the scale, the busy flag, the guard and the state rules. */
enum precheck_answer precheck_list(struct precheck *check);

/* Before each write: the busy flag and the guard again. */
enum precheck_answer precheck_write(struct precheck *check, const struct write *write);
