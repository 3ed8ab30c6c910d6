#include "gateway/mqtt_client/fault.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "gateway/base/log.h"

#define REMINDER_PERIOD SECONDS(600)

enum {
    MAX_LINES_IN_PERIOD = 10
};

void fault_report(struct fault *fault, nanos now, const char *format, ...)
{
    char text[FAULT_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    if (fault->count++ == 0 || now - fault->period_began >= REMINDER_PERIOD) {
        fault->period_began = now;
        fault->lines_in_period = 0;
    } else if (fault->lines_in_period == MAX_LINES_IN_PERIOD || strcmp(text, fault->text) == 0) {
        return;
    }
    if (fault->count > 1 && fault->lines_in_period == 0) {
        log_warning("%s (%lu times so far)", text, fault->count);
    } else {
        log_warning("%s", text);
    }
    fault->lines_in_period++;
    snprintf(fault->text, sizeof fault->text, "%s", text);
}

void fault_end(struct fault *fault, const char *text)
{
    if (fault->count > 0) {
        log_info("%s", text);
        *fault = (struct fault){0};
    }
}
