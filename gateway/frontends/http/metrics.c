#include "gateway/frontends/http/metrics.h"

#include <string.h>
#include <time.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"

struct label {
    const char *name;
    const char *value;
};

/* Where the next series goes: its family, and the chamber that it is about, if any. */
struct scrape {
    FILE *out;
    const char *family;
    const struct chamber *chamber;
};

/* One series with further labels: SERIES(scrape, 1, {"mode", "ready"}). */
#define SERIES(scrape, number, ...)                                                                \
    write_series(scrape, (double)(number), (const struct label[]){__VA_ARGS__, {NULL, NULL}})

static void write_label(FILE *out, struct label label, bool *is_first)
{
    fprintf(out, "%c%s=\"", *is_first ? '{' : ',', label.name);
    *is_first = false;
    for (const char *at = label.value; *at != '\0'; at++) {
        if (strchr("\\\"\n", *at) != NULL) {
            fputc('\\', out);
        }
        fputc(*at == '\n' ? 'n' : *at, out);
    }
    fputc('"', out);
}

/* The chamber's label comes first. Labels without a value are left out. */
static void write_series(const struct scrape *scrape, double number, const struct label *labels)
{
    bool is_first = true;
    fputs(scrape->family, scrape->out);
    if (scrape->chamber != NULL) {
        write_label(scrape->out, (struct label){"chamber", chamber_config(scrape->chamber)->name},
                    &is_first);
    }
    for (; labels != NULL && labels->name != NULL; labels++) {
        if (labels->value != NULL) {
            write_label(scrape->out, *labels, &is_first);
        }
    }
    fprintf(scrape->out, "%s %.15g\n", is_first ? "" : "}", number);
}

static double unix_time(nanos instant)
{
    struct timespec wall;
    clock_gettime(CLOCK_REALTIME, &wall);
    nanos milliseconds =
        (SECONDS(wall.tv_sec) + wall.tv_nsec - (clock_now() - instant)) / MILLISECONDS(1);
    return (double)milliseconds / 1000;
}

static void begin_family(struct scrape *scrape, const char *name, const char *help)
{
    const char *suffix = strrchr(name, '_');
    scrape->family = name;
    fprintf(scrape->out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name,
            strcmp(suffix, "_total") == 0 ? "counter" : "gauge");
}

/* A family with one series, or with none if it is not known. */
static void write_single(struct scrape *scrape, const char *name, bool is_known, double number,
                         const char *help)
{
    begin_family(scrape, name, help);
    if (is_known) {
        write_series(scrape, number, NULL);
    }
}

static void write_gateway(struct scrape *scrape, const struct plant *plant)
{
    begin_family(scrape, "chamberd_build_info", "The gateway's name and version.");
    SERIES(scrape, 1, {"gateway", plant_info(plant)->name}, {"version", CHAMBERD_VERSION});
    write_single(scrape, "process_start_time_seconds", true, unix_time(plant_info(plant)->started),
                 "When the gateway started.");
    struct timespec used;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    write_single(scrape, "process_cpu_seconds_total", true,
                 (double)used.tv_sec + (double)used.tv_nsec / 1e9, "Processor time used.");
    size_t bytes = 0;
    bool is_known = uv_resident_set_memory(&bytes) == 0;
    write_single(scrape, "process_resident_memory_bytes", is_known, (double)bytes,
                 "Memory in use.");
    write_single(scrape, "chamberd_log_lines_dropped_total", true, (double)log_dropped_lines(),
                 "Log lines that standard error did not take.");

    struct front_end_health mqtt = {0};
    bool is_on = plant_find_health(plant, "mqtt", &mqtt);
    write_single(scrape, "chamberd_mqtt_connected", is_on, mqtt.connected,
                 "Whether the broker is connected.");
    write_single(scrape, "chamberd_mqtt_waiting_messages", is_on, (double)mqtt.waiting,
                 "Messages that the broker has not acknowledged.");
    write_single(scrape, "chamberd_mqtt_spool_bytes", is_on, (double)mqtt.disk_bytes,
                 "The size of the spool's file.");
    write_single(scrape, "chamberd_mqtt_dropped_messages_total", is_on, (double)mqtt.dropped,
                 "Messages given up, for want of room or as refused.");
}

static void write_buses(struct scrape *scrape, const struct plant *plant)
{
    const struct plant_bus *bus = NULL;
    begin_family(scrape, "chamberd_bus_port_open", "Whether the port is open.");
    for (size_t i = 0; (bus = plant_next_bus(plant, &i)) != NULL;) {
        SERIES(scrape, bus->health->port_open, {"bus", bus->line->name});
    }
    begin_family(scrape, "chamberd_bus_exchanges_total", "Exchanges on the line, by outcome.");
    for (size_t i = 0; (bus = plant_next_bus(plant, &i)) != NULL;) {
        for (unsigned outcome = 0; outcome < OUTCOME_COUNT; outcome++) {
            SERIES(scrape, bus->health->exchanges[outcome], {"bus", bus->line->name},
                   {"outcome", outcome_name(outcome)});
        }
    }
    begin_family(scrape, "chamberd_bus_stray_bytes_total", "Bytes that came between exchanges.");
    for (size_t i = 0; (bus = plant_next_bus(plant, &i)) != NULL;) {
        SERIES(scrape, bus->health->stray_bytes, {"bus", bus->line->name});
    }
}

static void identity(const struct scrape *scrape)
{
    SERIES(scrape, 1, {"bus", plant_chamber_info(scrape->chamber)->bus->line->name},
           {"model", chamber_config(scrape->chamber)->model->name});
}

static void online(const struct scrape *scrape)
{
    write_series(scrape, chamber_is_online(scrape->chamber), NULL);
}

static void last_read(const struct scrape *scrape)
{
    nanos read_at = chamber_status(scrape->chamber)->read_at;
    if (read_at != LONG_AGO) {
        write_series(scrape, unix_time(read_at), NULL);
    }
}

static void exchanges(const struct scrape *scrape)
{
    struct chamber_status health = *chamber_status(scrape->chamber);
    SERIES(scrape, health.good_exchanges, {"result", "ok"});
    SERIES(scrape, health.failed_exchanges, {"result", "failed"});
}

static void commands(const struct scrape *scrape)
{
    SERIES(scrape, plant_chamber_info(scrape->chamber)->good_requests, {"result", "ok"});
    SERIES(scrape, plant_chamber_info(scrape->chamber)->failed_requests, {"result", "failed"});
}

static void numbers(const struct scrape *scrape)
{
    const struct point_map *map = chamber_points(scrape->chamber);
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        struct value value = chamber_sample(scrape->chamber, point)->value;
        bool is_number = value.kind == VALUE_NUMBER && !point_is_list(point);
        if (!point_is_setting(point) && (is_number || value.kind == VALUE_BOOL)) {
            SERIES(scrape, is_number ? value.number : value.flag, {"path", point->path},
                   {"unit", point->unit});
        }
    }
}

static void choices(const struct scrape *scrape)
{
    const struct chamber_status *status = chamber_status(scrape->chamber);
    if (status->quality == QUALITY_GOOD || status->quality == QUALITY_FROZEN) {
        SERIES(scrape, 1, {"path", "mode"}, {"choice", chamber_mode_name(status->mode)});
    }
    const struct point_map *map = chamber_points(scrape->chamber);
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        const struct value *value = &chamber_sample(scrape->chamber, point)->value;
        if (!point_is_setting(point) && point->row->type == POINT_CHOICE &&
            value->kind == VALUE_TEXT) {
            SERIES(scrape, 1, {"path", point->path}, {"choice", value->text});
        }
    }
}

/* An alarm counts until it is seen to clear, and zero is given only if every alarm can be read. */
static void alarm_count(const struct scrape *scrape)
{
    const struct point_map *map = chamber_points(scrape->chamber);
    size_t count = 0;
    bool all_are_read = true;
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        if (point->row->role == ROLE_ALARMS) {
            count += chamber_last_alarms(scrape->chamber, point).count;
            all_are_read &= chamber_sample(scrape->chamber, point)->quality == QUALITY_GOOD;
        }
    }
    if (count > 0 || all_are_read) {
        write_series(scrape, (double)count, NULL);
    }
}

/* Here a missing series means "not set", so an alarm's series stays while it cannot be read. */
static void flags(const struct scrape *scrape)
{
    const struct point_map *map = chamber_points(scrape->chamber);
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        if (point_is_setting(point) || !point_is_list(point)) {
            continue;
        }
        struct flag_names set = point->row->role == ROLE_ALARMS
                                    ? chamber_last_alarms(scrape->chamber, point)
                                    : sample_names(point, chamber_sample(scrape->chamber, point));
        for (size_t j = 0; j < set.count; j++) {
            SERIES(scrape, 1, {"path", point->path}, {"flag", set.names[j]});
        }
    }
}

static const struct chamber_family {
    const char *name;
    void (*write)(const struct scrape *scrape);
    const char *help;
} families[] = {
    {"chamberd_chamber_info", identity, "The chamber's bus and model."},
    {"chamberd_chamber_online", online, "Whether the chamber is online."},
    {"chamberd_chamber_last_read_timestamp_seconds", last_read, "When the live values were read."},
    {"chamberd_chamber_exchanges_total", exchanges, "Exchanges with the controller, by result."},
    {"chamberd_chamber_commands_total", commands,
     "Commands and writes from every front end, by result."},
    {"chamberd_chamber_alarms", alarm_count, "How many alarms are active."},
    {"chamberd_point_value", numbers,
     "A number of the state in the controller's unit, or a switch as 0 or 1."},
    {"chamberd_point_choice", choices, "1 for what an enumeration of the state shows."},
    {"chamberd_point_flag", flags,
     "1 for each name in a list of the state, such as an active alarm."},
};

/* The first part has all that is not about a chamber. Then each family has a part for each. */
bool metrics_write(struct document *document, nanos now, FILE *out)
{
    struct scrape scrape = {.out = out};
    const struct chamber_family *family = &families[document->section];
    if (document->section == 0 && document->cursor == 0) {
        write_gateway(&scrape, document->plant);
        write_buses(&scrape, document->plant);
    }
    if (document->cursor == 0) {
        begin_family(&scrape, family->name, family->help);
    }
    scrape.family = family->name;
    scrape.chamber = plant_next_chamber(document->plant, &document->cursor);
    if (scrape.chamber == NULL) {
        document->cursor = 0;
        return ++document->section < COUNT_OF(families);
    }
    plant_catch_up(scrape.chamber, now);
    family->write(&scrape);
    return true;
}
