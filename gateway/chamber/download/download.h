/*
 * The loading of profiles into one controller, one transfer at a time. It takes the requests that
 * begin, feed and cancel a transfer, and ends them when the transfer does.
 */
#pragma once

#include "gateway/chamber/download/transfer.h"

enum {
    MAX_WAITING_CANCELS = 32
};

/* Start from zero, with the first three set. */
struct download {
    struct load_state *state;
    /* The controller holds the profile. The callee takes over the request. */
    void (*on_loaded)(struct download *download, struct pending *pending, nanos now);
    void (*on_failed)(struct download *download);

    struct transfer *transfer;                    /* under way, or NULL */
    struct pending *cancels[MAX_WAITING_CANCELS]; /* that wait for its last exchange to end */
    size_t cancel_count;
};

/* Call after each exchange with the controller. */
void download_update(struct download *download, nanos now);

/* Fails while a transfer is under way. */
bool download_check_idle(const struct download *download, struct error *error);
bool download_may_begin(const struct download *download, struct error *error);

/* Takes over both arguments, unless it returns false with pending->error. */
bool download_begin(struct download *download, struct pending *pending,
                    const struct encoded_profile *encoded);

/* Ends a load as failed, with pending->error. */
void download_refuse(struct download *download, struct pending *pending, nanos now);

/* Whether a client's write at that address is a block of a profile. */
bool download_has_register(const struct download *download, uint16_t address);

/* These two take over the request. */
void download_relay_block(struct download *download, struct pending *pending,
                          const struct request *request, nanos now);
void download_cancel(struct download *download, struct pending *pending, nanos now);

/* Ends the transfer under way, if there is one. */
void download_abort(struct download *download, const char *why, nanos now);

void download_forget_client(struct download *download, const void *client, nanos now);
