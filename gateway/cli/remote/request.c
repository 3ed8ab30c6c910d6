#include "gateway/cli/remote/request.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/cli/remote/describe.h"
#include "gateway/cli/remote/remote.h"
#include "gateway/cli/terminal.h"
#include "gateway/json/command.h"
#include "gateway/json/encode.h"

enum {
    DEFAULT_TIMEOUT_S = 30,
    MAX_TIMEOUT_S = 86400,
};

/* A request under way. */
struct pending_request {
    const struct cli_request *request;
    struct remote *remote;
    const char *chamber;
    char id[RANDOM_NAME_SIZE];
    nanos timeout;
    nanos deadline;
    bool is_loading; /* its profile is being transferred */
    struct progress progress;
    json_t *result;
};

/* A failure that chamberctl found itself, shaped like the gateway's results for scripts' sake. */
static json_t *own_result(const struct cli_request *request, const char *id,
                          const struct error *error)
{
    return json_pack("{s:o, s:s?, s:s, s:s, s:b, s:{s:s, s:o}}", "time", encode_time(clock_now()),
                     "id", id, "command", request->command, "source", "chamberctl", "ok", false,
                     "error", "code", error_name(error->code), "message",
                     encode_text(error->message));
}

/* Takes `result`. `chamber` may be NULL. */
static int print_result(const struct cli_request *request, const struct chamber_view *chamber,
                        json_t *result)
{
    const char *name = request->arguments->operands[0];
    bool ok = json_is_true(json_object_get(result, "ok"));
    if (option_given(request->arguments, "json")) {
        print_json(result);
    } else if (ok) {
        print_line(stdout, "%s: %s: %s", name, request->command,
                   describe_result(chamber, result).text);
    } else {
        print_error(name, describe_result(chamber, result).text);
    }
    json_decref(result);
    return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}

int cli_request_refuse(const struct cli_request *request, const struct error *error)
{
    json_decref(request->body);
    return print_result(request, NULL, own_result(request, NULL, error));
}

static void show_transfer(struct pending_request *pending, json_t *transfer)
{
    const char *state = text_at(transfer, "state");
    pending->is_loading = strcmp(state, transfer_state_name(TRANSFER_WAITING)) == 0 ||
                          strcmp(state, transfer_state_name(TRANSFER_SENDING)) == 0 ||
                          strcmp(state, transfer_state_name(TRANSFER_INSTALLING)) == 0;
    if (pending->is_loading) {
        progress_show(&pending->progress, describe_transfer(transfer).text,
                      (uint16_t)json_integer_value(json_object_get(transfer, "sent")),
                      (uint16_t)json_integer_value(json_object_get(transfer, "total")));
    }
}

static void on_message(void *context, const struct view_message *message)
{
    struct pending_request *pending = context;
    const char *command = pending->request->command;
    if (message->chamber == NULL || strcmp(message->chamber, pending->chamber) != 0 ||
        message->retained || pending->result != NULL) {
        return;
    }
    if (strcmp(message->subtopic, "result") == 0 &&
        strcmp(text_at(message->json, "id"), pending->id) == 0) {
        pending->result = json_incref(message->json);
    }
    if (strcmp(message->subtopic, "transfer") == 0 && strcmp(command, COMMAND_LOAD) == 0) {
        show_transfer(pending, message->json);
    }
    /* A transfer takes minutes, and the gateway ends it by itself if it gets stuck. */
    if (pending->is_loading) {
        pending->deadline = message->arrived + later(pending->timeout, VIEW_SILENCE_LIMIT);
    }
}

static bool find_chamber(struct pending_request *pending, struct error *error)
{
    struct remote *remote = pending->remote;
    if (!remote_connect(remote)) {
        return error_set(error, ERROR_OFFLINE, "%s", remote->failure.text);
    }
    if (!remote_has_chambers(remote, pending->request->arguments->operands, 1)) {
        return error_set(error, ERROR_INVALID, "%s", remote->failure.text);
    }
    const struct chamber_view *chamber = view_find(&remote->view, pending->chamber);
    enum liveness liveness = view_liveness(&remote->view, chamber, clock_now());
    if (liveness == LIVENESS_GATEWAY_OFFLINE || liveness == LIVENESS_UNREPORTED) {
        return error_set(error, ERROR_OFFLINE, "%s; nothing was sent", liveness_reason(liveness));
    }
    return pending->request->complete == NULL ||
           pending->request->complete(pending->request, chamber, error);
}

static bool send_command(struct pending_request *pending, struct error *error)
{
    const struct cli_request *request = pending->request;
    tree_put(request->body, "id", encode_text(pending->id));
    /* The gateway must not begin the command after chamberctl has stopped waiting for it. */
    tree_put(request->body, "expires_s",
             json_integer(earlier(pending->timeout, REQUEST_DEFAULT_TIMEOUT) / SECONDS(1)));
    char *payload = encode_line(json_incref(request->body));
    if (strlen(payload) > COMMAND_MAX_SIZE) {
        error_set(error, ERROR_INVALID, "the command has %zu bytes; the limit is %d",
                  strlen(payload), COMMAND_MAX_SIZE);
        free(payload);
        return false;
    }
    struct text subtopic =
        text_of("%s%s", strcmp(request->command, "set") != 0 ? "cmd/" : "", request->command);
    bool is_sent = remote_publish(pending->remote, pending->chamber, subtopic.text, payload);
    return is_sent || error_set(error, ERROR_OFFLINE, "%s", pending->remote->failure.text);
}

static bool explain_missing_result(const struct pending_request *pending, struct error *error)
{
    const struct remote *remote = pending->remote;
    if (remote->is_refused) {
        return error_set(error, ERROR_FORBIDDEN, "%s", remote->failure.text);
    }
    const char *cause = "no result came in time";
    if (remote->is_interrupted) {
        cause = "interrupted";
    } else if (remote_has_failed(remote)) {
        cause = remote->failure.text;
    } else if (remote->view.gateway != PRESENCE_ONLINE) {
        cause = "the gateway went offline";
    }
    error_set(error, ERROR_UNKNOWN_OUTCOME, "%s; the command may still take effect", cause);
    if (pending->is_loading && remote->is_interrupted) {
        error_append(error, ". To end the transfer: chamberctl profile cancel %s",
                     pending->chamber);
    }
    return false;
}

static bool await_result(struct pending_request *pending, struct error *error)
{
    struct remote *remote = pending->remote;
    remote->on_message = on_message;
    remote->context = pending;
    pending->deadline = clock_now() + pending->timeout;
    bool ok = true;
    nanos gone_at = NEVER;
    while (ok && pending->result == NULL && clock_now() < earlier(pending->deadline, gone_at)) {
        ok = remote_wait(remote, earlier(pending->deadline, gone_at));
        /* A gateway that stops says `offline` first, and then has 3 s to answer what waits. */
        gone_at = remote->view.gateway == PRESENCE_ONLINE
                      ? NEVER
                      : earlier(gone_at, clock_now() + SECONDS(3));
    }
    progress_clear(&pending->progress);
    return pending->result != NULL || explain_missing_result(pending, error);
}

int cli_request_run(const struct cli_request *request)
{
    const struct arguments *arguments = request->arguments;
    struct pending_request pending = {.request = request, .chamber = arguments->operands[0]};
    long timeout_s = DEFAULT_TIMEOUT_S;
    if (option_number(arguments, "timeout", 1, MAX_TIMEOUT_S, &timeout_s)) {
        pending.remote = remote_create(arguments);
    }
    if (pending.remote == NULL) {
        json_decref(request->body);
        return EXIT_USAGE;
    }
    pending.timeout = SECONDS(timeout_s);
    random_name(pending.id);
    struct error error;
    if (!find_chamber(&pending, &error) || !send_command(&pending, &error)) {
        pending.result = own_result(request, NULL, &error);
    } else if (!await_result(&pending, &error)) {
        pending.result = own_result(request, pending.id, &error);
    }
    int status =
        print_result(request, view_find(&pending.remote->view, pending.chamber), pending.result);
    json_decref(request->body);
    remote_destroy(pending.remote);
    return status;
}
