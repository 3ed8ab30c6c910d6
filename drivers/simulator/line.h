/* An RS-485 line with its controllers: bytes and the time go in, bytes and reports come out.
 *
 * A report must hold however late the simulator itself is scheduled. So a request is dated by the
 * interval in which it must have been sent, a reply's end is dated before its last byte goes out,
 * and the master's timing is not judged around a reply that a fault or our own lag disturbed. */
#pragma once

#include "drivers/simulator/controller.h"
#include "drivers/simulator/wire.h"

enum {
    SIM_MAX_CONTROLLERS = 31
};

struct sim_observer {
    void (*exchange)(void *context, const struct sim_exchange *exchange);
    void (*violation)(void *context, const struct sim_request *request,
                      const struct sim_verdict *verdict);
    void *context;
};

struct sim_line {
    struct sim_controller controllers[SIM_MAX_CONTROLLERS];
    size_t controller_count;
    bool echo;

    struct sim_observer observer;
    long baud;
    sim_time turnaround;
    sim_time frame_gap;
    struct sim_wire wire;
    sim_time next_tick;

    struct sim_frame input;
    sim_time input_earliest;
    sim_time input_seen;
    sim_time quiet_at; /* when nothing was waiting to be read */

    sim_time reply_end; /* of the last reply, or SIM_LONG_AGO if that was excused */
    bool excuse_next;   /* the master may take stale bytes for the next reply */
    bool new_master;    /* the next frame may hold the remains of the old one's */
};

/* A baud rate of 0 means that of the controllers. */
void sim_line_init(struct sim_line *line, long baud, sim_time turnaround,
                   struct sim_observer observer, sim_time now);
void sim_line_release(struct sim_line *line);

/* The line owns the controller. NULL if it does not fit on this line at this address. */
struct sim_controller *sim_line_add(struct sim_line *line, uint8_t address,
                                    const struct sim_model *model, time_t clock,
                                    struct sim_text *error);
struct sim_controller *sim_line_find(struct sim_line *line, long address);

/* Its controllers then serve a request that comes too soon. The master is blamed all the same. */
void sim_line_make_lenient(struct sim_line *line);

/* Takes all that was waiting at the port, which may be nothing. `before` and `after` are the
 * times on either side of reading it. */
void sim_line_receive(struct sim_line *line, const uint8_t *bytes, size_t length, sim_time before,
                      sim_time after);

/* Moves the chambers on and returns the bytes to write now. */
struct sim_frame sim_line_advance(struct sim_line *line, sim_time now);

/* When to receive and advance again at the latest. */
sim_time sim_line_deadline(const struct sim_line *line);

/* The master has closed the port. Whoever comes next does not answer for its exchanges. */
void sim_line_hang_up(struct sim_line *line);
