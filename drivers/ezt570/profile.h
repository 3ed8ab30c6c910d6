/* The profile blocks of the EZT-570i and EZT-570S, which differ only in the hours of a step. */
#pragma once

#include "drivers/profile.h"

extern const struct profile_format ezt_570i_profiles;
extern const struct profile_format ezt_570s_profiles;
