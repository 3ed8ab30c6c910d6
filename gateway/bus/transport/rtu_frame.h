/* Builds Modbus RTU requests and checks replies, without the CRC: libmodbus adds and checks that.
 */
#pragma once

#include <stddef.h>

#include "gateway/bus/transport/exchange.h"
#include "gateway/bus/transport/line_config.h"

enum {
    FRAME_SIZE = 260,
    CRC_SIZE = 2,
    HEADER_SIZE = 6,       /* device, function, address, count or value */
    READ_REPLY_HEADER = 3, /* device, function, byte count */
    EXCEPTION_FLAG = 0x80,
};

/* Returns the request's length. */
size_t frame_build(const struct exchange *exchange, uint8_t frame[FRAME_SIZE]);

/* Over a whole frame with its CRC, this is 0. */
uint16_t frame_crc(const uint8_t *bytes, size_t length);

/* Appends the CRC that libmodbus will send, for the trace and for checking an echo. */
void frame_append_crc(uint8_t frame[FRAME_SIZE], size_t length);

/* Sets the outcome from a reply, and takes its words only if every field answers the request. */
void frame_accept(struct exchange *exchange, const uint8_t *reply, size_t length);

/* From the first byte of the request to the last of the reply, with a typical turnaround. */
nanos frame_duration(const struct line_config *line, enum function function, unsigned count);
