#include "gateway/frontends/http/status.h"

#include <stdlib.h>

#include "gateway/json/messages.h"

static json_t *count(uint64_t number)
{
    return json_integer((json_int_t)number);
}

static json_t *describe_fault(const char *text, nanos when, nanos now)
{
    if (text[0] == '\0') {
        return json_null();
    }
    json_t *fault = encode_object();
    tree_put(fault, "message", encode_text(text));
    tree_put(fault, "age_s", encode_seconds(now - when));
    return fault;
}

static json_t *describe_broker(const struct plant *plant, nanos now)
{
    struct front_end_health health;
    if (!plant_find_health(plant, "mqtt", &health)) {
        return json_null();
    }
    json_t *json = encode_object();
    tree_put(json, "url", encode_text(health.url));
    tree_put(json, "connected", json_boolean(health.connected));
    tree_put(json, "for_s", encode_seconds(now - health.since));
    tree_put(json, "waiting", count(health.waiting));
    tree_put(json, "dropped", count(health.dropped));
    tree_put(json, "last_fault", describe_fault(health.last_fault, health.last_fault_at, now));
    return json;
}

static json_t *describe_bus(const struct plant_bus *bus, nanos now)
{
    const struct bus_health *health = bus->health;
    json_t *exchanges = encode_object();
    for (unsigned outcome = 0; outcome < OUTCOME_COUNT; outcome++) {
        tree_put(exchanges, outcome_name(outcome), count(health->exchanges[outcome]));
    }
    json_t *json = encode_object();
    tree_put(json, "name", encode_text(bus->line->name));
    tree_put(json, "port", encode_text(bus->line->port));
    tree_put(json, "port_open", json_boolean(health->port_open));
    tree_put(json, "exchanges", exchanges);
    tree_put(json, "last_fault", describe_fault(health->last_fault, health->last_fault_at, now));
    return json;
}

static json_t *describe_reload(const struct plant_info *info, nanos now)
{
    if (info->reloaded_at == LONG_AGO) {
        return json_null();
    }
    json_t *json = encode_object();
    tree_put(json, "ok", json_boolean(!info->reload_failed));
    tree_put(json, "age_s", encode_seconds(now - info->reloaded_at));
    return json;
}

static json_t *describe_gateway(const struct plant *plant, nanos now)
{
    json_t *buses = encode_array();
    const struct plant_bus *bus = NULL;
    for (size_t i = 0; (bus = plant_next_bus(plant, &i)) != NULL;) {
        json_array_append_new(buses, describe_bus(bus, now));
    }
    json_t *json = encode_object();
    tree_put(json, "name", encode_text(plant_info(plant)->name));
    tree_put(json, "version", encode_text(CHAMBERD_VERSION));
    tree_put(json, "time", encode_time(now));
    tree_put(json, "uptime_s", encode_seconds(now - plant_info(plant)->started));
    tree_put(json, "last_reload", describe_reload(plant_info(plant), now));
    tree_put(json, "broker", describe_broker(plant, now));
    tree_put(json, "buses", buses);
    return json;
}

/* How to show the numbers of the state, by path. Counts, and what is not known, are left out. */
static json_t *describe_formats(const struct chamber *chamber)
{
    const struct point_map *map = chamber_points(chamber);
    json_t *formats = encode_object();
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        unsigned decimals = 0;
        if (!point_is_setting(point) && chamber_decimals(chamber, point, &decimals) &&
            (point->unit != NULL || decimals > 0)) {
            json_t *format = encode_object();
            tree_put(format, "unit", encode_text(point->unit != NULL ? point->unit : ""));
            tree_put(format, "decimals", count(decimals));
            json_object_set_new(formats, point->path, format);
        }
    }
    return formats;
}

static json_t *loop_names(const struct equipment *equipment)
{
    json_t *names = encode_array();
    for (size_t i = 0; i < equipment->loop_count; i++) {
        json_array_append_new(names, encode_text(equipment->loops[i].name));
    }
    return names;
}

static json_t *describe_chamber(const struct chamber *chamber, nanos now)
{
    const struct chamber_config *config = chamber_config(chamber);
    nanos read_at = chamber_status(chamber)->read_at;
    bool online = chamber_is_online(chamber);
    json_t *json = encode_object();
    tree_put(json, "name", encode_text(config->name));
    tree_put(json, "model", encode_text(config->model->title));
    tree_put(json, "bus", encode_text(plant_chamber_info(chamber)->bus->line->name));
    tree_put(json, "address", count(config->address));
    tree_put(json, "loops", loop_names(&config->equipment));
    tree_put(json, "online", json_boolean(online));
    tree_put(json, "quality", encode_text(quality_name(chamber_status(chamber)->quality)));
    tree_put(json, "active_alarms", encode_active_alarms(chamber));
    const char *reason = chamber_status(chamber)->offline_reason;
    tree_put(json, "offline_reason", reason != NULL ? encode_text(reason) : json_null());
    tree_put(json, "age_s", read_at != LONG_AGO ? encode_seconds(now - read_at) : json_null());
    tree_put(json, "poll_s", encode_seconds(config->poll_period));
    tree_put(json, "state", online ? encode_state(chamber) : json_null());
    tree_put(json, "transfer", encode_transfer(chamber));
    tree_put(json, "formats", describe_formats(chamber));
    return json;
}

static void write_json(const char *before, json_t *json, FILE *out)
{
    char *text = encode_line(json);
    fprintf(out, "%s%s", before, text);
    free(text);
}

bool status_write(struct document *document, nanos now, FILE *out)
{
    if (document->section == 0) {
        write_json("{\"gateway\":", describe_gateway(document->plant, now), out);
        fputs(",\"chambers\":[", out);
    }
    const struct chamber *chamber = plant_next_chamber(document->plant, &document->cursor);
    if (chamber == NULL) {
        fputs("]}\n", out);
        return false;
    }
    plant_catch_up(chamber, now);
    write_json(document->section++ > 0 ? "," : "", describe_chamber(chamber, now), out);
    return true;
}

void status_write_troubles(const struct plant *plant, nanos now, FILE *out)
{
    struct front_end_health health;
    for (size_t i = 0; plant_next_health(plant, &i, &health) != NULL;) {
        if (health.not_ready[0] != '\0') {
            fprintf(out, "%s\n", health.not_ready);
        }
    }
    const struct plant_bus *bus = NULL;
    for (size_t i = 0; (bus = plant_next_bus(plant, &i)) != NULL;) {
        if (!bus->health->port_open) {
            fprintf(out, "the port of %s is not open\n", bus->line->name);
        }
    }
    const struct chamber *chamber = NULL;
    for (size_t i = 0; (chamber = plant_next_chamber(plant, &i)) != NULL;) {
        plant_catch_up(chamber, now);
        const struct chamber_status *status = chamber_status(chamber);
        const char *name = chamber_config(chamber)->name;
        if (status->quality == QUALITY_STALE) {
            fprintf(out, "%s is stale: its live values could not be read in time\n", name);
        } else if (status->is_other_model) {
            fprintf(out, "%s is offline: %s\n", name, status->offline_reason);
        } else if (status->quality == QUALITY_OFFLINE) {
            fprintf(out, "%s is offline\n", name);
        }
    }
}
