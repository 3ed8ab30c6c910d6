#include "gateway/chamber/dispatch.h"

#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/chamber/write/guard.h"
#include "gateway/chamber/write/translate.h"

/* For the start that follows a load, on a line that other loads may fill. */
#define START_TIMEOUT SECONDS(30)

static bool is_stop(const struct dispatch *dispatch, const struct write_list *list)
{
    return write_queue_precedence(&dispatch->queue, list) == PRECEDENCE_STOP;
}

static bool may_queue(const struct dispatch *dispatch, const struct write_list *list,
                      struct error *error)
{
    bool allowed = guard_allows_all(dispatch->controller, list, error);
    /* A refusal that would stand in any case, such as a read-only point, goes before `offline`. */
    if ((allowed || error->code == ERROR_OFFLINE) &&
        !controller_check_online(dispatch->controller, error)) {
        return false;
    }
    return allowed && (is_stop(dispatch, list) || download_check_idle(&dispatch->download, error));
}

/*
 * A request that waits may be about to undo what a repeat asks for. The repeat is then queued like
 * any other, unless it would do harm to run it twice. Its job looks again when its turn comes.
 */
static bool must_queue_repeat(const struct dispatch *dispatch, const struct write_list *list)
{
    bool must = !LIST_EMPTY(&dispatch->queue.jobs) ||
                (is_stop(dispatch, list) && dispatch->download.transfer != NULL);
    for (size_t i = 0; i < list->count; i++) {
        must &= write_is_repeatable(&list->writes[i]);
    }
    return must;
}

/* Takes the writes out of `list`. */
static void submit_writes(struct dispatch *dispatch, struct pending *pending,
                          struct write_list *list, nanos now)
{
    bool stops = is_stop(dispatch, list);
    if (pending_is_repeat(pending, now) &&
        (pending->deadline < now || !must_queue_repeat(dispatch, list))) {
        pending_end_as_repeat(pending);
    } else if (!may_queue(dispatch, list, &pending->error) ||
               !write_queue_add(&dispatch->queue, pending, list)) {
        pending_end(pending, false);
    } else if (stops) {
        download_abort(&dispatch->download, "a stop ended the transfer", now);
    }
    write_list_clear(list);
}

static void on_loaded(struct download *download, struct pending *pending, nanos now)
{
    struct dispatch *dispatch = CONTAINER_OF(download, struct dispatch, download);
    if (dispatch->start.count == 0) {
        pending_end(pending, true);
        return;
    }
    dispatch->start.only_profile = controller_reading(dispatch->controller, ROLE_PROFILE_NAME);
    pending->error_prefix = "the profile was loaded, but its start failed";
    pending->deadline = now + START_TIMEOUT;
    submit_writes(dispatch, pending, &dispatch->start, now);
}

static void on_load_failed(struct download *download)
{
    write_list_clear(&CONTAINER_OF(download, struct dispatch, download)->start);
}

static void submit_load(struct dispatch *dispatch, struct pending *pending,
                        const struct request *request, nanos now)
{
    if (pending_join_original(pending)) {
        return;
    }
    if (pending_is_repeat(pending, now)) {
        pending_end_as_repeat(pending);
        return;
    }
    const struct controller *controller = dispatch->controller;
    struct encoded_profile encoded = {0};
    struct write_list start = {0};
    if (download_may_begin(&dispatch->download, &pending->error) &&
        encoded_profile_pack(&encoded, controller, request->load, &pending->error) &&
        translate_start(&start, controller, request, &encoded.profile, &pending->error) &&
        download_begin(&dispatch->download, pending, &encoded)) {
        dispatch->start = start;
        return;
    }
    encoded_profile_free(&encoded);
    write_list_clear(&start);
    download_refuse(&dispatch->download, pending, now);
}

static void submit_cancel(struct dispatch *dispatch, struct pending *pending,
                          const struct request *request, nanos now)
{
    if (pending_is_repeat(pending, now)) {
        pending_end_as_repeat(pending);
    } else if (request->count > 0) {
        refuse_argument(COMMAND_CANCEL, &request->assignments[0], &pending->error);
        pending_end(pending, false);
    } else {
        download_cancel(&dispatch->download, pending, now);
    }
}

/* One that comes too late must not even displace a request that waits, or end a transfer. */
static bool is_refused(struct pending *pending, const struct request *request, nanos now)
{
    if (request->refusal != NULL) {
        pending->error = *request->refusal;
        return true;
    }
    if (request->deadline < now && !pending_is_repeat(pending, now)) {
        error_set(&pending->error, ERROR_EXPIRED,
                  "it may have waited too long on its way here; nothing was written");
        return true;
    }
    return false;
}

void dispatch_request(struct dispatch *dispatch, const struct request *request, nanos now)
{
    bool is_block = request->kind == REQUEST_REGISTERS && request->refusal == NULL &&
                    download_has_register(&dispatch->download, request->writes[0].address);
    const char *command = request->kind == REQUEST_COMMAND            ? request->command
                          : request->kind == REQUEST_LOAD || is_block ? COMMAND_LOAD
                                                                      : "set";
    struct pending *pending = pending_open(dispatch->pending, request, command);
    struct write_list list = {0};
    if (is_refused(pending, request, now)) {
        if (request->kind == REQUEST_LOAD) {
            download_refuse(&dispatch->download, pending, now);
        } else {
            pending_end(pending, false);
        }
    } else if (is_block) {
        download_relay_block(&dispatch->download, pending, request, now);
    } else if (request->kind == REQUEST_LOAD) {
        submit_load(dispatch, pending, request, now);
    } else if (strcmp(command, COMMAND_CANCEL) == 0) {
        submit_cancel(dispatch, pending, request, now);
    } else if (translate_request(&list, dispatch->controller, request, &pending->error)) {
        submit_writes(dispatch, pending, &list, now);
    } else {
        write_list_clear(&list);
        pending_end(pending, false);
    }
}

void dispatch_open(struct dispatch *dispatch, struct load_state *load_state,
                   struct pending_list *pending)
{
    *dispatch = (struct dispatch){
        .controller = load_state->controller,
        .pending = pending,
        .queue = {.load_state = load_state},
        .download = {.state = load_state, .on_loaded = on_loaded, .on_failed = on_load_failed},
    };
}
