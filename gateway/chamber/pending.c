#include "gateway/chamber/pending.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"

enum {
    MAX_WAITING_REPEATS = 32
};

#define REPEAT_WINDOW SECONDS(60)

static char *copy_or_null(const char *text)
{
    return text != NULL ? must_have(strdup(text)) : NULL;
}

struct pending *pending_open(struct pending_list *list, const struct request *request,
                             const char *command)
{
    struct pending *pending = allocate(1, sizeof *pending);
    pending->sender = request->sender;
    pending->turn = request->sender.client;
    pending->deadline = request->deadline;
    pending->list = list;
    pending->reply = request->reply;
    pending->command = copy_or_null(command);
    pending->id = copy_or_null(request->id);
    pending->dedup_key = copy_or_null(request->dedup_key);
    pending->wrote_at = NEVER;
    LIST_INSERT_HEAD(&list->open, pending, link);
    return pending;
}

static void destroy(struct pending *pending)
{
    if (pending != NULL) {
        free(pending->command);
        free(pending->id);
        free(pending->dedup_key);
        for (size_t i = 0; i < pending->value_count + pending->failed_count; i++) {
            free((char *)pending->values[i].path);
        }
        free(pending->values);
        free(pending);
    }
}

static void keep_as_last_writer(struct pending_list *list, struct pending *pending)
{
    destroy(list->last_writer);
    list->last_writer = pending;
}

void pending_list_close(struct pending_list *list)
{
    assert(LIST_EMPTY(&list->open));
    keep_as_last_writer(list, NULL);
}

void pending_list_forget_client(struct pending_list *list, const void *client)
{
    struct pending *pending = NULL;
    LIST_FOREACH (pending, &list->open, link) {
        if (pending->sender.client == client) {
            pending->sender.client = NULL;
        }
    }
}

void pending_note_write(struct pending *pending, nanos now)
{
    pending->wrote_at = now;
    keep_as_last_writer(pending->list, NULL);
}

void pending_add_value(struct pending *pending, struct written written)
{
    size_t count = pending->value_count + pending->failed_count;
    written.path = text_format("%s", written.path);
    pending->values = must_have(reallocarray(pending->values, count + 1, sizeof written));
    if (written.status != WRITE_DONE && written.status != WRITE_ACKNOWLEDGED) {
        pending->values[count] = written;
        pending->failed_count++;
        return;
    }
    struct written *place = &pending->values[pending->value_count++];
    memmove(place + 1, place, pending->failed_count * sizeof written);
    *place = written;
}

/* `original` is another request if `pending` repeats it. */
static struct result result_of(const struct pending *pending, const struct pending *original)
{
    return (struct result){
        .sender = &pending->sender,
        .id = pending->id,
        .command = pending->command,
        .error = original->failed ? &original->error : NULL,
        .values = original->values,
        .value_count = original->value_count,
        .failed_count = original->failed_count,
        .repeated = pending != original,
    };
}

static void reply_once(struct pending *pending, const struct result *result)
{
    if (pending->reply.send != NULL) {
        pending->reply.send(pending->reply.context, result);
        pending->reply.send = NULL;
    }
}

void pending_acknowledge(struct pending *pending)
{
    if (pending->reply.time == REPLY_WHEN_ACKNOWLEDGED) {
        struct result result = result_of(pending, pending);
        reply_once(pending, &result);
    }
}

static void give_result(struct pending *pending, const struct pending *original)
{
    struct result result = result_of(pending, original);
    reply_once(pending, &result);
    pending->list->on_result(pending->list, &result);
}

void pending_end(struct pending *pending, bool ok)
{
    pending->failed = !ok;
    if (!ok && pending->error_prefix != NULL) {
        struct error cause = pending->error;
        error_set(&pending->error, cause.code, "%s: %s", pending->error_prefix, cause.message);
    }
    LIST_REMOVE(pending, link);
    give_result(pending, pending);
    while (pending->repeat != NULL) {
        struct pending *repeat = pending->repeat;
        pending->repeat = repeat->repeat;
        give_result(repeat, pending);
        destroy(repeat);
    }
    if (pending->wrote_at != NEVER) {
        keep_as_last_writer(pending->list, pending);
    } else {
        destroy(pending);
    }
}

bool pending_has_same_key(const struct pending *pending, const struct pending *other)
{
    return pending->dedup_key != NULL && other->dedup_key != NULL &&
           strcmp(pending->dedup_key, other->dedup_key) == 0;
}

bool pending_is_repeat(const struct pending *pending, nanos now)
{
    const struct pending *last = pending->list->last_writer;
    return pending->wrote_at == NEVER && last != NULL && pending_has_same_key(pending, last) &&
           now - last->wrote_at <= REPEAT_WINDOW;
}

void pending_end_as_repeat(struct pending *pending)
{
    LIST_REMOVE(pending, link);
    give_result(pending, pending->list->last_writer);
    destroy(pending);
}

bool pending_join_original(struct pending *pending)
{
    struct pending *last = LIST_FIRST(&pending->list->open);
    while (last != NULL && (last == pending || !pending_has_same_key(pending, last))) {
        last = LIST_NEXT(last, link);
    }
    for (size_t count = 0; last != NULL && count < MAX_WAITING_REPEATS; count++) {
        if (last->repeat == NULL) {
            LIST_REMOVE(pending, link);
            last->repeat = pending;
            return true;
        }
        last = last->repeat;
    }
    return false;
}
