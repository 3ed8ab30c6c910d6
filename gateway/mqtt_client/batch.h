/*
 * A batch is one round of disk work for the spool: the messages to erase, write and read, and then
 * the outcome. This module decides when one is due, fills it from the outbox, and applies its
 * outcome; it does no I/O. A batch shares no memory with the outbox, so a worker thread can run it.
 * Only one exists at a time.
 */
#pragma once

#include "gateway/mqtt_client/outbox.h"

/* A healthy broker acknowledges sooner, and a message still reaches the disk within a second. */
#define SAVE_AFTER MILLISECONDS(700)

enum {
    BATCH_READ_COUNT = 128,
    BATCH_WRITE_BYTES = 48 * 1024,
    BATCH_TEXT_SIZE = 400,
};

struct batch_lane {
    int64_t read_after; /* ALL_READ if nothing is wanted */

    struct message_queue read;
    int64_t read_through;    /* how far it was read */
    int64_t dropped_through; /* the newest id dropped for lack of room, or NOTHING_READ */
};

struct batch {
    struct id_list erase;
    struct message_queue write;
    struct batch_lane lanes[LANE_COUNT];

    bool written;
    bool opened; /* the file was just opened, and none of it has been read */
    bool lost;   /* the file had to be closed, and its messages cannot be read */
    uint64_t dropped;
    uint64_t unreadable;
    uint64_t rows;
    uint64_t file_bytes;
    char failure[BATCH_TEXT_SIZE];   /* empty if all went well */
    char set_aside[BATCH_TEXT_SIZE]; /* why the file was renamed, and to what; or empty */
};

/* When a message will have waited long enough to be saved; NEVER if all are. */
nanos batch_write_due(struct outbox *outbox);

/* Whether a lane is running out of what is in memory. */
bool batch_read_is_due(const struct outbox *outbox);

void batch_prepare(struct batch *batch, struct outbox *outbox, bool with_writes);

/* Applies the outcome, and frees the batch and the saved messages that will not be sent soon. */
void batch_finish(struct batch *batch, struct outbox *outbox);
