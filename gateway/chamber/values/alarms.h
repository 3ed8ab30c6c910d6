/*
 * Remembers which alarms were active when each alarm register was last read, and reports changes.
 * Only a good sample can clear an alarm, so the memory outlasts an outage.
 */
#pragma once

#include "gateway/chamber/values/judge.h"

struct alarms {
    const struct point_map *map;
    uint16_t *words; /* one for each point */
};

void alarms_open(struct alarms *alarms, const struct point_map *map);
void alarms_close(struct alarms *alarms);

/* Call once the map's points have replaced those of `old`. */
void alarms_rebind(struct alarms *alarms, const struct point_map *old);

/* Calls `on_alarm` for each alarm that has become active or has cleared. */
void alarms_update(struct alarms *alarms, const struct judge *judge, const struct changes *changes,
                   void (*on_alarm)(void *owner, const char *alarm, bool active, nanos when),
                   void *owner);

struct flag_names alarms_last_known(const struct alarms *alarms, const struct point *point);
