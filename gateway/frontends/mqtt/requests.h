/* Turns the messages on `set` and `cmd` into requests, and answers on their response topics. */
#pragma once

#include "gateway/base/rate_limit.h"
#include "gateway/frontends/mqtt/topics.h"
#include "gateway/mqtt_client/link.h"
#include "gateway/plant/plant.h"

/* Its address is the `client` of every request from MQTT, whose senders cannot be told apart. */
struct requests {
    const char *prefix;
    struct link *link;
    struct plant *plant;
    LIST_HEAD(, response) responses;
    struct log_limit response_topics;
    struct log_limit unknown_chambers;
};

/* Whatever is wrong with a command to a chamber that exists, it gets one result. */
void requests_submit(struct requests *requests, const struct delivery *delivery);

/* The requests that still wait go on, but get no response. */
void requests_close(struct requests *requests);
