/*
 * Notices when the gateway has not run for a while: the process was stopped, the machine was
 * suspended, or the event loop was stuck. What waited through such a standstill looks new when it
 * is read at last, so whoever takes a request or a reply from a buffer asks here.
 *
 * There is one record for the process. Until standstill_watch() it knows of no standstill.
 */
#pragma once

#include <stdbool.h>

#include "gateway/base/instant.h"

#define STANDSTILL_AFTER SECONDS(3)

enum {
    STANDSTILL_CHECK_MS = 250
};

/* Forgets the past. From now on the loop's thread must check every STANDSTILL_CHECK_MS. */
void standstill_watch(nanos now);

/* Notes that the loop runs, and logs a standstill that thereby ends. Loop thread only. */
void standstill_check(nanos now);

/* Whether one has ended since `instant`, or has yet to be ended by a check. Any thread. */
bool standstill_since(nanos instant, nanos now);

/*
 * Whether something that arrives over TCP now may have been sent during the last one. A suspended
 * machine receives nothing, and the sender's pauses between its attempts grow to two minutes.
 */
bool standstill_may_delay_tcp(nanos now);
