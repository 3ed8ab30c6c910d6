/* The requests that begin, feed and end a transfer. Private to chamber/. */
#pragma once

#include "gateway/chamber/request.h"

/* Whether these writes begin in the profile area. */
bool load_takes_write(const struct chamber *chamber, const struct register_write *writes,
                      size_t count);

void load_relay_block(struct chamber *chamber, const struct request *request,
                      const struct register_write *writes, size_t count, nanos now);

void load_cancel(struct chamber *chamber, const struct request *request,
                 const struct assignment *arguments, size_t count, nanos now);
