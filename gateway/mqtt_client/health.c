#include "gateway/mqtt_client/health.h"

#include <stdio.h>

void mqtt_health_note_fault(struct mqtt_health *health, nanos now, const char *what,
                            const char *reason)
{
    snprintf(health->last_fault, sizeof health->last_fault, "%s: %.200s", what, reason);
    for (char *c = health->last_fault; *c != '\0'; c++) {
        if ((unsigned char)*c < ' ' || (unsigned char)*c > '~') {
            *c = '?';
        }
    }
    health->last_fault_at = now;
}
