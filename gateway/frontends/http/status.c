#include "gateway/frontends/http/status.h"

#include <math.h>
#include <stdlib.h>

#include "gateway/json/state.h"

/* All that a float holds, which is more than a register does. */
#define TREND_DIGITS 6

static json_t *count(uint64_t number)
{
    return json_integer((json_int_t)number);
}

static json_t *fault_form(const char *text, nanos when, nanos now)
{
    if (text[0] == '\0') {
        return json_null();
    }
    json_t *fault = encode_object();
    tree_put(fault, "message", encode_text(text));
    tree_put(fault, "age_s", encode_seconds(now - when));
    return fault;
}

static json_t *broker_form(const struct site_broker *broker, nanos now)
{
    if (broker->url == NULL) {
        return json_null();
    }
    struct mqtt_health health = broker->health(broker->context);
    json_t *form = encode_object();
    tree_put(form, "url", encode_text(broker->url));
    tree_put(form, "connected", json_boolean(health.connected));
    tree_put(form, "for_s", encode_seconds(now - health.since));
    tree_put(form, "waiting", count(health.waiting));
    tree_put(form, "dropped", count(health.dropped));
    tree_put(form, "last_fault", fault_form(health.last_fault, health.last_fault_at, now));
    return form;
}

static json_t *bus_form(const struct site_bus *bus, nanos now)
{
    const struct bus_health *health = bus->health;
    json_t *exchanges = encode_object();
    for (unsigned outcome = 0; outcome < OUTCOME_COUNT; outcome++) {
        tree_put(exchanges, outcome_name(outcome), count(health->exchanges[outcome]));
    }
    json_t *form = encode_object();
    tree_put(form, "name", encode_text(bus->line->name));
    tree_put(form, "port", encode_text(bus->line->port));
    tree_put(form, "port_open", json_boolean(health->port_open));
    tree_put(form, "exchanges", exchanges);
    tree_put(form, "last_fault", fault_form(health->last_fault, health->last_fault_at, now));
    return form;
}

static json_t *gateway_form(const struct site *site, nanos now)
{
    json_t *buses = encode_array();
    for (size_t i = 0; i < site->bus_count; i++) {
        json_array_append_new(buses, bus_form(&site->buses[i], now));
    }
    json_t *form = encode_object();
    tree_put(form, "name", encode_text(site->name));
    tree_put(form, "version", encode_text(CHAMBERD_VERSION));
    tree_put(form, "time", encode_time(now));
    tree_put(form, "uptime_s", encode_seconds(now - site->started));
    tree_put(form, "broker", broker_form(&site->broker, now));
    tree_put(form, "buses", buses);
    return form;
}

/* How to show the numbers of the state, by path. Counts, and what is not known, are left out. */
static json_t *formats_form(const struct chamber *chamber)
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

static json_t *loop_names(const struct site_chamber *shown)
{
    json_t *names = encode_array();
    for (size_t i = 0; i < shown->loop_count; i++) {
        json_array_append_new(names, encode_text(shown->loops[i].name));
    }
    return names;
}

static json_t *chamber_form(const struct site_chamber *shown, nanos now)
{
    const struct chamber *chamber = shown->chamber;
    chamber_catch_up(shown->chamber, now);
    const struct chamber_config *config = chamber_config(chamber);
    nanos read_at = chamber_status(chamber)->read_at;
    bool online = chamber_is_online(chamber);
    json_t *form = encode_object();
    tree_put(form, "name", encode_text(shown->name));
    tree_put(form, "model", encode_text(config->model->title));
    tree_put(form, "bus", encode_text(shown->bus));
    tree_put(form, "address", count(config->address));
    tree_put(form, "loops", loop_names(shown));
    tree_put(form, "online", json_boolean(online));
    tree_put(form, "quality", encode_text(quality_name(chamber_status(chamber)->quality)));
    tree_put(form, "active_alarms", encode_active_alarms(chamber));
    tree_put(form, "age_s", read_at != LONG_AGO ? encode_seconds(now - read_at) : json_null());
    tree_put(form, "poll_s", encode_seconds(config->poll_period));
    tree_put(form, "state", online ? encode_state(chamber) : json_null());
    tree_put(form, "transfer", encode_transfer(chamber));
    tree_put(form, "formats", formats_form(chamber));
    return form;
}

static void write_form(const char *before, json_t *form, FILE *out)
{
    char *text = encode_line(form);
    fprintf(out, "%s%s", before, text);
    free(text);
}

bool status_write(const struct document *document, size_t part, nanos now, FILE *out)
{
    const struct site *site = document->site;
    if (part == 0) {
        write_form("{\"gateway\":", gateway_form(site, now), out);
        fputs(",\"chambers\":[", out);
    }
    if (part == site->chamber_count) {
        fputs("]}\n", out);
        return false;
    }
    write_form(part > 0 ? "," : "", chamber_form(&site->chambers[part], now), out);
    return true;
}

static void append_sample(json_t *series, const char *name, float sample)
{
    json_array_append_new(json_object_get(series, name),
                          isnan(sample) ? json_null() : json_real((double)sample));
}

static json_t *series_form(const struct trend *trend, size_t span, struct trend_window window)
{
    json_t *series = json_pack("{s[]s[]s[]}", "low", "high", "setpoint");
    for (size_t number = window.first; number < window.end; number++) {
        struct trend_slot slot = trend_slot(trend, span, number);
        append_sample(series, "low", slot.low);
        append_sample(series, "high", slot.high);
        append_sample(series, "setpoint", slot.setpoint);
    }
    return series;
}

bool status_write_trend(const struct document *document, size_t part, nanos now, FILE *out)
{
    (void)part;
    chamber_catch_up(document->chamber->chamber, now);
    nanos started = document->site->started;
    nanos step = trend_spans[document->span].step;
    struct trend_window window = trend_window(document->span, now - started);
    json_t *loops = encode_object();
    for (size_t i = 0; i < document->chamber->loop_count; i++) {
        const struct site_loop *loop = &document->chamber->loops[i];
        tree_put(loops, loop->name, series_form(&loop->trend, document->span, window));
    }
    json_t *form = encode_object();
    tree_put(form, "from", encode_time(started + (nanos)window.first * step));
    tree_put(form, "step_s", json_integer(step / SECONDS(1)));
    tree_put(form, "loops", loops);
    json_dumpf(form, out, JSON_COMPACT | JSON_REAL_PRECISION(TREND_DIGITS));
    fputc('\n', out);
    json_decref(form);
    return false;
}

size_t status_write_troubles(const struct site *site, nanos now, FILE *out)
{
    size_t troubles = 0;
    if (site->broker.url != NULL) {
        struct mqtt_health health = site->broker.health(site->broker.context);
        if (health.not_ready[0] != '\0') {
            fprintf(out, "%s\n", health.not_ready);
            troubles++;
        }
    }
    for (size_t i = 0; i < site->bus_count; i++) {
        if (!site->buses[i].health->port_open) {
            fprintf(out, "the port of %s is not open\n", site->buses[i].line->name);
            troubles++;
        }
    }
    for (size_t i = 0; i < site->chamber_count; i++) {
        chamber_catch_up(site->chambers[i].chamber, now);
        enum quality quality = chamber_status(site->chambers[i].chamber)->quality;
        if (quality == QUALITY_OFFLINE || quality == QUALITY_STALE) {
            fprintf(out, "%s is %s%s\n", site->chambers[i].name, quality_name(quality),
                    quality == QUALITY_STALE ? ": its live values could not be read in time" : "");
            troubles++;
        }
    }
    return troubles;
}
