#include "gateway/bus/transport/tcp_client.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/base/standstill.h"
#include "gateway/bus/transport/port.h"
#include "gateway/bus/transport/tcp_frame.h"

#define TIME_TO_CONNECT SECONDS(3)

/* The least time for the rest of a frame that has begun: TCP may have to send a piece again. */
#define DELIVERY_DELAY MILLISECONDS(400)

/* A server that has sent nothing for so long, and so many requests, may be stalled. */
#define STALL_TIME SECONDS(10)
enum {
    STALL_REQUESTS = 3,
    READS_BEFORE_TRYING_RTU = 3,
};

/* What the server has been heard to speak. */
enum framing {
    FRAMING_UNKNOWN,
    FRAMING_MODBUS_TCP,
    FRAMING_RTU,
};

struct tcp_client {
    const struct line_config *config;
    struct port port;
    bool has_hung_up; /* the port is closed by our own choice, which is no fault of the port */
    atomic_bool is_held;
    unsigned number;     /* of the last request */
    unsigned unanswered; /* how many of the last requests on this connection */
    nanos unanswered_since;
    uint64_t stray_bytes;

    enum framing framing;
    unsigned silent_reads[UINT8_MAX + 1]; /* by address, while the framing is unknown */
};

struct reply {
    uint8_t bytes[TCP_FRAME_SIZE];
    size_t length;
};

/*
 * A reset, unlike an orderly close, discards what the kernel has not delivered, even if the process
 * is killed. It also frees a server that takes one client at a time at once.
 */
static bool open_connection(struct tcp_client *client)
{
    client->unanswered = 0;
    if (!port_open(&client->port)) {
        return false;
    }
    struct linger reset = {.l_onoff = 1, .l_linger = 0};
    setsockopt(client->port.descriptor, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
    return true;
}

static void hang_up(struct tcp_client *client)
{
    client->has_hung_up = port_is_open(&client->port);
    port_close(&client->port);
}

/* False if the reply is still shorter than `length` at the deadline, or the connection is lost. */
static bool receive_up_to(struct tcp_client *client, struct reply *reply, size_t length,
                          nanos deadline)
{
    while (reply->length < length) {
        ssize_t more = port_receive(&client->port, reply->bytes + reply->length,
                                    length - reply->length, later(0, deadline - clock_now()));
        if (more <= 0) {
            return false;
        }
        reply->length += (size_t)more;
    }
    return true;
}

static nanos time_to_finish_a_frame(const struct line_config *config)
{
    return later(config->timeout, DELIVERY_DELAY);
}

/* OK for a whole frame, SILENCE if none has begun by the deadline, and otherwise CORRUPT. */
static enum outcome receive_frame(struct tcp_client *client, struct reply *reply, nanos deadline)
{
    reply->length = 0;
    if (!receive_up_to(client, reply, 1, deadline)) {
        return OUTCOME_SILENCE;
    }
    deadline = later(deadline, clock_now() + time_to_finish_a_frame(client->config));
    if (receive_up_to(client, reply, TCP_PREFIX_SIZE, deadline) &&
        tcp_frame_length(reply->bytes) > 0 &&
        receive_up_to(client, reply, tcp_frame_length(reply->bytes), deadline)) {
        client->framing = FRAMING_MODBUS_TCP;
        return OUTCOME_OK;
    }
    port_trace(&client->port, "rejected", reply->bytes, reply->length);
    client->stray_bytes += reply->length;
    return OUTCOME_CORRUPT;
}

/* Returns whether it is the late reply to an earlier request. A server answers in order. */
static bool discard(struct tcp_client *client, const struct reply *reply)
{
    port_trace(&client->port, "discarded", reply->bytes, reply->length);
    client->stray_bytes += reply->length;
    unsigned age = tcp_frame_age(reply->bytes, client->number);
    if (age >= client->unanswered) {
        return false;
    }
    client->unanswered = age;
    client->unanswered_since = clock_now();
    return true;
}

/*
 * Discards the replies that came after their time-out. Each may just have crossed a serial line, so
 * the pause begins again. False if the connection is of no more use.
 */
static bool catch_up(struct tcp_client *client, nanos pause)
{
    nanos give_up_at = clock_now() + client->config->timeout;
    nanos quiet_at = clock_now();
    do {
        struct reply reply;
        enum outcome outcome = receive_frame(client, &reply, quiet_at);
        if (outcome != OUTCOME_OK) {
            return outcome == OUTCOME_SILENCE && port_is_open(&client->port);
        }
        discard(client, &reply);
        quiet_at = clock_now() + pause;
    } while (clock_now() < give_up_at);
    return false;
}

static bool seems_stalled(const struct tcp_client *client)
{
    return client->unanswered >= STALL_REQUESTS &&
           clock_now() - client->unanswered_since >= STALL_TIME;
}

/* Many servers close a connection that is idle. As nothing has been sent yet, that is no fault. */
static bool get_ready(struct tcp_client *client, nanos pause)
{
    if (port_is_open(&client->port) && (!catch_up(client, pause) || seems_stalled(client))) {
        log_debug("%s: connecting to %s again", client->config->name, client->config->port);
        port_close(&client->port);
    }
    return port_is_open(&client->port) || open_connection(client);
}

static bool send_bytes(struct tcp_client *client, const uint8_t *bytes, size_t length)
{
    port_trace(&client->port, ">", bytes, length);
    ssize_t sent = send(client->port.descriptor, bytes, length, MSG_NOSIGNAL);
    if (sent != (ssize_t)length) {
        port_lose(&client->port, sent < 0 ? errno : ETIMEDOUT);
    }
    return port_is_open(&client->port);
}

static bool send_request(struct tcp_client *client, const struct exchange *exchange)
{
    if (client->unanswered++ == 0) {
        client->unanswered_since = clock_now();
    }
    uint8_t request[TCP_FRAME_SIZE];
    return send_bytes(client, request, tcp_frame_build(exchange, ++client->number, request));
}

/* A Modbus gateway answers only when the whole exchange has crossed its serial line. */
static nanos time_to_reply(const struct line_config *config, const struct exchange *exchange)
{
    return config->timeout + frame_duration(config, exchange->function, exchange->range.count);
}

/* After a late reply the time-out begins again, since our request was waiting behind it. */
static void receive_reply(struct tcp_client *client, struct exchange *exchange)
{
    nanos allowed = time_to_reply(client->config, exchange);
    nanos deadline = clock_now() + allowed;
    nanos last_deadline = deadline + allowed;
    do {
        struct reply reply;
        enum outcome outcome = receive_frame(client, &reply, deadline);
        if (outcome != OUTCOME_OK) {
            exchange->outcome = outcome == OUTCOME_CORRUPT ? outcome : exchange->outcome;
            return;
        }
        if (tcp_frame_age(reply.bytes, client->number) == 0) {
            port_trace(&client->port, "<", reply.bytes, reply.length);
            client->unanswered = 0;
            tcp_frame_accept(exchange, reply.bytes);
            return;
        }
        if (discard(client, &reply)) {
            deadline = earlier(clock_now() + allowed, last_deadline);
        } else {
            exchange->outcome = OUTCOME_MISMATCH; /* unless the right reply still comes */
        }
    } while (clock_now() < deadline);
}

/*
 * After a faulty reply nobody knows where the next frame begins. A write without a reply may still
 * be waiting in the server, and hanging up is the only way to ask it to drop that.
 */
static void clean_up(struct tcp_client *client, const struct exchange *exchange)
{
    if (client->unanswered > 0 && port_is_open(&client->port)) {
        port_drop_undelivered(&client->port);
    }
    if (exchange->outcome == OUTCOME_CORRUPT || exchange->outcome == OUTCOME_MISMATCH ||
        (client->unanswered > 0 && exchange->function != FUNCTION_READ)) {
        hang_up(client);
    }
}

/* Repeats a read as an RTU frame, on a connection of its own. The values are not used. */
static bool answers_in_rtu(struct tcp_client *client, struct exchange read)
{
    uint8_t request[FRAME_SIZE];
    size_t length = frame_build(&read, request);
    frame_append_crc(request, length);
    port_close(&client->port);
    if (!open_connection(client) || atomic_load(&client->is_held)) {
        return false;
    }
    struct reply reply = {0};
    if (send_bytes(client, request, length + CRC_SIZE)) {
        receive_up_to(client, &reply, FRAME_SIZE,
                      clock_now() + time_to_reply(client->config, &read));
    }
    port_close(&client->port);
    client->has_hung_up = true; /* If the server did so first, it was for our wrong frame. */
    if (reply.length > CRC_SIZE) {
        port_trace(&client->port, "<", reply.bytes, reply.length);
        frame_accept(&read, reply.bytes, reply.length - CRC_SIZE);
    }
    return exchange_was_answered(&read);
}

/*
 * Behind a device server in raw mode, controllers ignore Modbus-TCP frames as if they were off. So
 * while the server has never sent such a frame, each silent address is asked once in RTU.
 */
static void check_framing(struct tcp_client *client, const struct exchange *exchange)
{
    if (client->framing == FRAMING_UNKNOWN && exchange->function == FUNCTION_READ &&
        ++client->silent_reads[exchange->device] == READS_BEFORE_TRYING_RTU &&
        answers_in_rtu(client, *exchange)) {
        client->framing = FRAMING_RTU;
    }
    if (client->framing == FRAMING_RTU) {
        port_close(&client->port);
        client->has_hung_up = false;
        snprintf(
            client->port.fault, sizeof client->port.fault,
            "it answers RTU frames, not Modbus-TCP; write tcp:// for a device server in raw mode");
    }
}

static void run_exchange(void *endpoint, struct exchange *exchange)
{
    struct tcp_client *client = endpoint;
    client->has_hung_up = false;
    exchange->exception = 0;
    exchange->outcome = OUTCOME_NO_PORT;
    if (get_ready(client, later(exchange->pause, line_pause(client->config))) &&
        !atomic_load(&client->is_held) && !standstill_since(exchange->prepared, clock_now())) {
        exchange->outcome = OUTCOME_SILENCE;
        if (send_request(client, exchange)) {
            receive_reply(client, exchange);
            clean_up(client, exchange);
        }
    }
    if (exchange->outcome == OUTCOME_SILENCE && port_is_open(&client->port)) {
        check_framing(client, exchange);
    }
    exchange->ended = clock_now();
}

static void *create(const struct line_config *config)
{
    struct tcp_client *client = allocate(1, sizeof *client);
    client->config = config;
    client->port.config = config;
    return client;
}

static void hold(void *endpoint, bool is_held)
{
    struct tcp_client *client = endpoint;
    atomic_store(&client->is_held, is_held);
}

static struct port_status status(const void *endpoint)
{
    const struct tcp_client *client = endpoint;
    struct port_status port = {port_is_open(&client->port) || client->has_hung_up,
                               .stray_bytes = client->stray_bytes};
    memcpy(port.fault, client->port.fault, sizeof port.fault);
    return port;
}

static void destroy(void *endpoint)
{
    struct tcp_client *client = endpoint;
    port_close(&client->port);
    free(client);
}

static nanos longest_exchange(const struct line_config *config)
{
    nanos to_catch_up = config->timeout + line_pause(config);
    nanos for_a_reply = config->timeout + frame_duration(config, FUNCTION_READ, FRAME_SIZE / 2);
    nanos to_try_rtu = TIME_TO_CONNECT + for_a_reply;
    return to_catch_up + TIME_TO_CONNECT + to_try_rtu +
           2 * (for_a_reply + time_to_finish_a_frame(config));
}

const struct transport modbus_tcp_transport = {create, run_exchange, hold,
                                               status, destroy,      longest_exchange};
