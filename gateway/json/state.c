#include "gateway/json/state.h"

static const char *const mode_names[] = {
    [MODE_READY] = "ready",
    [MODE_LOADING] = "loading",
    [MODE_MAINTENANCE] = "maintenance",
};

static void append_flags(json_t *list, const struct point *point, uint16_t word)
{
    struct flag_names flags = point_list_names(point, word);
    for (size_t i = 0; i < flags.count; i++) {
        json_array_append_new(list, form_text(flags.names[i]));
    }
}

/* One unknown word makes the whole list null: a part of it would pass for "no other alarm". */
static void put_flags(json_t *tree, const struct point *point, const struct value *word)
{
    if (word->kind == VALUE_NULL) {
        form_put(tree, point->path, json_null());
        return;
    }
    if (form_get(tree, point->path) == NULL) {
        form_put(tree, point->path, form_array());
    }
    json_t *list = form_get(tree, point->path);
    if (json_is_array(list)) {
        append_flags(list, point, (uint16_t)word->number);
    }
}

static void put_point(json_t *tree, const struct chamber *chamber, const struct point *point)
{
    struct value value = chamber_value(chamber, point);
    if (point_is_list(point)) {
        put_flags(tree, point, &value);
    } else {
        form_put(tree, point->path, form_value(&value));
    }
}

static void put_points(json_t *tree, const struct chamber *chamber, bool settings)
{
    const struct point_map *map = chamber_points(chamber);
    for (size_t i = 0; i < map->point_count; i++) {
        if (point_is_setting(&map->points[i]) == settings) {
            put_point(tree, chamber, &map->points[i]);
        }
    }
}

json_t *form_state(const struct chamber *chamber)
{
    json_t *state = form_object();
    form_put(state, "time", form_time(chamber_health(chamber).live_read_at));
    form_put(state, "seq", json_integer((json_int_t)chamber_seq(chamber)));
    form_put(state, "mode", form_text(mode_names[chamber_mode(chamber)]));
    put_points(state, chamber, false);
    return state;
}

json_t *form_settings(const struct chamber *chamber)
{
    json_t *settings = form_object();
    put_points(settings, chamber, true);
    return settings;
}

json_t *form_transfer(const struct chamber *chamber)
{
    const struct transfer_status *status = chamber_transfer(chamber);
    json_t *transfer = form_object();
    form_put(transfer, "state", form_text(transfer_state_name(status->state)));
    form_put(transfer, "name",
             status->state != TRANSFER_IDLE ? form_text(status->name) : json_null());
    form_put(transfer, "sent", json_integer(status->sent));
    form_put(transfer, "total", json_integer(status->total));
    form_put(transfer, "attempt", json_integer(status->attempt));
    return transfer;
}
