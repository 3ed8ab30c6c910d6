/*
 * Groups a controller's registers into fields: runs of neighbouring registers of one polling class,
 * which are always read in one piece. Also says which ranges one request may read.
 */
#pragma once

#include <stddef.h>

#include "gateway/bus/transport/exchange.h"

/* From the most often polled to the least. All but the first are the slow classes. */
enum poll_class {
    POLL_LIVE,
    POLL_STATUS,
    POLL_MODE,
    POLL_SETTINGS,
    POLL_ON_REQUEST, /* polled like a setting while some client asks for it, else not at all */
};

enum {
    POLL_CLASS_COUNT = POLL_ON_REQUEST + 1
};

/* Registers that are always read in one piece. */
struct field {
    struct range range;
    enum poll_class poll_class;
};

/* What one request may read. */
struct read_limits {
    const struct range *spans; /* ascending; a request stays inside one */
    size_t span_count;
    uint16_t max_count;
    bool aligned; /* it also stays inside one block of max_count registers */
};

bool layout_allows(const struct read_limits *limits, struct range range);

/*
 * Joins the needed fields of each class into runs, and adds POLL_ON_REQUEST fields for all
 * other registers. Returns them by ascending address; free() them.
 */
struct field *layout_fields(const struct read_limits *limits, const struct field *needs,
                            size_t need_count, size_t *field_count);
