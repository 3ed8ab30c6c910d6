/* A connection to the broker that keeps a view of one gateway. Its calls block. */
#pragma once

#include <uv.h>

#include "gateway/cli/remote/target.h"
#include "gateway/cli/remote/view.h"
#include "gateway/mqtt_client/inbox.h"

enum {
    RANDOM_NAME_SIZE = 24, /* the longest client id that every broker takes */
    FAILURE_SIZE = 2 * REASON_SIZE,
};

struct remote {
    struct view view;
    char failure[FAILURE_SIZE]; /* why the connection is of no more use; empty while it is */
    bool is_interrupted;        /* by SIGINT or SIGTERM */
    bool is_refused; /* the failure is that the broker would not take what was published */

    /* If set, called for each message once the view has taken it. */
    void (*on_report)(void *context, const struct report *report);
    void *context;

    /* The rest is private. */
    struct config *config;
    struct mqtt_config mqtt;
    char client_id[RANDOM_NAME_SIZE];
    char *prefix;
    json_t *gateways; /* the prefixes that have a status, while `prefix` is NULL */
    struct session *session;
    size_t unanswered;    /* subscriptions */
    nanos last_replay_at; /* of a retained message */
    struct inbox inbox;
    uv_loop_t loop;
    uv_async_t wakeup;
    uv_timer_t timer;
    uv_signal_t signals[2];
};

/* Connects to nothing yet. NULL after telling of wrong usage or configuration. */
struct remote *remote_create(const struct arguments *arguments);
void remote_destroy(struct remote *remote);

/* Also after a failure. Returns once the view has what the broker retains; false with `failure`. */
bool remote_connect(struct remote *remote);

/* Returns after the next news, or at `deadline`. False once it has failed or is interrupted. */
bool remote_wait(struct remote *remote, nanos deadline);

/* Takes `payload`. False if it has surely not left. */
bool remote_publish(struct remote *remote, const char *chamber, const char *leaf, char *payload);

/* Whether the view has any chamber, and each of those named. False with `failure`. */
bool remote_has_chambers(struct remote *remote, char *const *names, size_t count);

/* One that no other run has. */
void random_name(char name[RANDOM_NAME_SIZE]);
