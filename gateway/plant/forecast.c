#include "gateway/plant/forecast.h"

#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/bus/schedule/scheduler.h"
#include "gateway/bus/transport/rtu_frame.h"

#define WARM_UP SECONDS(300)
#define MEASURED_TIME SECONDS(1200)

/* For each chamber, in a forecast that the running gateway waits for. */
#define QUICK_EXCHANGES 120

struct tally {
    nanos first_read;
    nanos last_read;
    unsigned reads;
};

struct subject {
    struct chamber *chamber;
    struct tally *tallies; /* one for each point */
};

/* Puts a word into the reply with which `condition` does not hold. */
static void deny(const struct condition *condition, struct exchange *exchange)
{
    if (condition->mask != 0 &&
        range_covers(exchange->range, (struct range){condition->address, 1})) {
        exchange->words[condition->address - exchange->range.address] =
            condition->differs ? condition->value : (uint16_t)~condition->value;
    }
}

static void count_read(struct subject *subject, const struct exchange *exchange)
{
    const struct point_map *map = chamber_points(subject->chamber);
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        struct tally *tally = &subject->tallies[i];
        if (point->row->point_class == CLASS_LIVE &&
            range_covers(exchange->range, (struct range){point->address, point->words})) {
            tally->first_read = tally->reads++ == 0 ? exchange->ended : tally->first_read;
            tally->last_read = exchange->ended;
        }
    }
}

/* That of the live point which is read least often. */
static nanos mean_interval(const struct subject *subject)
{
    nanos longest = 0;
    for (size_t i = 0; i < chamber_points(subject->chamber)->point_count; i++) {
        const struct tally *tally = &subject->tallies[i];
        if (tally->reads > 1) {
            longest = later(longest, (tally->last_read - tally->first_read) / (tally->reads - 1));
        }
    }
    return longest > 0 ? longest : chamber_config(subject->chamber)->poll_period;
}

/* Answers as a controller that is ready and holds zeros. */
static void answer(struct subject *subject, struct exchange *exchange, bool is_measured)
{
    const struct point_map *map = chamber_points(subject->chamber);
    exchange->outcome = OUTCOME_OK;
    deny(&map->model->busy, exchange);
    deny(&map->model->maintenance, exchange);
    if (is_measured) {
        count_read(subject, exchange);
    }
}

static void run(struct scheduler *scheduler, const struct bus_config *bus, struct subject *subjects,
                size_t max_exchanges)
{
    nanos now = 0;
    for (size_t done = 0; now < WARM_UP + MEASURED_TIME && done < max_exchanges;) {
        nanos wake_at = NEVER;
        struct exchange *exchange = scheduler_next(scheduler, now, &wake_at);
        if (exchange == NULL) {
            now = wake_at;
            continue;
        }
        now += frame_duration(&bus->line, exchange->function, exchange->range.count);
        exchange->ended = now;
        done++;
        for (size_t i = 0; i < bus->chamber_count; i++) {
            if (bus->chambers[i].address == exchange->device) {
                answer(&subjects[i], exchange, now > WARM_UP || done > max_exchanges / 3);
            }
        }
        scheduler_finish(scheduler);
    }
    scheduler_stop(scheduler, now);
}

static void simulate(const struct bus_config *bus, size_t max_exchanges, nanos *intervals)
{
    struct scheduler *scheduler = scheduler_create(&bus->line, NULL, NULL);
    struct subject *subjects = allocate(bus->chamber_count, sizeof *subjects);
    for (size_t i = 0; i < bus->chamber_count; i++) {
        subjects[i].chamber =
            chamber_create(&bus->chambers[i], scheduler, (struct chamber_past){0}, 0);
        subjects[i].tallies =
            allocate(chamber_points(subjects[i].chamber)->point_count, sizeof(struct tally));
    }
    run(scheduler, bus, subjects, max_exchanges);
    for (size_t i = 0; i < bus->chamber_count; i++) {
        intervals[i] = mean_interval(&subjects[i]);
        chamber_destroy(subjects[i].chamber, WARM_UP + MEASURED_TIME);
        free(subjects[i].tallies);
    }
    free(subjects);
    scheduler_destroy(scheduler);
}

void forecast_refresh(const struct bus_config *bus, nanos *intervals)
{
    simulate(bus, SIZE_MAX, intervals);
}

void forecast_set_stale_ages(const struct line_config *line, struct chamber *const *chambers,
                             size_t count, nanos now)
{
    struct bus_config bus = {*line, allocate(count, sizeof *bus.chambers), count};
    for (size_t i = 0; i < count; i++) {
        bus.chambers[i] = *chamber_config(chambers[i]);
        bus.chambers[i].poll_period = earlier(bus.chambers[i].poll_period, FAST_POLL_PERIOD);
    }
    nanos *rounds = allocate(count, sizeof *rounds);
    simulate(&bus, QUICK_EXCHANGES * count, rounds);
    for (size_t i = 0; i < count; i++) {
        chamber_expect_refresh(chambers[i], rounds[i], now);
    }
    free(rounds);
    free(bus.chambers);
}
