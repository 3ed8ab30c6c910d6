/*
 * One chamber's write jobs, and what a new request does to those that wait. The aim is that the
 * chamber ends where its user last said: a number replaces older ones for the same point, a stop or
 * a switch-off goes first, and a full queue drops its oldest job.
 */
#pragma once

#include "gateway/chamber/write/write_job.h"

/* Start from zero, with `load_state` set. */
struct write_queue {
    struct load_state *load_state;
    LIST_HEAD(, write_job) jobs;
};

enum precedence {
    PRECEDENCE_NONE,
    PRECEDENCE_SWITCH_OFF, /* it only switches events off, and goes before other requests */
    PRECEDENCE_STOP, /* it stops a profile or switches the chamber off, so it also ends a load or a
                        start */
};

enum precedence write_queue_precedence(const struct write_queue *queue,
                                       const struct write_list *list);

/*
 * Takes over `pending`, and the writes out of `list`. The controller must be online. If no room can
 * be made, it takes nothing and returns false with pending->error.
 */
bool write_queue_add(struct write_queue *queue, struct pending *pending, struct write_list *list);

/* See write_list_rebind(). */
void write_queue_rebind(struct write_queue *queue);
