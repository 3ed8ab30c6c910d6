/* A file in `state_dir` that exists while a chamber's transfer may be unfinished. */
#pragma once

#include "gateway/chamber/chamber.h"

struct transfer_mark {
    struct chamber_observer observer;
    const char *folder; /* NULL without a state_dir */
    char *file;
    bool is_set;
};

/* Without a folder nothing is known of the run before, so `is_set` begins as true. */
void transfer_mark_open(struct transfer_mark *mark, const char *folder, const char *chamber_name);

void transfer_mark_close(struct transfer_mark *mark);
