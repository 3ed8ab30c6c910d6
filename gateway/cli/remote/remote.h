/* A connection to the broker that keeps a view of one gateway. Its calls block. */
#pragma once

#include <uv.h>

#include "gateway/cli/remote/broker_options.h"
#include "gateway/cli/remote/view.h"
#include "gateway/mqtt_client/inbox.h"

enum {
    RANDOM_NAME_SIZE = 24, /* the longest client id that every broker takes */
};

struct remote {
    struct view view;
    struct text failure; /* why the connection failed; empty while it works */
    bool is_interrupted; /* by SIGINT or SIGTERM */
    bool is_refused;     /* the failure is that the broker refused a published message */

    /* If set, called for each message once the view has taken it. */
    void (*on_message)(void *context, const struct view_message *message);
    void *context;

    /* The rest is private. */
    struct config *config;
    struct mqtt_config mqtt;
    char client_id[RANDOM_NAME_SIZE];
    char *prefix;
    json_t *gateways; /* the prefixes that have a status, while `prefix` is NULL */
    struct session *session;
    size_t pending_subscriptions;
    nanos last_retained_at;
    struct inbox inbox;
    uv_loop_t loop;
    uv_async_t wakeup;
    uv_timer_t timer;
    uv_signal_t signals[2];
};

static inline bool remote_has_failed(const struct remote *remote)
{
    return remote->failure.text[0] != '\0';
}

/* Does not connect yet. NULL after reporting wrong usage or a wrong configuration. */
struct remote *remote_create(const struct arguments *arguments);
void remote_destroy(struct remote *remote);

/* Connects or reconnects, and waits for the retained messages. False with `failure`. */
bool remote_connect(struct remote *remote);

/* Returns after the next event, or at `deadline`. False once it has failed or is interrupted. */
bool remote_wait(struct remote *remote, nanos deadline);

/* Takes `payload`. False only if it was certainly not sent. */
bool remote_publish(struct remote *remote, const char *chamber, const char *subtopic,
                    char *payload);

/* Whether the view has any chamber, and each of those named. False with `failure`. */
bool remote_has_chambers(struct remote *remote, char *const *names, size_t count);

/* For the client id and the id of a command. */
void random_name(char name[RANDOM_NAME_SIZE]);
