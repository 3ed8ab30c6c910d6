/*
 * Builds Modbus-TCP requests and checks replies. A frame is an RTU frame without its CRC, behind a
 * prefix of three words: the transaction id, a zero, and the number of bytes that follow.
 */
#pragma once

#include "gateway/bus/transport/rtu_frame.h"

enum {
    TCP_PREFIX_SIZE = 6,
    TCP_FRAME_SIZE = TCP_PREFIX_SIZE + FRAME_SIZE,
};

/* `number` counts the requests, and gives this one its transaction id. Returns the length. */
size_t tcp_frame_build(const struct exchange *exchange, unsigned number,
                       uint8_t frame[TCP_FRAME_SIZE]);

/* The length of the whole frame, or 0 if this is not how a Modbus-TCP frame begins. */
size_t tcp_frame_length(const uint8_t prefix[TCP_PREFIX_SIZE]);

/* 0 if the frame has the id of request `number`, 1 if that of the request before, and so on. */
unsigned tcp_frame_age(const uint8_t prefix[TCP_PREFIX_SIZE], unsigned number);

/*
 * As frame_accept(), for a whole frame of age 0. With exception 0A or 0B, a Modbus gateway reports
 * that the controller did not answer: the outcome is then OUTCOME_SILENCE, with `exception` set.
 */
void tcp_frame_accept(struct exchange *exchange, const uint8_t *frame);
