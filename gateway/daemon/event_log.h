/* Logs a chamber's comings and goings, its alarms, and every request with its outcome. */
#pragma once

#include "gateway/base/rate_limit.h"
#include "gateway/chamber/chamber.h"

/* Give each chamber a copy of its own to observe with. */
struct journal {
    struct chamber_observer observer;
    enum transfer_state transfer_state; /* as last logged */
    struct rate_limit idle_requests;    /* lines for those that wrote nothing */
};

void journal_open(struct journal *journal);
