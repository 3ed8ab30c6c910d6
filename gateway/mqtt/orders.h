/* From a delivered command to a chamber's order, and from any order's result to messages. */
#pragma once

#include "gateway/chamber/order.h"
#include "gateway/mqtt/fault.h"
#include "gateway/mqtt/link.h"
#include "gateway/mqtt/topics.h"

/* Its address is the `client` of every order from MQTT, whose senders cannot be told apart. */
struct orders {
    const char *prefix;
    const char *profile_dir; /* or NULL */
    struct link *link;
    struct fault response_topics;
};

/* Whatever is wrong with the command, it gets one result. */
void orders_give(struct orders *orders, struct chamber *chamber, const struct route *route,
                 const struct delivery *delivery);

/* For every result, also of other front ends' orders. */
void orders_answer(struct orders *orders, const struct chamber *chamber,
                   const struct result *result);
