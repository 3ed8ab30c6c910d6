#include "gateway/frontends/http/trend.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "gateway/base/clock.h"
#include "gateway/base/memory.h"
#include "gateway/json/encode.h"

/* All that a float holds, which is more than a register does. */
#define DIGITS 6

const struct trend_span trend_spans[TREND_SPANS] = {
    {"15m", SECONDS(15 * 60) / TREND_SLOTS},
    {"3h", SECONDS(3 * 3600) / TREND_SLOTS},
    {"24h", SECONDS(24 * 3600) / TREND_SLOTS},
};

enum series {
    LOW,
    HIGH,
    SETPOINT, /* the slot's last */
    SERIES_COUNT,
};

static const char *const series_names[SERIES_COUNT] = {"low", "high", "setpoint"};

/* One of a loop's three lines on the chart. Slot n is at n % TREND_SLOTS, and is NAN if empty. */
struct curve {
    const struct point *point;
    bool was_good;
    float slots[TREND_SPANS][TREND_SLOTS];
};

/* One chamber's. */
struct trends {
    nanos started;        /* when slot 0 began */
    nanos recorded_at;    /* the latest time in them */
    struct curve *curves; /* SERIES_COUNT for each loop */
    size_t count;
};

static size_t slot_at(const struct trends *trends, size_t span, nanos when)
{
    return (size_t)(later(when - trends->started, 0) / trend_spans[span].step);
}

/* Empties the slots after `kept`, up to and including `last`. */
static void erase(float slots[TREND_SLOTS], size_t kept, size_t last)
{
    for (size_t n = last; n > kept && last - n < TREND_SLOTS; n--) {
        slots[n % TREND_SLOTS] = NAN;
    }
}

/*
 * A value is recorded for as long as it is good, so a slow line leaves no holes. Once it is not,
 * what was recorded after its last reading is erased, so that the gap begins at that reading.
 */
static void record(struct trends *trends, const struct chamber *chamber, nanos when)
{
    when = later(when, trends->recorded_at);
    for (size_t i = 0; i < trends->count; i++) {
        struct curve *curve = &trends->curves[i];
        const struct sample *sample = chamber_sample(chamber, curve->point);
        bool is_good = sample->value.kind == VALUE_NUMBER;
        nanos kept = curve->was_good && !is_good ? earlier(sample->read_at, trends->recorded_at)
                                                 : trends->recorded_at;
        for (size_t span = 0; span < TREND_SPANS; span++) {
            size_t last = slot_at(trends, span, when);
            erase(curve->slots[span], slot_at(trends, span, kept), last);
            float *slot = &curve->slots[span][last % TREND_SLOTS];
            float number = (float)sample->value.number;
            if (is_good) { /* fminf() and fmaxf() ignore a NAN */
                *slot = i % SERIES_COUNT == LOW    ? fminf(*slot, number)
                        : i % SERIES_COUNT == HIGH ? fmaxf(*slot, number)
                                                   : number;
            }
        }
        curve->was_good = is_good;
    }
    trends->recorded_at = when;
}

/* Records a change at the time of its reading, however soon the next one follows. */
static void on_samples(void *state, const struct chamber *chamber, const struct changes *changes)
{
    nanos read_at = LONG_AGO;
    for (size_t i = 0; i < changes->count; i++) {
        read_at = later(read_at, chamber_sample(chamber, changes->points[i])->read_at);
    }
    record(state, chamber, read_at);
}

static void find_points(void *owner, void *state, const struct chamber *chamber)
{
    (void)owner;
    const struct equipment *equipment = &chamber_config(chamber)->equipment;
    struct trends *trends = state;
    for (size_t i = 0; i < trends->count; i++) {
        char path[PATH_SIZE];
        snprintf(path, sizeof path, "loops/%s/%s", equipment->loops[i / SERIES_COUNT].name,
                 i % SERIES_COUNT == SETPOINT ? "setpoint" : "value");
        trends->curves[i].point = point_map_find(chamber_points(chamber), path);
        assert(trends->curves[i].point != NULL); /* every model's loops have both */
    }
}

static void on_added(void *owner, void *state, const struct chamber *chamber)
{
    const struct equipment *equipment = &chamber_config(chamber)->equipment;
    struct trends *trends = state;
    trends->started = trends->recorded_at = clock_now();
    trends->count = equipment->loop_count * SERIES_COUNT;
    trends->curves = allocate(trends->count, sizeof *trends->curves);
    find_points(owner, state, chamber);
    for (size_t i = 0; i < trends->count; i++) {
        for (size_t span = 0; span < TREND_SPANS; span++) {
            erase(trends->curves[i].slots[span], 0, TREND_SLOTS);
        }
    }
}

static void on_removed(void *owner, void *state, const struct chamber_config *config)
{
    (void)owner, (void)config;
    free(((struct trends *)state)->curves);
}

const struct subscriber trend_subscriber = {
    .state_size = sizeof(struct trends),
    .on_added = on_added,
    .on_removed = on_removed,
    .on_reconfigured = find_points,
    .events.on_samples = on_samples,
};

void trend_record_all(const struct plant *plant, nanos now)
{
    const struct chamber *chamber = NULL;
    for (size_t i = 0; (chamber = plant_next_chamber(plant, &i)) != NULL;) {
        plant_catch_up(chamber, now);
        record(plant_state(chamber, &trend_subscriber), chamber, now);
    }
}

char *trend_text(const struct chamber *chamber, size_t span, nanos now)
{
    struct trends *trends = plant_state(chamber, &trend_subscriber);
    record(trends, chamber, now);
    size_t end = slot_at(trends, span, trends->recorded_at) + 1;
    size_t first = end > TREND_SLOTS ? end - TREND_SLOTS : 0;
    json_t *tree = encode_object();
    tree_put(tree, "from", encode_time(trends->started + (nanos)first * trend_spans[span].step));
    tree_put(tree, "step_s", json_integer(trend_spans[span].step / SECONDS(1)));
    for (size_t i = 0; i < trends->count; i++) {
        json_t *numbers = encode_array();
        for (size_t n = first; n < end; n++) {
            float number = trends->curves[i].slots[span][n % TREND_SLOTS];
            json_array_append_new(numbers, isnan(number) ? json_null() : json_real((double)number));
        }
        char path[PATH_SIZE];
        snprintf(path, sizeof path, "loops/%s/%s",
                 chamber_config(chamber)->equipment.loops[i / SERIES_COUNT].name,
                 series_names[i % SERIES_COUNT]);
        tree_put(tree, path, numbers);
    }
    char *text = must_have(json_dumps(tree, JSON_COMPACT | JSON_REAL_PRECISION(DIGITS)));
    json_decref(tree);
    return text;
}
