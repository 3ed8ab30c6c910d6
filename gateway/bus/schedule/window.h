/*
 * Chooses the window, the registers that one poll reads. The pause after a reply costs more than
 * the registers do, so the read for a due field also takes the fields near it that would otherwise
 * soon need a read of their own.
 */
#pragma once

#include "gateway/bus/schedule/periods.h"

struct window {
    struct range range;
    bool live;       /* it refreshes live values */
    bool on_request; /* only a client wants it, so its failure says nothing of the controller */
};

/* The best window that holds the field with the index `due`. */
struct window window_choose(const struct field_list *fields, const struct periods *periods,
                            size_t due, nanos now);
