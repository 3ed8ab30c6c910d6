/* From a delivered command to a chamber's order, and from any order's result to messages. */
#pragma once

#include "gateway/base/rate_limit.h"
#include "gateway/chamber/chamber.h"
#include "gateway/frontends/mqtt/topics.h"
#include "gateway/mqtt_client/link.h"

/* Its address is the `client` of every request from MQTT, whose senders cannot be told apart. */
struct requests {
    const char *prefix;
    const char *profile_dir; /* or NULL */
    struct link *link;
    struct log_limit response_topics;
};

/* Whatever is wrong with the command, it gets one result. */
void requests_give(struct requests *requests, struct chamber *chamber, const struct route *route,
                   const struct delivery *delivery);
