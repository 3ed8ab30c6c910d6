/*
 * What a broker does not accept, and how the link finds that out. It does no I/O.
 *
 * A broker of MQTT 5 announces its limits when it accepts a connection. It may refuse the
 * connection first, because of the Last Will, and on 3.1.1 it only hangs up. In both cases the link
 * connects once with MQTT 5 and no will, just to read them. If that tells nothing, a limit on size
 * is inferred from the message that is in flight each time that the broker hangs up.
 */
#pragma once

#include "gateway/base/rate_limit.h"
#include "gateway/mqtt_client/message.h"

struct broker_limits {
    size_t in_flight;
    size_t packet_size;
    unsigned keepalive_s;
    bool lacks_qos_1;
    bool lacks_retain;
};

/* For a broker that has not said. 20 messages in flight are Mosquitto's default. */
#define ASSUMED_LIMITS ((struct broker_limits){20, SIZE_MAX, .keepalive_s = 15})

/* Logs the limits that take a guarantee away from clients. */
void broker_limits_log(struct broker_limits limits, struct log_limit *fault, nanos now);

/* Starts zeroed. */
struct size_finder {
    size_t largest_accepted; /* on this connection */
    unsigned hang_ups;       /* in a row, each with a suspect in flight */
    size_t too_large;        /* the smallest size that is known to be; 0 if none is */
    struct log_limit fault;
};

/*
 * Call when a connection has ended. Returns whether the size of a message in flight may have been
 * the cause, and sets `too_large` if that has happened too often to be chance.
 */
bool size_finder_note_loss(struct size_finder *finder, const struct message_queue *in_flight,
                           nanos now);
