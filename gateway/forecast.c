#include "gateway/forecast.h"

#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/bus/frame.h"
#include "gateway/bus/scheduler.h"
#include "gateway/chamber/chamber.h"

#define WARM_UP SECONDS(300)
#define MEASURED_TIME SECONDS(1200)

struct subject {
    struct chamber *chamber;
    nanos first_read;
    nanos last_read;
    unsigned reads;
};

static void deny(const struct condition *condition, struct exchange *exchange)
{
    if (condition->mask != 0 &&
        range_covers(exchange->range, (struct range){condition->address, 1})) {
        exchange->words[condition->address - exchange->range.address] =
            condition->differs ? condition->value : (uint16_t)~condition->value;
    }
}

static struct range first_live_point(const struct point_map *map)
{
    const struct point *point = map->points;
    while (point->row->point_class != CLASS_LIVE) {
        point++;
    }
    return (struct range){point->address, point->words};
}

/* Answers as a controller that is ready and holds zeros. */
static void answer(struct subject *subject, struct exchange *exchange)
{
    const struct point_map *map = chamber_points(subject->chamber);
    exchange->outcome = OUTCOME_OK;
    deny(&map->model->busy, exchange);
    deny(&map->model->maintenance, exchange);
    if (exchange->ended > WARM_UP && range_covers(exchange->range, first_live_point(map))) {
        subject->first_read = subject->reads++ == 0 ? exchange->ended : subject->first_read;
        subject->last_read = exchange->ended;
    }
}

static void run(struct scheduler *scheduler, const struct bus_config *bus, struct subject *subjects)
{
    nanos now = 0;
    while (now < WARM_UP + MEASURED_TIME) {
        nanos wake_at = NEVER;
        struct exchange *exchange = scheduler_next(scheduler, now, &wake_at);
        if (exchange == NULL) {
            now = wake_at;
            continue;
        }
        now += frame_duration(&bus->line, exchange->function, exchange->range.count);
        exchange->ended = now;
        for (size_t i = 0; i < bus->chamber_count; i++) {
            if (bus->chambers[i].address == exchange->station) {
                answer(&subjects[i], exchange);
            }
        }
        scheduler_finish(scheduler);
    }
    scheduler_stop(scheduler, now);
}

void forecast_refresh(const struct bus_config *bus, nanos *intervals)
{
    struct scheduler *scheduler = scheduler_create(&bus->line, NULL, NULL);
    struct subject *subjects = allocate(bus->chamber_count, sizeof *subjects);
    for (size_t i = 0; i < bus->chamber_count; i++) {
        subjects[i].chamber =
            chamber_create(&bus->chambers[i], scheduler, (struct chamber_past){0}, 0);
    }
    run(scheduler, bus, subjects);
    for (size_t i = 0; i < bus->chamber_count; i++) {
        const struct subject *subject = &subjects[i];
        intervals[i] = subject->reads > 1
                           ? (subject->last_read - subject->first_read) / (subject->reads - 1)
                           : bus->chambers[i].poll_period;
        chamber_destroy(subject->chamber);
    }
    free(subjects);
    scheduler_destroy(scheduler);
}
