/* Faults that a user has lined up for one controller's coming exchanges. */
#pragma once

#include "drivers/simulator/frame.h"
#include "drivers/simulator/text.h"

enum sim_fault_kind {
    SIM_NO_FAULT,
    SIM_FAULT_LATE,
    SIM_FAULT_CORRUPT,
    SIM_FAULT_DROP,
    SIM_FAULT_LOSE,
    SIM_FAULT_EXCEPTION,
    SIM_FAULT_BYTE_BEFORE,
    SIM_FAULT_BYTE_AFTER,
    SIM_FAULT_FRAME_BEFORE,
    SIM_FAULT_FRAME_AFTER,
    SIM_FAULT_FILL,
    SIM_FAULT_APPLY_LATE,
    SIM_FAULT_CLAMP,
    SIM_FAULT_IGNORE,
};

struct sim_fault {
    enum sim_fault_kind kind;
    const char *name;
    long arguments[2];
    long function; /* 0 for any */
    long first_register;
    long last_register;
    long skip;  /* matching exchanges to let pass first */
    long count; /* and then to strike */
};

/* Starts zeroed. */
struct sim_faults {
    struct sim_fault waiting[16];
    size_t count;
};

/* Adds the fault described by "KIND [ARGUMENT...] [FILTER=VALUE...]". */
bool sim_faults_add(struct sim_faults *faults, char *words, struct sim_text *error);

/* Uses up the oldest fault that strikes this request. Its kind is SIM_NO_FAULT if none does. */
struct sim_fault sim_faults_take(struct sim_faults *faults, const struct sim_request *request);

/* Does to a reply's bytes what the fault does. Returns whether it added any. */
bool sim_fault_mangle(const struct sim_fault *fault, const struct sim_request *request,
                      struct sim_frame *reply);
