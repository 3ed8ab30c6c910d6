#include "gateway/bus/line.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/bus/frame.h"
#include "gateway/bus/port.h"

/* USB adapters and device servers hand a frame over in pieces, this far apart at worst. */
#define BYTE_TIMEOUT MILLISECONDS(400)
#define SHORTEST_PROOF_OF_SILENCE MILLISECONDS(50)

/* libmodbus reads at least this much of an echoed read before it finds the CRC wrong. */
enum {
    ECHO_EVIDENCE = 5
};

struct line {
    const struct line_config *config;
    struct port port;
    uint64_t stray_bytes;
    char logged_failure[sizeof((struct port *)NULL)->failure];
};

struct line *line_create(const struct line_config *config)
{
    struct line *line = allocate(1, sizeof *line);
    line->config = config;
    return line;
}

void line_destroy(struct line *line)
{
    port_close(&line->port);
    free(line);
}

static void trace(const struct line *line, const char *what, const uint8_t *bytes, size_t length)
{
    if (!log_enabled(LOG_LEVEL_TRACE)) {
        return;
    }
    char hex[3 * FRAME_SIZE + 1] = "";
    for (size_t i = 0; i < length; i++) {
        snprintf(hex + 3 * i, sizeof hex - 3 * i, " %02x", bytes[i]);
    }
    log_line(LOG_LEVEL_TRACE, "%s: %s%s", line->config->name, what, hex);
}

static bool open_port(struct line *line)
{
    const struct line_config *config = line->config;
    if (port_open(&line->port, config)) {
        log_info("%s: opened %s", config->name, config->port);
        line->logged_failure[0] = '\0';
        return true;
    }
    if (strcmp(line->port.failure, line->logged_failure) != 0) {
        log_error("%s: %s: %s", config->name, config->port, line->port.failure);
        memcpy(line->logged_failure, line->port.failure, sizeof line->logged_failure);
    }
    return false;
}

static void lose_port(struct line *line, int error)
{
    log_error("%s: lost %s: %s", line->config->name, line->config->port, modbus_strerror(error));
    snprintf(line->port.failure, sizeof line->port.failure, "lost: %s", modbus_strerror(error));
    port_close(&line->port);
}

/* Returns how many bytes came within `patience`, or -1 if the port was lost. */
static ssize_t receive_bytes(struct line *line, uint8_t *bytes, size_t size, nanos patience)
{
    struct pollfd readable = {.fd = line->port.descriptor, .events = POLLIN};
    struct timespec timeout = {patience / SECONDS(1), patience % SECONDS(1)};
    if (ppoll(&readable, 1, &timeout, NULL) == 0) {
        return 0;
    }
    ssize_t length = read(readable.fd, bytes, size);
    if (length <= 0) {
        lose_port(line, length == 0 ? ECONNRESET : errno);
        return -1;
    }
    return length;
}

/*
 * Discards input until the line has been silent for a whole pause. Nobody knows when stray
 * bytes came, nor what a port carried before it was opened, so the pause begins again.
 */
static enum outcome wait_for_silence(struct line *line, bool just_opened)
{
    nanos pause = later(line_pause(line->config), SHORTEST_PROOF_OF_SILENCE);
    nanos give_up_at = clock_now() + line->config->timeout;
    nanos patience = just_opened ? pause : 0;
    do {
        uint8_t stray[FRAME_SIZE];
        ssize_t length = receive_bytes(line, stray, sizeof stray, patience);
        if (length <= 0) {
            return length == 0 ? OUTCOME_OK : OUTCOME_NO_PORT;
        }
        trace(line, "discarded", stray, (size_t)length);
        line->stray_bytes += (size_t)length;
        patience = pause;
    } while (clock_now() < give_up_at);
    return OUTCOME_NOISE;
}

static enum outcome swallow_echo(struct line *line, const uint8_t *request, size_t length)
{
    uint8_t echo[FRAME_SIZE];
    size_t received = 0;
    while (received < length + CRC_SIZE) {
        ssize_t more = receive_bytes(line, echo + received, length + CRC_SIZE - received,
                                     line->config->timeout);
        if (more <= 0) {
            return received == 0 ? OUTCOME_SILENCE : OUTCOME_CORRUPT;
        }
        received += (size_t)more;
    }
    return memcmp(echo, request, length) == 0 ? OUTCOME_OK : OUTCOME_CORRUPT;
}

static void set_timeouts(struct line *line, size_t request_length)
{
    /* libmodbus starts its clock before the request has left the port. */
    nanos first =
        line->config->timeout + line_wire_time(line->config, (unsigned)request_length + CRC_SIZE);
    modbus_set_response_timeout(line->port.modbus, (uint32_t)(first / SECONDS(1)),
                                (uint32_t)(first % SECONDS(1) / 1000));
    modbus_set_byte_timeout(line->port.modbus, 0, (uint32_t)(BYTE_TIMEOUT / 1000));
}

static enum outcome explain_failure(struct line *line, int error, const uint8_t *request,
                                    const uint8_t *reply)
{
    if (error != ETIMEDOUT && error < MODBUS_ENOBASE) {
        lose_port(line, error);
        return OUTCOME_SILENCE;
    }
    if (request[1] == FUNCTION_READ && memcmp(reply, request, ECHO_EVIDENCE) == 0) {
        return OUTCOME_ECHO;
    }
    return error == ETIMEDOUT && reply[0] == 0 ? OUTCOME_SILENCE : OUTCOME_CORRUPT;
}

/* libmodbus gives no length for what it rejects, so zeros at the end cannot be shown. */
static void trace_rejected(const struct line *line, const uint8_t reply[FRAME_SIZE])
{
    size_t length = FRAME_SIZE;
    while (length > 0 && reply[length - 1] == 0) {
        length--;
    }
    if (length > 0) {
        trace(line, "rejected", reply, length);
    }
}

static void receive_reply(struct line *line, struct exchange *exchange, const uint8_t *request)
{
    uint8_t reply[FRAME_SIZE] = {0};
    int length = modbus_receive_confirmation(line->port.modbus, reply);
    if (length < 0) {
        exchange->outcome = explain_failure(line, errno, request, reply);
        trace_rejected(line, reply);
    } else if (length < CRC_SIZE) {
        exchange->outcome = OUTCOME_MISMATCH; /* libmodbus gives 0 for another address */
        trace_rejected(line, reply);
    } else {
        trace(line, "<", reply, (size_t)length);
        frame_accept(exchange, reply, (size_t)length - CRC_SIZE);
    }
}

static void send_and_receive(struct line *line, struct exchange *exchange)
{
    uint8_t request[FRAME_SIZE];
    size_t length = frame_build(exchange, request);
    set_timeouts(line, length);
    modbus_set_slave(line->port.modbus, exchange->station);
    frame_append_crc(request, length);
    trace(line, ">", request, length + CRC_SIZE);
    if (modbus_send_raw_request(line->port.modbus, request, (int)length) < 0) {
        /* Some of it may have left, so this is not OUTCOME_NO_PORT. */
        lose_port(line, errno);
        exchange->outcome = OUTCOME_SILENCE;
        return;
    }
    exchange->outcome = line->config->echo ? swallow_echo(line, request, length) : OUTCOME_OK;
    if (exchange->outcome == OUTCOME_OK) {
        receive_reply(line, exchange, request);
    }
}

void line_exchange(struct line *line, struct exchange *exchange)
{
    bool was_closed = line->port.modbus == NULL;
    exchange->outcome =
        was_closed && !open_port(line) ? OUTCOME_NO_PORT : wait_for_silence(line, was_closed);
    if (exchange->outcome == OUTCOME_OK) {
        send_and_receive(line, exchange);
    }
    exchange->ended = clock_now();
}

const char *line_port_fault(const struct line *line)
{
    return line->port.modbus == NULL ? line->port.failure : NULL;
}

uint64_t line_stray_bytes(const struct line *line)
{
    return line->stray_bytes;
}
