/* What the gateway subscribes to, and whether the broker has granted it. */
#pragma once

#include "gateway/base/rate_limit.h"
#include "gateway/mqtt_client/session.h"

struct subscriptions {
    const struct mqtt_config *config;
    size_t answered;
    bool commands_refused;
    struct log_limit commands, home_assistant;
};

void subscriptions_request(struct subscriptions *subscriptions, struct session *session);

/* Takes the next EVENT_SUBSCRIBED's `failure`, and logs it. True if it was the last. */
bool subscriptions_take_answer(struct subscriptions *subscriptions, const char *failure);
