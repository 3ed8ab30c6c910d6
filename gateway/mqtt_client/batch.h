/*
 * What passes between the outbox and the spool's file in one visit, and when a visit is due. A
 * batch shares no memory with the outbox, so another thread may carry it out. One at a time. No
 * I/O.
 */
#pragma once

#include "gateway/mqtt_client/outbox.h"

/* A healthy broker answers sooner, and what is left of a second is enough for the disk. */
#define SAVE_AFTER MILLISECONDS(700)

enum {
    BATCH_READ_COUNT = 128,
    BATCH_WRITE_BYTES = 48 * 1024,
    BATCH_TEXT_SIZE = 400,
};

struct batch_lane {
    int64_t read_after; /* ALL_READ if nothing is wanted */

    struct message_queue read;
    int64_t horizon;         /* how far it was read */
    int64_t dropped_through; /* the newest that made way; NOTHING_READ if none did */
};

struct batch {
    struct id_list erase;
    struct message_queue write;
    struct batch_lane lanes[LANE_COUNT];

    bool written;
    bool opened; /* what the file holds has not been seen yet */
    bool lost;   /* what the file held is out of reach */
    uint64_t dropped;
    uint64_t unreadable;
    uint64_t rows;
    uint64_t file_bytes;
    char failure[BATCH_TEXT_SIZE];   /* empty if all went well */
    char set_aside[BATCH_TEXT_SIZE]; /* why, and where to; empty if nothing was */
};

/* When a message will have waited long enough to be saved; NEVER if all are. */
nanos batch_write_due(struct outbox *outbox);

/* Whether a lane is running out of what is in memory. */
bool batch_read_is_due(const struct outbox *outbox);

void batch_prepare(struct batch *batch, struct outbox *outbox, bool with_writes);

/* Takes in the outcome, lets go of saved messages that will not be sent soon, and frees the rest.
 */
void batch_finish(struct batch *batch, struct outbox *outbox);
