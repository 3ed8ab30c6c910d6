#include "gateway/bus/transport/diagnosis.h"

#include <string.h>

enum {
    EXCEPTION_SIZE = READ_REPLY_HEADER + CRC_SIZE,
    SHORT_FRAME_SIZE = HEADER_SIZE + CRC_SIZE, /* a read request, or a write's acknowledgement */
    TELNET_IAC = 0xFF,
    TELNET_SB = 0xFA, /* it and the four codes above it begin a negotiation */
    SHORTEST_TEXT = 6,
    /* A second reply that comes after more exchanges than this is put down to another master. */
    EXCHANGES_TO_REPLY_TWICE = 3,
    REPLIES_TO_BLAME_AN_ADDRESS = 5,
};

struct bytes {
    const uint8_t *data;
    size_t length;
};

static bool is_frame(struct bytes bytes, size_t size)
{
    return size >= EXCEPTION_SIZE && size <= bytes.length && frame_crc(bytes.data, size) == 0;
}

/* The size of the valid reply with which the bytes begin, or 0. */
static size_t reply_size(struct bytes bytes)
{
    if (bytes.length < EXCEPTION_SIZE) {
        return 0;
    }
    unsigned function = bytes.data[1];
    size_t size = 0;
    if (function > EXCEPTION_FLAG) {
        size = EXCEPTION_SIZE;
    } else if (function >= 1 && function <= 4) {
        size = EXCEPTION_SIZE + (size_t)bytes.data[2];
    } else if (function == 5 || function == 6 || function == 15 || function == 16) {
        size = SHORT_FRAME_SIZE;
    }
    return is_frame(bytes, size) ? size : 0;
}

/* Likewise for a request. One of function 5 or 6 looks like its reply, and is taken for that. */
static size_t request_size(struct bytes bytes)
{
    if (bytes.length < SHORT_FRAME_SIZE) {
        return 0;
    }
    unsigned function = bytes.data[1];
    size_t size = 0;
    if (function >= 1 && function <= 4) {
        size = SHORT_FRAME_SIZE;
    } else if (function == 15 || function == 16) {
        size = SHORT_FRAME_SIZE + 1 + (size_t)bytes.data[HEADER_SIZE];
    }
    return is_frame(bytes, size) ? size : 0;
}

/* Whether a valid reply answers the request. */
static bool answers(const uint8_t *reply, const uint8_t request[HEADER_SIZE])
{
    if (reply[0] != request[0] || (reply[1] & ~EXCEPTION_FLAG) != request[1]) {
        return false;
    }
    return reply[1] > EXCEPTION_FLAG ||
           (reply[1] == FUNCTION_READ ? reply[2] == 2 * request[5]
                                      : memcmp(reply, request, HEADER_SIZE) == 0);
}

static uint64_t bit_for(unsigned function, unsigned count)
{
    return UINT64_C(1) << (function == FUNCTION_READ ? count % 64 : 0);
}

/* What a valid reply means that is not to the request under way. */
static enum cause judge_reply(const struct diagnosis *diagnosis, const uint8_t *reply)
{
    const struct address_history *history = &diagnosis->addresses[reply[0]];
    uint64_t could_answer =
        reply[1] > EXCEPTION_FLAG ? UINT64_MAX : bit_for(reply[1], reply[2] / 2U);
    if ((history->may_come_late & could_answer) != 0) {
        return CAUSE_LATE_REPLY;
    }
    bool is_recent = history->answered_in != 0 &&
                     diagnosis->exchanges - history->answered_in < EXCHANGES_TO_REPLY_TWICE;
    return is_recent && answers(reply, history->request) ? CAUSE_SHARED_ADDRESS
                                                         : CAUSE_FOREIGN_REPLY;
}

/* Looks for valid frames at every offset. `request` is the one under way, or NULL. */
static enum cause judge_frames(struct diagnosis *diagnosis, struct exchange *exchange,
                               const uint8_t *request, struct bytes bytes)
{
    enum cause gravest = CAUSE_UNKNOWN;
    for (size_t at = 0, size = 0; at<bytes.length; at += size> 0 ? size : 1) {
        struct bytes rest = {bytes.data + at, bytes.length - at};
        struct address_history *history = &diagnosis->addresses[rest.data[0]];
        size_t as_reply = reply_size(rest);
        size = as_reply > 0 ? as_reply : request_size(rest);
        const uint8_t *unanswered = history->unanswered != 0 ? history->request : NULL;
        const uint8_t *own = request != NULL ? request : unanswered;
        enum cause cause = CAUSE_UNKNOWN;
        if (as_reply > 0 && request != NULL && answers(rest.data, request)) {
            bool follows_idle_level = at > 0 && (rest.data[-1] == 0 || rest.data[-1] == UINT8_MAX);
            cause = follows_idle_level ? CAUSE_LEADING_BYTE : CAUSE_DAMAGE;
        } else if (as_reply > 0) {
            cause = judge_reply(diagnosis, rest.data);
        } else if (size > 0 && (own == NULL || memcmp(rest.data, own, HEADER_SIZE) != 0)) {
            cause = CAUSE_FOREIGN_REQUEST;
            history->answered_in = 0; /* the next reply from there is to the other master */
        }
        if (cause == CAUSE_SHARED_ADDRESS) {
            history->distrust = REPLIES_TO_TRUST;
            exchange->shared_address = rest.data[0];
        }
        gravest = cause > gravest ? cause : gravest;
    }
    return gravest;
}

static bool begins_with(struct bytes bytes, const char *text)
{
    return bytes.length >= strlen(text) && memcmp(bytes.data, text, strlen(text)) == 0;
}

static bool is_text(struct bytes bytes)
{
    for (size_t i = 0; i < bytes.length; i++) {
        uint8_t byte = bytes.data[i];
        if ((byte < ' ' || byte > '~') && (byte == 0 || strchr("\t\n\r\033", byte) == NULL)) {
            return false;
        }
    }
    /* Noise can repeat one printable byte. */
    return bytes.length >= SHORTEST_TEXT &&
           memcmp(bytes.data, bytes.data + 1, bytes.length - 1) != 0;
}

static enum cause judge_protocol(struct bytes bytes)
{
    const uint8_t *data = bytes.data;
    /* The options of a terminal or of RFC 2217 are all below 64, unlike the noise of an idle line.
     */
    if (bytes.length >= 3 && data[0] == TELNET_IAC && data[1] >= TELNET_SB &&
        data[1] != TELNET_IAC && data[2] < 64) {
        return CAUSE_TELNET;
    }
    if (bytes.length > 8 && data[2] == 0 && data[3] == 0 && data[4] == 0 &&
        data[5] == bytes.length - 6) {
        return CAUSE_MODBUS_TCP;
    }
    if (begins_with(bytes, "SSH-") || begins_with(bytes, "HTTP/")) {
        return CAUSE_OTHER_SERVICE;
    }
    if (begins_with(bytes, "AT") && data[bytes.length - 1] == '\r') {
        return CAUSE_MODEM_COMMAND;
    }
    if (!is_text(bytes)) {
        return CAUSE_UNKNOWN;
    }
    return data[0] == ':' && data[bytes.length - 1] == '\n' ? CAUSE_MODBUS_ASCII : CAUSE_TEXT;
}

/* Whether the bytes become the reply once `lost` bytes of its start are put back. */
static bool can_be_mended(const uint8_t *request, struct bytes bytes, size_t lost, bool is_telnet)
{
    uint8_t mended[FRAME_SIZE] = {request[0], request[1],
                                  request[1] == FUNCTION_READ ? 2 * request[5] : request[2]};
    size_t length = lost;
    for (size_t i = 0; i < bytes.length && length < FRAME_SIZE; i++) {
        mended[length++] = bytes.data[i];
        i += is_telnet && bytes.data[i] == TELNET_IAC; /* Telnet sends it twice */
    }
    return reply_size((struct bytes){mended, length}) > 0 && answers(mended, request);
}

/* For bytes that came in place of the reply, and hold no valid frame. */
static enum cause judge_wreck(const uint8_t *request, struct bytes bytes)
{
    if (can_be_mended(request, bytes, 0, true)) {
        return CAUSE_TELNET;
    }
    for (size_t lost = 1; lost <= READ_REPLY_HEADER; lost++) {
        if (can_be_mended(request, bytes, lost, false)) {
            return CAUSE_START_LOST;
        }
    }
    const uint8_t *data = bytes.data;
    if (data[0] == request[0] && (bytes.length == 1 || (data[1] & ~EXCEPTION_FLAG) == request[1])) {
        size_t size = request[1] == FUNCTION_READ ? EXCEPTION_SIZE + 2U * request[5]
                                                  : (size_t)SHORT_FRAME_SIZE;
        bool is_exception = bytes.length > 1 && data[1] > EXCEPTION_FLAG;
        return bytes.length < (is_exception ? EXCEPTION_SIZE : size) ? CAUSE_END_LOST
                                                                     : CAUSE_DAMAGE;
    }
    if (bytes.length > 1 && (data[0] ^ request[0]) == UINT8_MAX &&
        (data[1] ^ request[1]) == UINT8_MAX) {
        return CAUSE_INVERTED;
    }
    for (size_t i = 0; i < bytes.length; i++) {
        if (data[i] != 0 && data[i] != UINT8_MAX) {
            return CAUSE_GARBAGE;
        }
    }
    return CAUSE_STUCK_LEVEL;
}

static enum cause judge(struct diagnosis *diagnosis, struct exchange *exchange,
                        const uint8_t *request, struct bytes bytes)
{
    enum cause cause = judge_frames(diagnosis, exchange, request, bytes);
    if (cause != CAUSE_UNKNOWN) {
        return cause;
    }
    cause = judge_protocol(bytes);
    if (cause != CAUSE_UNKNOWN) {
        diagnosis->other_protocol = cause;
        return cause;
    }
    return request != NULL && bytes.length > 0 ? judge_wreck(request, bytes) : CAUSE_UNKNOWN;
}

void diagnose_strays(struct diagnosis *diagnosis, struct exchange *exchange, const uint8_t *bytes,
                     size_t length)
{
    enum cause cause = judge(diagnosis, exchange, NULL, (struct bytes){bytes, length});
    exchange->overheard = cause > exchange->overheard ? cause : exchange->overheard;
}

/* Two controllers that answer at the same moment damage the replies of their address alone. */
static void compare_addresses(struct diagnosis *diagnosis, struct exchange *exchange)
{
    bool is_same = exchange->device == diagnosis->damaged_address;
    diagnosis->others_replies += !is_same && exchange_was_answered(exchange);
    if (exchange->cause != CAUSE_DAMAGE && exchange->cause != CAUSE_GARBAGE) {
        return;
    }
    if (!is_same) {
        diagnosis->damaged_address = exchange->device;
        diagnosis->damaged_replies = 0;
        diagnosis->others_replies = 0;
    }
    if (++diagnosis->damaged_replies >= REPLIES_TO_BLAME_AN_ADDRESS &&
        diagnosis->others_replies >= REPLIES_TO_BLAME_AN_ADDRESS) {
        exchange->cause = CAUSE_DAMAGE_AT_ONE_ADDRESS;
    }
}

void diagnose_exchange(struct diagnosis *diagnosis, struct exchange *exchange, const uint8_t *bytes,
                       size_t length)
{
    struct address_history *history = &diagnosis->addresses[exchange->device];
    uint8_t request[FRAME_SIZE];
    frame_build(exchange, request);
    bool was_answered = exchange_was_answered(exchange);
    if (was_answered) {
        diagnosis->other_protocol = CAUSE_UNKNOWN;
        history->distrust -= history->distrust > 0;
    } else {
        exchange->cause = length > 0
                              ? judge(diagnosis, exchange, request, (struct bytes){bytes, length})
                              : diagnosis->other_protocol;
        history->unanswered |= bit_for(exchange->function, exchange->range.count);
        history->may_come_late |= history->unanswered;
        if (length > 0 && history->distrust > 0) {
            history->distrust = REPLIES_TO_TRUST; /* the two replies may have collided */
        }
    }
    if (exchange->outcome == OUTCOME_OK) {
        /* This may have been the late reply to an equal request, with its own still to come. */
        history->may_come_late = history->unanswered;
        history->unanswered = 0;
    }
    compare_addresses(diagnosis, exchange);
    diagnosis->exchanges++;
    history->answered_in = was_answered ? diagnosis->exchanges : 0;
    memcpy(history->request, request, HEADER_SIZE);
}
