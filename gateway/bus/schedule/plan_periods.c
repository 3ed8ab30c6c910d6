/* The part of plan.h that decides how often each class is read. */
#include "gateway/bus/schedule/plan_state.h"
#include "gateway/bus/transport/rtu_frame.h"

enum {
    DEVICES_AT_FULL_PACE = 8
};

/* On a full line: the exchange under way, and a read or two of other controllers. */
#define WAIT_FOR_LINE MILLISECONDS(900)

static const struct {
    nanos with_room;
    nanos longest;
} classes[] = {
    [POLL_STATUS] = {SECONDS(5), SECONDS(10)},
    [POLL_MODE] = {SECONDS(5), SECONDS(30)},
    [POLL_SETTINGS] = {SECONDS(20), SECONDS(120)},
    [POLL_ON_REQUEST] = {SECONDS(20), SECONDS(120)},
};

/* The fewest reads that cover the classes from `first` to `last`. */
struct round {
    unsigned reads;
    nanos wire_time;
};

static struct round round_of(const struct plan *plan, enum poll_class first, enum poll_class last)
{
    struct round round = {0};
    struct range window = {0};
    for (size_t i = 0; i < plan->count; i++) {
        struct field field = plan->entries[i].field;
        if (field.poll_class < first || field.poll_class > last ||
            plan->entries[i].wanted_until != NEVER) {
            continue;
        }
        struct range joined = range_joined(window, field.range);
        if (round.reads > 0 && plan_may_grow(plan, window, joined)) {
            round.wire_time += line_wire_time(plan->line, 2U * (joined.count - window.count));
            window = joined;
        } else {
            round.reads++;
            round.wire_time += frame_duration(plan->line, FUNCTION_READ, field.range.count);
            window = field.range;
        }
    }
    return round;
}

static nanos shortest_period(struct round round)
{
    return round.wire_time + round.reads * POLL_SPACING;
}

/* Whether reading the status with every live read leaves the live values on time. */
static bool status_rides_along(const struct plan *plan)
{
    struct round both = round_of(plan, POLL_LIVE, POLL_STATUS);
    return both.reads == round_of(plan, POLL_LIVE, POLL_LIVE).reads ||
           shortest_period(both) <= plan->setup.live_period;
}

static double share_of_line(nanos pause, struct round round, nanos period)
{
    nanos cost = round.wire_time + round.reads * pause;
    return (double)cost / (double)later(period, shortest_period(round));
}

double plan_load(const struct plan *plan, nanos pause)
{
    enum poll_class last_fast = status_rides_along(plan) ? POLL_STATUS : POLL_LIVE;
    return share_of_line(pause, round_of(plan, POLL_LIVE, last_fast), plan->setup.live_period) +
           share_of_line(pause, round_of(plan, last_fast + 1, POLL_MODE),
                         classes[POLL_MODE].with_room) +
           share_of_line(pause, round_of(plan, POLL_SETTINGS, POLL_SETTINGS),
                         classes[POLL_SETTINGS].with_room);
}

/* However empty the line, a controller with a scattered map has few polls to spare. */
static bool has_polls_to_spare(const struct plan *plan)
{
    double share = (double)shortest_period(round_of(plan, POLL_STATUS, POLL_MODE)) /
                       (double)classes[POLL_MODE].with_room +
                   (double)shortest_period(round_of(plan, POLL_SETTINGS, POLL_SETTINGS)) /
                       (double)classes[POLL_SETTINGS].with_room;
    return share <= 1.0 / 3;
}

/* How long a due field may have to wait on a full line, behind its controller's other reads too. */
static nanos longest_wait(const struct plan *plan)
{
    nanos status = shortest_period(round_of(plan, POLL_STATUS, POLL_STATUS));
    nanos with_live = shortest_period(round_of(plan, POLL_LIVE, POLL_STATUS));
    return WAIT_FOR_LINE + later(status, earlier(with_live, 3 * POLL_SPACING));
}

static nanos longest_period(const struct plan *plan, enum poll_class poll_class)
{
    nanos crowd = later((nanos)plan->devices_on_line, DEVICES_AT_FULL_PACE);
    return classes[poll_class].longest * crowd / DEVICES_AT_FULL_PACE;
}

void plan_choose_periods(struct plan *plan)
{
    bool line_has_room = plan->line_has_room && has_polls_to_spare(plan);
    nanos wait = longest_wait(plan);
    for (enum poll_class i = POLL_STATUS; i <= POLL_ON_REQUEST; i++) {
        nanos period = line_has_room ? classes[i].with_room : longest_period(plan, i);
        plan->margins[i] = later(period / 10, line_has_room ? 0 : earlier(wait, period / 2));
        plan->periods[i] = period - plan->margins[i];
    }
    plan->periods[POLL_LIVE] = plan->setup.live_period;
    if (line_has_room && status_rides_along(plan)) {
        plan->periods[POLL_STATUS] = earlier(plan->periods[POLL_STATUS], plan->setup.live_period);
    }
    for (enum poll_class i = POLL_STATUS; i <= POLL_ON_REQUEST; i++) {
        plan->slacks[i] = longest_period(plan, i) - plan->periods[i];
    }
}

void plan_set_periods(struct plan *plan, bool line_has_room, size_t devices_on_line)
{
    plan->line_has_room = line_has_room;
    plan->devices_on_line = devices_on_line;
    plan_choose_periods(plan);
}
