/* Decides what is fresh and what has changed, and tells the observers. */
#include <string.h>

#include "gateway/chamber/internal.h"

/* Ten seconds are promised; one is left for the way to the subscriber. */
#define STATE_HEARTBEAT SECONDS(9)

/* A backstop: however crowded the line, a live value this much overdue is not shown. */
#define LONGEST_DELAY SECONDS(120)

struct changes {
    bool state;
    bool settings;
};

bool chamber_is_online(const struct chamber *chamber)
{
    return chamber->notified.online;
}

uint64_t chamber_seq(const struct chamber *chamber)
{
    return chamber->notified.seq;
}

enum chamber_mode chamber_mode(const struct chamber *chamber)
{
    return chamber->notified.mode;
}

struct value chamber_value(const struct chamber *chamber, const struct point *point)
{
    return chamber->notified.values[point - chamber->map->points];
}

static enum chamber_mode current_mode(const struct chamber *chamber)
{
    const struct model *model = chamber->config->model;
    if (chamber_shows(chamber, &model->maintenance)) {
        return MODE_MAINTENANCE;
    }
    bool loading = chamber_is_loading(chamber) || chamber_shows(chamber, &model->busy);
    return loading ? MODE_LOADING : MODE_READY;
}

static struct value current_value(const struct chamber *chamber, const struct point *point,
                                  nanos now)
{
    nanos read_at = image_read_at(chamber->image, point->address);
    bool overdue = point->row->point_class == CLASS_LIVE &&
                   now - read_at > chamber->config->poll_period + LONGEST_DELAY;
    if (overdue || (point->row->measured && read_at < chamber->thawed_at)) {
        return (struct value){.kind = VALUE_NULL};
    }
    return chamber_decode(chamber, point);
}

/* NEVER for a register that is not polled as a live one, or not known. */
static nanos live_reading_at(const struct chamber *chamber, uint16_t address,
                             enum point_class point_class)
{
    if (point_class != CLASS_LIVE ||
        (!chamber->was_running &&
         span_holds(chamber->config->model->of_a_running_profile, address))) {
        return NEVER;
    }
    nanos read_at = image_read_at(chamber->image, address);
    return read_at != LONG_AGO ? read_at : NEVER;
}

static nanos oldest_live_reading(const struct chamber *chamber)
{
    nanos oldest = NEVER;
    for (size_t i = 0; i < chamber->map->point_count; i++) {
        const struct point *point = &chamber->map->points[i];
        oldest = earlier(oldest, live_reading_at(chamber, point->address, point->row->point_class));
        if (point->also != 0) {
            oldest = earlier(oldest,
                             live_reading_at(chamber, point->also, point->row->also.point_class));
        }
    }
    return oldest != NEVER ? oldest : chamber->notified.live_read_at;
}

static struct changes take_values(struct chamber *chamber, nanos now)
{
    struct notified *notified = &chamber->notified;
    struct changes changes = {.state = notified->mode != current_mode(chamber)};
    notified->mode = current_mode(chamber);
    notified->live_read_at = oldest_live_reading(chamber);
    for (size_t i = 0; i < chamber->map->point_count; i++) {
        const struct point *point = &chamber->map->points[i];
        struct value value = current_value(chamber, point, now);
        if (!value_equal(&value, &notified->values[i])) {
            notified->values[i] = value;
            *(point_is_setting(point) ? &changes.settings : &changes.state) = true;
        }
    }
    return changes;
}

/* Announces each of `names` that is not among `others`. */
static void notify_edges(struct chamber *chamber, const struct flag_names *names,
                         const struct flag_names *others, bool active, nanos when)
{
    for (size_t i = 0; i < names->count; i++) {
        size_t other = 0;
        while (other < others->count && strcmp(names->names[i], others->names[other]) != 0) {
            other++;
        }
        if (other == others->count) {
            CHAMBER_NOTIFY(chamber, on_alarm, chamber, names->names[i], active, when);
        }
    }
}

static void notify_alarm_word(struct chamber *chamber, const struct point *point, uint16_t *told)
{
    uint16_t word = 0;
    if (!image_get(chamber->image, point->address, &word) || word == *told) {
        return;
    }
    nanos when = image_read_at(chamber->image, point->address);
    struct flag_names before = point_list_names(point, *told);
    struct flag_names after = point_list_names(point, word);
    notify_edges(chamber, &after, &before, true, when);
    notify_edges(chamber, &before, &after, false, when);
    *told = word;
}

static void notify_alarms(struct chamber *chamber)
{
    for (size_t i = 0; i < chamber->map->point_count; i++) {
        const struct point *point = &chamber->map->points[i];
        if (point->row->role == ROLE_ALARMS) {
            notify_alarm_word(chamber, point, &chamber->notified.alarm_words[i]);
        }
    }
}

static void notify_values(struct chamber *chamber, nanos now)
{
    struct notified *notified = &chamber->notified;
    struct changes changes = take_values(chamber, now);
    if (changes.state || !notified->online || now >= notified->state_at + STATE_HEARTBEAT) {
        notified->seq++;
        notified->state_at = now;
        CHAMBER_NOTIFY(chamber, on_state, chamber);
    }
    if (changes.settings || !notified->online) {
        CHAMBER_NOTIFY(chamber, on_settings, chamber);
    }
    device_set_alarm(chamber->device, notified->state_at + STATE_HEARTBEAT);
}

void notify_changes(struct chamber *chamber, nanos now)
{
    bool online = device_answers(chamber->device) && plan_is_complete(device_plan(chamber->device));
    if (online) {
        notify_values(chamber, now);
    }
    if (online != chamber->notified.online) {
        chamber->notified.online = online;
        CHAMBER_NOTIFY(chamber, on_availability, chamber);
    }
    if (online) {
        notify_alarms(chamber);
    }
}
