/* A fault that may repeat for hours, logged when it starts, when it ends and now and then. */
#pragma once

#include "gateway/base/instant.h"

enum {
    FAULT_TEXT_SIZE = 512
};

/* All zero while there is no fault. */
struct fault {
    char text[FAULT_TEXT_SIZE]; /* as last logged */
    unsigned long count;
    nanos period_began;
    unsigned lines_in_period;
};

/* Logs the first report, the first of each ten minutes, and a few between if the text changes. */
__attribute__((format(printf, 3, 4))) void fault_report(struct fault *fault, nanos now,
                                                        const char *format, ...);

/* Logs `text` if there was a fault. */
void fault_end(struct fault *fault, const char *text);
