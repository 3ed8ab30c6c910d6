#include "gateway/mqtt_client/batch.h"

enum {
    LOW_WATER = 64,
    HIGH_WATER = LOW_WATER + BATCH_READ_COUNT,
};

static bool needs_saving(const struct message *message)
{
    return message_is_kept(message) && message->copy == COPY_NONE;
}

nanos batch_write_due(struct outbox *outbox)
{
    nanos oldest = NEVER;
    OUTBOX_FOREACH (message, outbox) {
        oldest = needs_saving(message) ? earlier(oldest, message->added) : oldest;
    }
    return oldest != NEVER ? oldest + SAVE_AFTER : NEVER;
}

static bool runs_low(const struct lane *lane)
{
    size_t ready = 0;
    QUEUE_FOREACH (message, &lane->waiting) {
        if (message->id > lane->read_through || ++ready == LOW_WATER) {
            break;
        }
    }
    return lane->read_through != ALL_READ && ready < LOW_WATER;
}

bool batch_read_is_due(const struct outbox *outbox)
{
    return runs_low(&outbox->lanes[LANE_RECORDS]) || runs_low(&outbox->lanes[LANE_HISTORY]);
}

static void take_writes(struct batch *batch, struct outbox *outbox)
{
    OUTBOX_FOREACH (message, outbox) {
        if (batch->write.bytes >= BATCH_WRITE_BYTES) {
            return;
        }
        if (needs_saving(message)) {
            queue_insert(&batch->write, message_copy_for_later(message), NULL);
            message->copy = COPY_UNDER_WAY;
        }
    }
}

void batch_prepare(struct batch *batch, struct outbox *outbox, bool with_writes)
{
    *batch = (struct batch){.erase = outbox->finished};
    outbox->finished = (struct id_list){0};
    queue_init(&batch->write);
    if (with_writes) {
        take_writes(batch, outbox);
    }
    for (enum lane_name name = 0; name < LANE_COUNT; name++) {
        const struct lane *lane = &outbox->lanes[name];
        batch->lanes[name].read_after = runs_low(lane) ? lane->read_through : ALL_READ;
        batch->lanes[name].dropped_through = NOTHING_READ;
        queue_init(&batch->lanes[name].read);
    }
}

static void note_copies(const struct batch *batch, struct outbox *outbox)
{
    OUTBOX_FOREACH (message, outbox) {
        if (message->copy == COPY_UNDER_WAY) {
            message->copy = batch->written ? COPY_SAVED : COPY_NONE;
        } else if (batch->lost) {
            message->copy = COPY_NONE;
        }
    }
}

/* A state is saved while it is still on its way, and may be acknowledged at any time. */
static bool is_known(struct outbox *outbox, int64_t id)
{
    OUTBOX_FOREACH (message, outbox) {
        if (message->id == id) {
            return true;
        }
    }
    for (size_t i = 0; i < outbox->finished.count; i++) {
        if (outbox->finished.items[i] == id) {
            return true;
        }
    }
    return false;
}

static void take_reads(struct batch_lane *from, struct outbox *outbox, struct lane *lane)
{
    QUEUE_FOREACH (message, &from->read) {
        if (!is_known(outbox, message->id)) {
            message->copy = COPY_SAVED;
            queue_insert_in_order(&lane->waiting, queue_remove(&from->read, message));
        }
    }
    /* If held messages were released during the batch, the lane is read from its start. */
    if (lane->read_through == from->read_after) {
        lane->read_through = from->read_through;
    }
}

static void evict_saved(struct lane *lane, int64_t dropped_through)
{
    QUEUE_FOREACH (message, &lane->held) {
        if (message->copy == COPY_SAVED) {
            message_destroy(queue_remove(&lane->held, message));
            lane->holds_on_disk = true;
        }
    }
    size_t kept = 0;
    QUEUE_FOREACH (message, &lane->waiting) {
        bool dropped = message->id <= dropped_through;
        if (message->copy != COPY_SAVED || (!dropped && kept < HIGH_WATER)) {
            kept += message->copy == COPY_SAVED;
            continue;
        }
        if (!dropped && message->id <= lane->read_through) {
            lane->read_through = message->id - 1;
        }
        message_destroy(queue_remove(&lane->waiting, message));
    }
}

void batch_finish(struct batch *batch, struct outbox *outbox)
{
    note_copies(batch, outbox);
    for (enum lane_name name = 0; name < LANE_COUNT; name++) {
        struct lane *lane = &outbox->lanes[name];
        if (batch->lost) {
            lane->read_through = ALL_READ;
            lane->holds_on_disk = false;
        } else if (batch->opened) {
            lane->read_through = NOTHING_READ;
        } else if (batch->lanes[name].read_after != ALL_READ) {
            take_reads(&batch->lanes[name], outbox, lane);
        }
        evict_saved(lane, batch->lanes[name].dropped_through);
        queue_clear(&batch->lanes[name].read);
    }
    queue_clear(&batch->write);
    id_list_clear(&batch->erase);
}
