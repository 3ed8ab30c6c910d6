#include "gateway/json/state.h"

static void append_names(json_t *list, struct flag_names flags)
{
    for (size_t i = 0; i < flags.count; i++) {
        json_array_append_new(list, encode_text(flags.names[i]));
    }
}

/* One unknown word makes the whole list null: a part of it would pass for "no other alarm". */
static void put_flags(json_t *tree, const struct point *point, const struct value *word)
{
    if (word->kind == VALUE_NULL) {
        tree_put(tree, point->path, json_null());
        return;
    }
    if (tree_get(tree, point->path) == NULL) {
        tree_put(tree, point->path, encode_array());
    }
    json_t *list = tree_get(tree, point->path);
    if (json_is_array(list)) {
        append_names(list, point_list_names(point, (uint16_t)word->number));
    }
}

static void put_point(json_t *tree, const struct chamber *chamber, const struct point *point)
{
    struct value value = chamber_sample(chamber, point)->value;
    if (point_is_list(point)) {
        put_flags(tree, point, &value);
    } else {
        tree_put(tree, point->path, encode_value(&value));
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

json_t *encode_state(const struct chamber *chamber)
{
    json_t *state = encode_object();
    tree_put(state, "time", encode_time(chamber_status(chamber)->read_at));
    tree_put(state, "seq", json_integer((json_int_t)chamber_status(chamber)->seq));
    tree_put(state, "mode", encode_text(chamber_mode_name(chamber_status(chamber)->mode)));
    put_points(state, chamber, false);
    return state;
}

json_t *encode_settings(const struct chamber *chamber)
{
    json_t *settings = encode_object();
    put_points(settings, chamber, true);
    return settings;
}

json_t *encode_active_alarms(const struct chamber *chamber)
{
    const struct point_map *map = chamber_points(chamber);
    json_t *list = encode_array();
    for (size_t i = 0; i < map->point_count; i++) {
        if (map->points[i].row->role == ROLE_ALARMS) {
            append_names(list, chamber_last_alarms(chamber, &map->points[i]));
        }
    }
    return list;
}

json_t *encode_transfer(const struct chamber *chamber)
{
    const struct transfer_status *status = chamber_transfer(chamber);
    json_t *transfer = encode_object();
    tree_put(transfer, "state", encode_text(transfer_state_name(status->state)));
    tree_put(transfer, "name",
             status->state != TRANSFER_IDLE ? encode_text(status->name) : json_null());
    tree_put(transfer, "sent", json_integer(status->sent));
    tree_put(transfer, "total", json_integer(status->total));
    tree_put(transfer, "attempt", json_integer(status->attempt));
    return transfer;
}
