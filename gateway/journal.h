/* Logs a chamber's comings and goings, its alarms, and every order with its outcome. */
#pragma once

#include "gateway/chamber/chamber.h"

/* Give each chamber a copy of its own to observe with. */
struct journal {
    struct chamber_observer observer;
    enum transfer_state transfer_state; /* as last logged */
};

void journal_open(struct journal *journal);
