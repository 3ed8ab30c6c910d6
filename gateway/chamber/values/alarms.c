#include "gateway/chamber/values/alarms.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"

void alarms_open(struct alarms *alarms, const struct point_map *map)
{
    *alarms = (struct alarms){map, allocate(map->point_count, sizeof *alarms->words)};
}

void alarms_close(struct alarms *alarms)
{
    free(alarms->words);
}

void alarms_rebind(struct alarms *alarms, const struct point_map *old)
{
    uint16_t *old_words = alarms->words;
    alarms_open(alarms, alarms->map);
    for (size_t i = 0; i < alarms->map->point_count; i++) {
        const struct point *before = point_map_match(old, &alarms->map->points[i]);
        alarms->words[i] = before != NULL ? old_words[before - old->points] : 0;
    }
    free(old_words);
}

struct flag_names alarms_last_known(const struct alarms *alarms, const struct point *point)
{
    return point_list_names(point, alarms->words[point - alarms->map->points]);
}

static bool has_name(const struct flag_names *names, const char *name)
{
    size_t i = 0;
    while (i < names->count && strcmp(names->names[i], name) != 0) {
        i++;
    }
    return i < names->count;
}

void alarms_update(struct alarms *alarms, const struct judge *judge, const struct changes *changes,
                   void (*on_alarm)(void *owner, const char *alarm, bool active, nanos when),
                   void *owner)
{
    for (size_t i = 0; i < changes->count; i++) {
        const struct point *point = changes->points[i];
        const struct sample *sample = judge_sample(judge, point);
        if (point->row->role != ROLE_ALARMS || sample->quality != QUALITY_GOOD) {
            continue;
        }
        struct flag_names before = alarms_last_known(alarms, point);
        struct flag_names after = sample_names(point, sample);
        alarms->words[point - alarms->map->points] = (uint16_t)sample->value.number;
        for (size_t j = 0; j < after.count; j++) {
            if (!has_name(&before, after.names[j])) {
                on_alarm(owner, after.names[j], true, sample->read_at);
            }
        }
        for (size_t j = 0; j < before.count; j++) {
            if (!has_name(&after, before.names[j])) {
                on_alarm(owner, before.names[j], false, sample->read_at);
            }
        }
    }
}
