#include "gateway/cli/remote/request.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/base/memory.h"
#include "gateway/cli/remote/remote.h"
#include "gateway/cli/remote/wording.h"
#include "gateway/cli/terminal.h"
#include "gateway/json/command.h"
#include "gateway/json/encode.h"

enum {
    DEFAULT_TIMEOUT_S = 30,
    MAX_TIMEOUT_S = 86400,
};

/* A request under way. */
struct errand {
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

static const char *command_name(const struct cli_request *request)
{
    return request->command != NULL ? request->command : "set";
}

/* In the form of the gateway's results, so that a script has only one to read. */
static json_t *own_result(const struct cli_request *request, const char *id,
                          const struct error *error)
{
    json_t *result = encode_object();
    tree_put(result, "time", encode_time(clock_now()));
    tree_put(result, "id", id != NULL ? encode_text(id) : json_null());
    tree_put(result, "command", encode_text(command_name(request)));
    tree_put(result, "source", encode_text("chamberctl"));
    tree_put(result, "ok", json_false());
    tree_put(result, "error/code", encode_text(error_name(error->code)));
    tree_put(result, "error/message", encode_text(error->message));
    return result;
}

/* Takes `result`. `chamber` may be NULL. */
static int print_result(const struct cli_request *request, const struct chamber_view *chamber,
                        json_t *result)
{
    static const struct chamber_view without_units = {0};
    const char *name = request->arguments->operands[0];
    bool ok = json_is_true(json_object_get(result, "ok"));
    struct words written = written_words(chamber != NULL ? chamber : &without_units, result);
    if (option_given(request->arguments, "json")) {
        print_json(json_incref(result));
    } else if (ok) {
        print_safely(stdout, "%s: %s: %s", name, command_name(request), written.text);
        putchar('\n');
    } else {
        struct words words = {""};
        words_add(&words, "%s: %s", text_at(result, "error/code"),
                  text_at(result, "error/message"));
        if (json_object_size(json_object_get(result, "values")) > 0) {
            words_add(&words, " (written before that: %s)", written.text);
        }
        fail_on(name, words.text);
    }
    json_decref(result);
    return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}

int cli_request_refuse(const struct cli_request *request, const struct error *error)
{
    json_decref(request->body);
    return print_result(request, NULL, own_result(request, NULL, error));
}

static void show_transfer(struct errand *errand, json_t *transfer)
{
    const char *state = text_at(transfer, "state");
    errand->is_loading = strcmp(state, transfer_state_name(TRANSFER_WAITING)) == 0 ||
                         strcmp(state, transfer_state_name(TRANSFER_SENDING)) == 0 ||
                         strcmp(state, transfer_state_name(TRANSFER_INSTALLING)) == 0;
    if (errand->is_loading) {
        progress_show(&errand->progress, transfer_words(transfer).text,
                      (uint16_t)json_integer_value(json_object_get(transfer, "sent")),
                      (uint16_t)json_integer_value(json_object_get(transfer, "total")));
    }
}

static void on_report(void *context, const struct report *report)
{
    struct errand *errand = context;
    const char *command = errand->request->command;
    if (report->chamber == NULL || strcmp(report->chamber, errand->chamber) != 0 ||
        report->retained || errand->result != NULL) {
        return;
    }
    if (strcmp(report->leaf, "result") == 0 &&
        strcmp(text_at(report->json, "id"), errand->id) == 0) {
        errand->result = json_incref(report->json);
    }
    if (strcmp(report->leaf, "transfer") == 0 && command != NULL &&
        strcmp(command, COMMAND_LOAD) == 0) {
        show_transfer(errand, report->json);
    }
    /* A transfer takes minutes, and the gateway ends it by itself if it gets stuck. */
    if (errand->is_loading) {
        errand->deadline = report->arrived + later(errand->timeout, VIEW_SILENCE_LIMIT);
    }
}

static bool find_chamber(struct errand *errand, struct error *error)
{
    struct remote *remote = errand->remote;
    if (!remote_connect(remote)) {
        return error_set(error, ERROR_OFFLINE, "%s", remote->failure);
    }
    if (!remote_has_chambers(remote, errand->request->arguments->operands, 1)) {
        return error_set(error, ERROR_INVALID, "%s", remote->failure);
    }
    const struct chamber_view *chamber = view_find(&remote->view, errand->chamber);
    enum liveness liveness = view_liveness(&remote->view, chamber, clock_now());
    if (liveness == LIVENESS_GATEWAY_OFFLINE || liveness == LIVENESS_UNREPORTED) {
        return error_set(error, ERROR_OFFLINE, "%s; nothing was sent", liveness_reason(liveness));
    }
    return errand->request->complete == NULL ||
           errand->request->complete(errand->request, chamber, error);
}

static bool send_command(struct errand *errand, struct error *error)
{
    const struct cli_request *request = errand->request;
    tree_put(request->body, "id", encode_text(errand->id));
    /* It must not begin after its sender has stopped waiting. */
    tree_put(request->body, "expires_s",
             json_integer(earlier(errand->timeout, REQUEST_DEFAULT_TIMEOUT) / SECONDS(1)));
    char *payload = encode_line(json_incref(request->body));
    if (strlen(payload) > COMMAND_MAX_SIZE) {
        error_set(error, ERROR_INVALID, "the command has %zu bytes; the limit is %d",
                  strlen(payload), COMMAND_MAX_SIZE);
        free(payload);
        return false;
    }
    char *leaf = text_format("%s%s", request->command != NULL ? "cmd/" : "", command_name(request));
    bool is_sent = remote_publish(errand->remote, errand->chamber, leaf, payload);
    free(leaf);
    return is_sent || error_set(error, ERROR_OFFLINE, "%s", errand->remote->failure);
}

static bool explain_silence(const struct errand *errand, struct error *error)
{
    const struct remote *remote = errand->remote;
    if (remote->is_refused) {
        return error_set(error, ERROR_FORBIDDEN, "%s", remote->failure);
    }
    const char *cause = "no result came in time";
    if (remote->is_interrupted) {
        cause = "interrupted";
    } else if (remote->failure[0] != '\0') {
        cause = remote->failure;
    } else if (remote->view.gateway != PRESENCE_ONLINE) {
        cause = "the gateway went offline";
    }
    error_set(error, ERROR_UNKNOWN_OUTCOME, "%s; the command may still take effect", cause);
    if (errand->is_loading && remote->is_interrupted) {
        error_append(error, ". To end the transfer: chamberctl profile cancel %s", errand->chamber);
    }
    return false;
}

static bool await_result(struct errand *errand, struct error *error)
{
    struct remote *remote = errand->remote;
    remote->on_report = on_report;
    remote->context = errand;
    errand->deadline = clock_now() + errand->timeout;
    bool ok = true;
    nanos gone_at = NEVER;
    while (ok && errand->result == NULL && clock_now() < earlier(errand->deadline, gone_at)) {
        ok = remote_wait(remote, earlier(errand->deadline, gone_at));
        /* A gateway that stops says `offline` first, and then has 3 s to answer what waits. */
        gone_at = remote->view.gateway == PRESENCE_ONLINE
                      ? NEVER
                      : earlier(gone_at, clock_now() + SECONDS(3));
    }
    progress_clear(&errand->progress);
    return errand->result != NULL || explain_silence(errand, error);
}

int cli_request_run(const struct cli_request *request)
{
    const struct arguments *arguments = request->arguments;
    struct errand errand = {.request = request, .chamber = arguments->operands[0]};
    long timeout_s = DEFAULT_TIMEOUT_S;
    if (option_number(arguments, "timeout", 1, MAX_TIMEOUT_S, &timeout_s)) {
        errand.remote = remote_create(arguments);
    }
    if (errand.remote == NULL) {
        json_decref(request->body);
        return EXIT_USAGE;
    }
    errand.timeout = SECONDS(timeout_s);
    random_name(errand.id);
    struct error error;
    if (!find_chamber(&errand, &error) || !send_command(&errand, &error)) {
        errand.result = own_result(request, NULL, &error);
    } else if (!await_result(&errand, &error)) {
        errand.result = own_result(request, errand.id, &error);
    }
    int status =
        print_result(request, view_find(&errand.remote->view, errand.chamber), errand.result);
    json_decref(request->body);
    remote_destroy(errand.remote);
    return status;
}
