/*
 * Decides how often each class of a controller's fields is read. The slow classes have short
 * periods on a line with room, and long ones on a crowded line, which leaves more for live values.
 */
#pragma once

#include "gateway/bus/schedule/field_state.h"
#include "gateway/bus/transport/line_config.h"

/* What the periods depend on, apart from the fields. */
struct period_setup {
    const struct line_config *line;
    nanos live_period;
    nanos poll_rest; /* see struct pace */
    bool line_has_room;
    size_t devices_on_line;
};

/* For each class, counted from a field's last read. */
struct periods {
    nanos due[POLL_CLASS_COUNT];      /* it falls due */
    nanos latest[POLL_CLASS_COUNT];   /* it should have been read, after its wait for the line */
    nanos deadline[POLL_CLASS_COUNT]; /* its long period, which is the one promised, is over */
};

struct periods periods_choose(const struct field_list *fields, const struct period_setup *setup);

/* The share of the line that the fields would take with the short periods. */
double periods_load(const struct field_list *fields, const struct period_setup *setup, nanos pause);
