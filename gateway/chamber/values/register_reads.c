#include "gateway/chamber/values/register_reads.h"

#include <assert.h>

static bool check_in_map(const struct model *model, struct range range, struct error *error)
{
    for (unsigned address = range.address; address < range_end(range); address++) {
        if (!model_has_register(model, address)) {
            return error_set(error, ERROR_UNKNOWN_POINT, "the %s has no register %u", model->title,
                             address);
        }
    }
    return true;
}

/* A read that also covers the register which reports the fault shows its client both. */
static bool hides_fault(const struct judge *judge, const struct point *point, struct range range)
{
    uint16_t address = 0;
    return judge_has_fault(judge, point, &address) &&
           (address == point->address || !range_covers(range, (struct range){address, 1}));
}

static bool check_quality(const struct judge *judge, struct range range, struct error *error)
{
    const struct controller *controller = judge->controller;
    if (!controller_check_online(controller, error)) {
        return false;
    }
    bool stale = judge->status.quality == QUALITY_STALE;
    bool frozen = image_doubts(controller->image, range);
    bool faulty = false;
    for (size_t i = 0; i < controller->map->point_count; i++) {
        const struct point *point = &controller->map->points[i];
        enum quality quality = judge_sample(judge, point)->quality;
        if (quality != QUALITY_GOOD &&
            (range_overlaps(range, (struct range){point->address, point->words}) ||
             (point->row->measured && point->also != 0 &&
              range_covers(range, (struct range){point->also, 1})))) {
            stale |= quality == QUALITY_STALE;
            frozen |= quality == QUALITY_FROZEN;
            faulty |= hides_fault(judge, point, range);
        }
    }
    if (stale) {
        return error_set(error, ERROR_OFFLINE, "the values have not been read for too long");
    }
    if (frozen) {
        return error_set(error, ERROR_BUSY, "the controller is not updating its values");
    }
    return !faulty || error_set(error, ERROR_WRONG_STATE, "an input has failed");
}

/* Returns false if it must wait for a poll. */
static bool try_to_answer(const struct judge *judge, struct register_read *read, nanos now)
{
    const struct controller *controller = judge->controller;
    struct range range = {read->address, read->count};
    struct plan *plan = device_plan(controller->device);
    struct error error;
    if (plan_request(plan, range, now)) {
        device_wake(controller->device);
    }
    if (!check_quality(judge, range, &error)) {
        read->done(read, &error);
        return true;
    }
    if (image_copy_for_client(controller->image, range, read->words)) {
        /* A client that follows the manual waits for this flag, so it shows all through a load. */
        uint16_t flag = controller->model->busy.address;
        if (judge->is_loading && range_covers(range, (struct range){flag, 1})) {
            read->words[flag - range.address] = 1;
        }
        read->done(read, NULL);
        return true;
    }
    int exception = plan_refusal(plan, range);
    if (exception >= 0) {
        error_set(&error, exception > 0 ? ERROR_REFUSED : ERROR_OFFLINE,
                  "the controller does not give registers %u-%u", range.address,
                  range_end(range) - 1);
        error.exception = exception > 0 ? (uint8_t)exception : error.exception;
        read->done(read, &error);
    }
    return exception >= 0;
}

static void answer_or_keep(struct register_reads *reads, struct register_read *read, nanos now)
{
    if (!try_to_answer(reads->judge, read, now)) {
        read->next = reads->waiting;
        reads->waiting = read;
    }
}

void register_reads_begin(struct register_reads *reads, struct register_read *read, nanos now)
{
    assert(read->count >= 1 && read->count <= MAX_CLIENT_READ);
    struct error error;
    if (check_in_map(reads->judge->controller->model, (struct range){read->address, read->count},
                     &error)) {
        answer_or_keep(reads, read, now);
    } else {
        read->done(read, &error);
    }
}

void register_reads_resume(struct register_reads *reads, nanos now)
{
    struct register_read *read = reads->waiting;
    reads->waiting = NULL;
    while (read != NULL) {
        struct register_read *next = read->next;
        answer_or_keep(reads, read, now);
        read = next;
    }
}
