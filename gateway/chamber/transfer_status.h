/* How the transfer of a profile to the controller stands, as clients see it. */
#pragma once

#include "drivers/profile.h"

enum transfer_state {
    TRANSFER_IDLE,
    TRANSFER_WAITING, /* for the controller to drop a broken transfer, or for room on the line */
    TRANSFER_SENDING,
    TRANSFER_INSTALLING,
    TRANSFER_DONE,
    TRANSFER_FAILED,
};

/* Of the transfer under way, or the last one. */
struct transfer_status {
    enum transfer_state state;
    char name[PROFILE_NAME_SIZE];
    unsigned sent; /* blocks, the header among them */
    unsigned total;
    unsigned attempt;
    bool unfinished; /* the controller may hold part of a profile; this must outlive a restart */
};

static inline const char *transfer_state_name(enum transfer_state state)
{
    static const char *const names[] = {
        [TRANSFER_IDLE] = "idle",       [TRANSFER_WAITING] = "waiting",
        [TRANSFER_SENDING] = "sending", [TRANSFER_INSTALLING] = "installing",
        [TRANSFER_DONE] = "done",       [TRANSFER_FAILED] = "failed",
    };
    return names[state];
}
