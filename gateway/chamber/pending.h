/*
 * A request from when it is given until its result. This is the one place from which results go
 * out. It also recognises a request that is delivered twice, and answers it without running it.
 */
#pragma once

#include <sys/queue.h>

#include "gateway/chamber/request.h"

struct pending {
    struct sender sender; /* its client becomes NULL if that hangs up */
    const void *turn;     /* the client for taking turns on the line; kept after a hang-up */
    nanos deadline;
    struct error error;       /* fill it in before ending the request as failed */
    const char *error_prefix; /* may be set, to say what was done before the part that fails */

    /* The rest is private. */
    struct pending_list *list;
    struct reply reply;
    char *command;
    char *id;
    char *dedup_key;
    struct written *values;
    size_t value_count;
    size_t failed_count;
    bool failed;
    nanos wrote_at;         /* NEVER until one of its writes may have reached the controller */
    struct pending *repeat; /* the next of those that wait to share its outcome */
    LIST_ENTRY(pending) link;
};

/* One chamber's requests. Start from zero, with `on_result` set. */
struct pending_list {
    void (*on_result)(struct pending_list *list, const struct result *result);
    LIST_HEAD(, pending) open;
    struct pending *last_writer; /* ended, and kept to answer a repeat until another one writes */
};

/* Every request must have ended. */
void pending_list_close(struct pending_list *list);
void pending_list_forget_client(struct pending_list *list, const void *client);

/* `command` is what its result will call it. The caller must end it, or hand it on. */
struct pending *pending_open(struct pending_list *list, const struct request *request,
                             const char *command);

/* Call whenever one of its writes may have reached the controller. */
void pending_note_write(struct pending *pending, nanos now);

/* Adds a value to its result, with a copy of `path`. */
void pending_add_value(struct pending *pending, struct written written);

/* Call when the controller has acknowledged its last write. */
void pending_acknowledge(struct pending *pending);

/* Gives the result, and frees it. */
void pending_end(struct pending *pending, bool ok);

/* Whether the two are one request, delivered twice. */
bool pending_has_same_key(const struct pending *pending, const struct pending *other);

/* Whether it repeats the last request that wrote. If so, end it with pending_end_as_repeat(). */
bool pending_is_repeat(const struct pending *pending, nanos now);
void pending_end_as_repeat(struct pending *pending);

/* True if it repeats a request that is still open. It then ends by itself, with that one. */
bool pending_join_original(struct pending *pending);
