#include "gateway/bus/schedule/periods.h"

#include "gateway/bus/transport/rtu_frame.h"

enum {
    DEVICES_AT_FULL_PACE = 8 /* with more, the long periods grow in proportion */
};

/* On a full line a due field waits for the exchange under way and a read or two of others. */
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

/* The fewest reads that cover the needed fields of some classes once. */
struct round {
    unsigned reads;
    nanos wire_time;
    nanos duration; /* with the controller's rest after each read */
};

static struct round round_of(const struct field_list *fields, const struct period_setup *setup,
                             enum poll_class first, enum poll_class last)
{
    struct round round = {0};
    struct range window = {0};
    for (size_t i = 0; i < fields->count; i++) {
        struct field field = fields->states[i].field;
        if (field.poll_class < first || field.poll_class > last ||
            !field_is_needed(&fields->states[i])) {
            continue;
        }
        struct range joined = range_joined(window, field.range);
        if (round.reads > 0 && field_list_may_grow(fields, window, joined)) {
            round.wire_time += line_wire_time(setup->line, 2U * (joined.count - window.count));
            window = joined;
        } else {
            round.reads++;
            round.wire_time += frame_duration(setup->line, FUNCTION_READ, field.range.count);
            window = field.range;
        }
    }
    round.duration = round.wire_time + round.reads * setup->poll_rest;
    return round;
}

/* Whether the status can be read as often as the live values without making those late. */
static bool status_can_keep_up(const struct field_list *fields, const struct period_setup *setup)
{
    struct round both = round_of(fields, setup, POLL_LIVE, POLL_STATUS);
    return both.reads == round_of(fields, setup, POLL_LIVE, POLL_LIVE).reads ||
           both.duration <= setup->live_period;
}

static double share_of_line(struct round round, nanos period, nanos pause)
{
    return (double)(round.wire_time + round.reads * pause) / (double)later(period, round.duration);
}

double periods_load(const struct field_list *fields, const struct period_setup *setup, nanos pause)
{
    enum poll_class last_fast = status_can_keep_up(fields, setup) ? POLL_STATUS : POLL_LIVE;
    struct round fast = round_of(fields, setup, POLL_LIVE, last_fast);
    struct round mode = round_of(fields, setup, last_fast + 1, POLL_MODE);
    struct round settings = round_of(fields, setup, POLL_SETTINGS, POLL_SETTINGS);
    return share_of_line(fast, setup->live_period, pause) +
           share_of_line(mode, classes[POLL_MODE].with_room, pause) +
           share_of_line(settings, classes[POLL_SETTINGS].with_room, pause);
}

/*
 * Whether the short periods take at most a third of the polls that the controller's rest allows.
 * With a scattered map they take more, however empty the line is.
 */
static bool has_polls_to_spare(const struct field_list *fields, const struct period_setup *setup)
{
    struct round mode = round_of(fields, setup, POLL_STATUS, POLL_MODE);
    struct round settings = round_of(fields, setup, POLL_SETTINGS, POLL_SETTINGS);
    double share = (double)mode.duration / (double)classes[POLL_MODE].with_room +
                   (double)settings.duration / (double)classes[POLL_SETTINGS].with_room;
    return share <= 1.0 / 3;
}

/* How long a due field may have to wait on a full line, behind its controller's other reads too. */
static nanos longest_wait(const struct field_list *fields, const struct period_setup *setup)
{
    nanos status = round_of(fields, setup, POLL_STATUS, POLL_STATUS).duration;
    nanos with_live = round_of(fields, setup, POLL_LIVE, POLL_STATUS).duration;
    return WAIT_FOR_LINE + later(status, earlier(with_live, 3 * setup->poll_rest));
}

struct periods periods_choose(const struct field_list *fields, const struct period_setup *setup)
{
    bool has_room = setup->line_has_room && has_polls_to_spare(fields, setup);
    nanos wait = longest_wait(fields, setup);
    nanos crowd = later((nanos)setup->devices_on_line, DEVICES_AT_FULL_PACE);
    struct periods periods = {{setup->live_period}, {setup->live_period}, {setup->live_period}};
    for (enum poll_class i = POLL_STATUS; i <= POLL_ON_REQUEST; i++) {
        periods.deadline[i] = classes[i].longest * crowd / DEVICES_AT_FULL_PACE;
        nanos period = has_room ? classes[i].with_room : periods.deadline[i];
        nanos margin = later(period / 10, has_room ? 0 : earlier(wait, period / 2));
        periods.due[i] = period - margin;
        if (i == POLL_STATUS && has_room && status_can_keep_up(fields, setup)) {
            periods.due[i] = earlier(periods.due[i], setup->live_period);
        }
        periods.latest[i] = periods.due[i] + margin;
    }
    return periods;
}
