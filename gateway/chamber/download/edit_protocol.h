/* Replaces the controller's profile by editing it in place, a register at a time. */
#pragma once

#include "gateway/chamber/download/transfer.h"

extern const struct protocol edit_protocol;
