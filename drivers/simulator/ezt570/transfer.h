/* Receiving a profile block by block, and installing it. */
#pragma once

#include "drivers/simulator/ezt570/state.h"

bool ezt_is_profile_register(int address);

/* Takes a function 16 that begins in the profile area. */
void ezt_transfer_receive(struct ezt *ezt, const struct sim_request *block,
                          struct sim_verdict *verdict);

/* The master has seen this block fail, and must begin again. */
void ezt_transfer_spoil(struct ezt *ezt, const struct sim_request *block);

/* Drops the buffer behind the master's back. Its further steps are refused without blame. */
void ezt_transfer_forget(struct ezt *ezt);

/* Loses a transfer or an installation that is under way. */
void ezt_transfer_lose_power(struct ezt *ezt);

/* Completes an installation that is due. */
void ezt_transfer_advance(struct ezt *ezt);
