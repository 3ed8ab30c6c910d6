/* Turns the messages on `set` and `cmd` into requests, and answers on their response topics. */
#pragma once

#include "gateway/base/rate_limit.h"
#include "gateway/frontends/mqtt/reporter.h"

/* Its address is the `client` of every request from MQTT, whose senders cannot be told apart. */
struct requests {
    struct reporter *reporter;
    LIST_HEAD(, response) responses;
    struct log_limit response_topics;
    struct log_limit unknown_chambers;
};

/* Whatever is wrong with a command to a chamber that exists, it gets one result. */
void requests_submit(struct requests *requests, const struct delivery *delivery);

/* The requests that still wait go on, but get no response. */
void requests_close(struct requests *requests);
