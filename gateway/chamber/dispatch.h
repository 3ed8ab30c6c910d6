/*
 * Takes each of a chamber's requests to a write job or to the download, and keeps the two from
 * getting in each other's way.
 */
#pragma once

#include "gateway/chamber/download/download.h"
#include "gateway/chamber/write/write_queue.h"

struct dispatch {
    struct controller *controller;
    struct pending_list *pending;
    struct write_queue queue;
    struct download download;
    struct write_list start; /* to follow the load that is under way; may be empty */
};

void dispatch_open(struct dispatch *dispatch, struct load_state *load_state,
                   struct pending_list *pending);

void dispatch_request(struct dispatch *dispatch, const struct request *request, nanos now);
