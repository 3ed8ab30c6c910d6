/*
 * A Modbus gateway in front of the simulated line. It takes Modbus-TCP requests, puts them on the
 * line as RTU frames one at a time, and answers with exception 0B if no valid reply comes.
 */
#pragma once

#include "drivers/simulator/frame.h"

enum {
    SIM_TCP_PREFIX_LENGTH = 6 /* the transaction id, the protocol id and the length */
};

/* Starts zeroed but for `timeout`. */
struct sim_gateway {
    sim_time timeout; /* for the longest silence before or within a reply */
    uint8_t waiting[4096];
    size_t waiting_length;

    bool is_asking;
    uint8_t transaction[2];
    struct sim_request request;
    struct sim_frame reply;
    sim_time gives_up_at;
    sim_time answered_at;
};

/* Takes bytes from the client. False if they are not Modbus-TCP, or too many are waiting. */
bool sim_gateway_receive(struct sim_gateway *gateway, const uint8_t *bytes, size_t length);

/* The frame to put on the line now, which may be empty. `character` is the time for one byte. */
struct sim_frame sim_gateway_next_request(struct sim_gateway *gateway, sim_time character,
                                          sim_time now);

/* Takes the bytes from the line, if any, and returns those to send to the client now. */
struct sim_frame sim_gateway_advance(struct sim_gateway *gateway, const struct sim_frame *heard,
                                     sim_time now);

/* The client has gone, and its requests are dropped. */
void sim_gateway_hang_up(struct sim_gateway *gateway);
