/* Ends the process on time even if a library's call never returns, such as a name look-up. */
#pragma once

#include "gateway/base/instant.h"

/* After `delay` the process says why and exits with `status`, whatever its threads are doing. */
void exit_alarm_set(nanos delay, int status);

/* Call when the stop is complete. Flushes the log. */
void exit_alarm_cancel(void);
