/* The record of one request and what became of it. */
#pragma once

#include "drivers/simulator/frame.h"

enum sim_outcome {
    SIM_DONE,
    SIM_IGNORED,   /* acknowledged without effect */
    SIM_EXCEPTION, /* refused aloud */
    SIM_REJECTED,  /* refused in silence */
    SIM_UNHEARD,   /* too soon, or while the controller owed a late reply */
    SIM_COLLIDED,
    SIM_LOST,
    SIM_POWERED_OFF,
    SIM_ABSENT,
};

struct sim_exchange {
    struct sim_request request;
    enum sim_outcome outcome;
    const char *fault; /* or NULL */
    bool replied;
    sim_time reply_end;
};
