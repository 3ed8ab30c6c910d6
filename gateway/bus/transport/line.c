#include "gateway/bus/transport/line.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/base/standstill.h"
#include "gateway/bus/transport/diagnosis.h"
#include "gateway/bus/transport/port.h"

/* USB adapters and device servers hand a frame over in pieces, and may hold one back this long. */
#define DELIVERY_DELAY MILLISECONDS(400)
#define SHORTEST_PROOF_OF_SILENCE MILLISECONDS(50)
#define TIME_TO_OPEN SECONDS(3)

/* A device server that has passed nothing on for so long, and so many requests, may be stalled. */
#define STALL_TIME SECONDS(10)
enum {
    STALL_REQUESTS = 3
};

/* How many bytes of an echoed request libmodbus has read, at least, when it reports a bad CRC. */
enum {
    READ_ECHO_EVIDENCE = 5,
    BLOCK_ECHO_EVIDENCE = 8,
};

/* libmodbus gives no length for what it rejects, so its buffer is filled with this beforehand. */
enum {
    UNWRITTEN = 0xA5
};

/* Bytes that were not the expected reply, for the diagnosis. What does not fit is dropped. */
struct heard {
    uint8_t bytes[2 * FRAME_SIZE];
    size_t length;
};

struct line {
    const struct line_config *config;
    struct port port;
    atomic_bool is_held;
    bool hears_itself; /* an echo came although `echo` is off, and no read has succeeded since */
    uint64_t stray_bytes;
    unsigned silences; /* in a row */
    nanos silent_since;
    struct diagnosis diagnosis;
};

struct line *line_create(const struct line_config *config)
{
    struct line *line = allocate(1, sizeof *line);
    line->config = config;
    line->port.config = config;
    return line;
}

void line_destroy(struct line *line)
{
    port_close(&line->port);
    free(line);
}

/* Unlike port_await_input(), false if the far end has only hung up. */
static bool has_more_input(const struct line *line)
{
    int waiting = 0;
    return ioctl(line->port.descriptor, FIONREAD, &waiting) == 0 && waiting > 0;
}

static nanos proof_of_silence(const struct line_config *config)
{
    return later(line_pause(config), SHORTEST_PROOF_OF_SILENCE);
}

static void keep(struct heard *heard, const uint8_t *bytes, size_t length)
{
    size_t room = sizeof heard->bytes - heard->length;
    length = length < room ? length : room;
    memcpy(heard->bytes + heard->length, bytes, length);
    heard->length += length;
}

/* Takes input that begins within `timeout`, until the line has been silent for `pause`. */
static enum outcome drain(struct line *line, struct heard *heard, nanos timeout, nanos pause)
{
    nanos give_up_at = clock_now() + line->config->timeout;
    do {
        uint8_t stray[FRAME_SIZE];
        ssize_t length = port_receive(&line->port, stray, sizeof stray, timeout);
        if (length <= 0) {
            return length == 0 ? OUTCOME_OK : OUTCOME_NO_PORT;
        }
        port_trace(&line->port, "discarded", stray, (size_t)length);
        line->stray_bytes += (size_t)length;
        keep(heard, stray, (size_t)length);
        timeout = pause;
    } while (clock_now() < give_up_at);
    return OUTCOME_NOISE;
}

/*
 * Discards input until the line has been silent for a whole pause. Nobody knows when stray
 * bytes came, nor what a port carried before it was opened, so the pause begins again.
 */
static enum outcome wait_for_silence(struct line *line, struct exchange *exchange, bool just_opened)
{
    nanos pause = later(exchange->pause, proof_of_silence(line->config));
    struct heard strays = {0};
    enum outcome outcome = drain(line, &strays, just_opened ? pause : 0, pause);
    diagnose_strays(&line->diagnosis, exchange, strays.bytes, strays.length);
    return outcome;
}

/* For a whole frame. With a time-out for each byte, a trickle of noise could last minutes. */
static nanos frame_timeout(const struct line_config *config, nanos wire_time)
{
    return wire_time + later(config->timeout, DELIVERY_DELAY);
}

/*
 * Reads and drops the adapter's echo of the request; `size` includes the CRC. A frame that has only
 * the request's address and function is the reply, and shows that the adapter does not echo.
 */
static enum outcome swallow_echo(struct line *line, const uint8_t *request, size_t size,
                                 struct heard *heard)
{
    const struct line_config *config = line->config;
    nanos give_up_at = clock_now() + frame_timeout(config, line_wire_time(config, (unsigned)size));
    uint8_t echo[FRAME_SIZE];
    size_t received = 0;
    ssize_t more = 0;
    do {
        received += (size_t)more;
        more = received < size ? port_receive(&line->port, echo + received, size - received,
                                              later(0, give_up_at - clock_now()))
                               : 0;
    } while (more > 0);
    if (received == 0) {
        return OUTCOME_SILENCE;
    }
    if (received == size && memcmp(echo, request, size) == 0) {
        return OUTCOME_OK;
    }
    port_trace(&line->port, "rejected", echo, received);
    keep(heard, echo, received);
    bool is_reply = received > 2 && memcmp(echo, request, 2) == 0 && echo[2] != request[2];
    return is_reply ? OUTCOME_ECHO : OUTCOME_CORRUPT;
}

/* Call once the reply has begun to arrive. Returns how many bytes were read. */
static size_t receive_frame(struct line *line, struct exchange *exchange, uint8_t reply[FRAME_SIZE])
{
    const struct line_config *config = line->config;
    nanos timeout =
        frame_timeout(config, frame_duration(config, exchange->function, exchange->range.count));
    /* With the byte time-out off, libmodbus applies the response time-out to the whole frame. */
    modbus_set_byte_timeout(line->port.modbus, 0, 0);
    modbus_set_response_timeout(line->port.modbus, (uint32_t)(timeout / SECONDS(1)),
                                (uint32_t)(timeout % SECONDS(1) / 1000));
    memset(reply, UNWRITTEN, FRAME_SIZE);
    int length = modbus_receive_confirmation(line->port.modbus, reply);
    if (length >= CRC_SIZE) {
        port_trace(&line->port, "<", reply, (size_t)length);
        frame_accept(exchange, reply, (size_t)length - CRC_SIZE);
        return (size_t)length;
    }
    if (length >= 0) {
        exchange->outcome = OUTCOME_MISMATCH; /* libmodbus gives 0 for another address */
    } else if (errno == ETIMEDOUT || errno >= MODBUS_ENOBASE) {
        exchange->outcome = OUTCOME_CORRUPT;
    } else {
        port_lose(&line->port, errno);
        exchange->outcome = OUTCOME_SILENCE;
    }
    size_t size = FRAME_SIZE;
    while (size > 0 && reply[size - 1] == UNWRITTEN) {
        size--;
    }
    port_trace(&line->port, "rejected", reply, size);
    return size;
}

/*
 * Whether what came back is the request itself. The echo of a function 6 write is identical to its
 * acknowledgement, so there the answer rests on what earlier requests have shown.
 */
static bool is_echo(const struct line *line, const struct exchange *exchange,
                    const uint8_t *request, const uint8_t *reply)
{
    if (exchange->function == FUNCTION_WRITE) {
        return exchange->outcome == OUTCOME_OK && line->hears_itself;
    }
    size_t evidence =
        exchange->function == FUNCTION_READ ? READ_ECHO_EVIDENCE : BLOCK_ECHO_EVIDENCE;
    return exchange->outcome != OUTCOME_OK && memcmp(reply, request, evidence) == 0;
}

static void receive_reply(struct line *line, struct exchange *exchange, const uint8_t *request,
                          size_t size, struct heard *heard)
{
    const struct line_config *config = line->config;
    /* The request is still on its way out of the port, so its wire time is added. */
    if (!port_await_input(&line->port, line_wire_time(config, (unsigned)size) + config->timeout)) {
        exchange->outcome = OUTCOME_SILENCE;
        return;
    }
    uint8_t reply[FRAME_SIZE];
    keep(heard, reply, receive_frame(line, exchange, reply));
    if (!config->echo && is_echo(line, exchange, request, reply)) {
        exchange->outcome = OUTCOME_ECHO;
        line->hears_itself = true;
    } else if (exchange->function == FUNCTION_READ && exchange->outcome == OUTCOME_OK) {
        line->hears_itself = false;
    }
}

static void send_and_receive(struct line *line, struct exchange *exchange, struct heard *heard)
{
    uint8_t request[FRAME_SIZE];
    size_t length = frame_build(exchange, request);
    size_t size = length + CRC_SIZE;
    modbus_set_slave(line->port.modbus, exchange->device);
    frame_append_crc(request, length);
    port_trace(&line->port, ">", request, size);
    if (modbus_send_raw_request(line->port.modbus, request, (int)length) < 0) {
        /* Some of it may have been sent, so this is not OUTCOME_NO_PORT. */
        port_lose(&line->port, errno);
        exchange->outcome = OUTCOME_SILENCE;
        return;
    }
    exchange->outcome = line->config->echo ? swallow_echo(line, request, size, heard) : OUTCOME_OK;
    if (exchange->outcome == OUTCOME_OK) {
        receive_reply(line, exchange, request, size, heard);
    }
}

/*
 * Runs the exchange, and takes in what follows the reply: the rest of a bad one, or a second one.
 * After a good reply it waits for more only at a shared address, so a healthy line loses no time.
 */
static void send_and_diagnose(struct line *line, struct exchange *exchange)
{
    nanos pause = later(SHORTEST_PROOF_OF_SILENCE, line_wire_time(line->config, 4));
    bool was_shared = address_is_shared(&line->diagnosis, exchange->device);
    struct heard heard = {0};
    send_and_receive(line, exchange, &heard);
    bool was_answered = exchange_was_answered(exchange);
    if (!was_answered && heard.length > 0 && port_is_open(&line->port)) {
        drain(line, &heard, pause, pause);
    }
    diagnose_exchange(&line->diagnosis, exchange, heard.bytes, heard.length);
    if (!was_answered) {
        return;
    }
    if (was_shared || has_more_input(line)) {
        heard.length = 0;
        drain(line, &heard, line->config->timeout, pause);
        diagnose_strays(&line->diagnosis, exchange, heard.bytes, heard.length);
    }
    if (address_is_shared(&line->diagnosis, exchange->device)) {
        exchange->outcome = OUTCOME_MISMATCH; /* nobody knows whose reply it was */
        exchange->cause = CAUSE_SHARED_ADDRESS;
    }
}

/* Reconnects to a stalled device server. If all the controllers are just off, that does no harm. */
static void hang_up_if_stalled(struct line *line, nanos now)
{
    if (line->config->host != NULL && line->silences >= STALL_REQUESTS &&
        now - line->silent_since >= STALL_TIME) {
        log_debug("%s: nothing has come from %s for a while; connecting again", line->config->name,
                  line->config->port);
        port_close(&line->port);
        line->silences = 0;
    }
}

static void note_silence(struct line *line, nanos began)
{
    if (line->silences++ == 0) {
        line->silent_since = began;
    }
    port_drop_undelivered(&line->port);
}

static void exchange_quietly(void *endpoint, struct exchange *exchange)
{
    struct line *line = endpoint;
    nanos began = clock_now();
    exchange->cause = exchange->overheard = CAUSE_UNKNOWN;
    exchange->shared_address = 0;
    hang_up_if_stalled(line, began);
    bool was_closed = !port_is_open(&line->port);
    exchange->outcome = was_closed && !port_open(&line->port)
                            ? OUTCOME_NO_PORT
                            : wait_for_silence(line, exchange, was_closed);
    if (atomic_load(&line->is_held) || standstill_since(exchange->prepared, clock_now())) {
        exchange->outcome = OUTCOME_NO_PORT;
    }
    if (exchange->outcome == OUTCOME_OK && exchange->function != FUNCTION_READ &&
        address_is_shared(&line->diagnosis, exchange->device)) {
        exchange->outcome = OUTCOME_NOISE; /* both controllers would obey */
        exchange->cause = CAUSE_SHARED_ADDRESS;
    }
    if (exchange->outcome == OUTCOME_OK) {
        send_and_diagnose(line, exchange);
    }
    if (exchange->cause == CAUSE_SHARED_ADDRESS && exchange->shared_address == 0) {
        exchange->shared_address = exchange->device;
    }
    if (exchange->outcome == OUTCOME_SILENCE && port_is_open(&line->port)) {
        note_silence(line, began);
    } else {
        line->silences = 0;
    }
    exchange->ended = clock_now();
}

void line_exchange(struct line *line, struct exchange *exchange)
{
    exchange_quietly(line, exchange);
    if (!port_is_open(&line->port)) {
        log_error("%s: %s", line->config->port, line->port.fault);
    }
}

void line_hold(struct line *line, bool is_held)
{
    atomic_store(&line->is_held, is_held);
}

struct port_status line_port_status(const struct line *line)
{
    struct port_status port = {port_is_open(&line->port), .stray_bytes = line->stray_bytes};
    memcpy(port.fault, line->port.fault, sizeof port.fault);
    return port;
}

nanos line_longest_exchange(const struct line_config *config)
{
    nanos for_silence = config->timeout + proof_of_silence(config);
    nanos for_a_frame = frame_timeout(config, line_wire_time(config, FRAME_SIZE));
    /* Silence before and after; the echo, the start of the reply, and its end. */
    return TIME_TO_OPEN + 2 * for_silence + 3 * for_a_frame;
}

static void *create(const struct line_config *config)
{
    return line_create(config);
}

static void hold(void *line, bool is_held)
{
    line_hold(line, is_held);
}

static struct port_status status(const void *line)
{
    return line_port_status(line);
}

static void destroy(void *line)
{
    line_destroy(line);
}

const struct transport rtu_transport = {create, exchange_quietly, hold,
                                        status, destroy,          line_longest_exchange};
