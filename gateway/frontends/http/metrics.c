#include "gateway/frontends/http/metrics.h"

#include <string.h>
#include <time.h>
#include <uv.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"

struct label {
    const char *name;
    const char *value;
};

/* The samples of one family about one subject. */
struct samples {
    FILE *out;
    const char *family;
    const struct site *site;
    const struct site_bus *bus;
    const struct site_chamber *shown;
    const struct chamber *chamber;
    struct mqtt_health broker;
};

/* One sample with further labels: SAMPLE(samples, 1, {"mode", "ready"}). */
#define SAMPLE(samples, number, ...)                                                               \
    write_sample(samples, (double)(number), (const struct label[]){__VA_ARGS__, {NULL, NULL}})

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

/* The subject's own label comes first. Labels without a value are left out. */
static void write_sample(const struct samples *samples, double number, const struct label *labels)
{
    bool is_first = true;
    fputs(samples->family, samples->out);
    if (samples->shown != NULL) {
        write_label(samples->out, (struct label){"chamber", samples->shown->name}, &is_first);
    } else if (samples->bus != NULL) {
        write_label(samples->out, (struct label){"bus", samples->bus->line->name}, &is_first);
    }
    for (; labels != NULL && labels->name != NULL; labels++) {
        if (labels->value != NULL) {
            write_label(samples->out, *labels, &is_first);
        }
    }
    fprintf(samples->out, "%s %.15g\n", is_first ? "" : "}", number);
}

static double unix_time(nanos instant)
{
    struct timespec wall;
    clock_gettime(CLOCK_REALTIME, &wall);
    nanos milliseconds =
        (SECONDS(wall.tv_sec) + wall.tv_nsec - (clock_now() - instant)) / MILLISECONDS(1);
    return (double)milliseconds / 1000;
}

static void build_info(const struct samples *samples)
{
    SAMPLE(samples, 1, {"gateway", samples->site->name}, {"version", CHAMBERD_VERSION});
}

static void start_time(const struct samples *samples)
{
    write_sample(samples, unix_time(samples->site->started), NULL);
}

static void cpu_time(const struct samples *samples)
{
    struct timespec used;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    write_sample(samples, (double)used.tv_sec + (double)used.tv_nsec / 1e9, NULL);
}

static void log_dropped(const struct samples *samples)
{
    write_sample(samples, (double)log_dropped_lines(), NULL);
}

static void resident_memory(const struct samples *samples)
{
    size_t bytes = 0;
    if (uv_resident_set_memory(&bytes) == 0) {
        write_sample(samples, (double)bytes, NULL);
    }
}

static void broker_connected(const struct samples *samples)
{
    write_sample(samples, samples->broker.connected, NULL);
}

static void broker_waiting(const struct samples *samples)
{
    write_sample(samples, (double)samples->broker.waiting, NULL);
}

static void broker_spool(const struct samples *samples)
{
    write_sample(samples, (double)samples->broker.spool_bytes, NULL);
}

static void broker_dropped(const struct samples *samples)
{
    write_sample(samples, (double)samples->broker.dropped, NULL);
}

static void bus_port_open(const struct samples *samples)
{
    write_sample(samples, samples->bus->health->port_open, NULL);
}

static void bus_exchanges(const struct samples *samples)
{
    for (unsigned outcome = 0; outcome < OUTCOME_COUNT; outcome++) {
        SAMPLE(samples, samples->bus->health->exchanges[outcome],
               {"outcome", outcome_name(outcome)});
    }
}

static void bus_stray_bytes(const struct samples *samples)
{
    write_sample(samples, (double)samples->bus->health->stray_bytes, NULL);
}

static void identity(const struct samples *samples)
{
    SAMPLE(samples, 1, {"bus", samples->shown->bus},
           {"model", chamber_config(samples->chamber)->model->name});
}

static void online(const struct samples *samples)
{
    write_sample(samples, chamber_is_online(samples->chamber), NULL);
}

static void last_read(const struct samples *samples)
{
    nanos read_at = chamber_status(samples->chamber)->read_at;
    if (read_at != LONG_AGO) {
        write_sample(samples, unix_time(read_at), NULL);
    }
}

static void exchanges(const struct samples *samples)
{
    struct chamber_status health = *chamber_status(samples->chamber);
    SAMPLE(samples, health.good_exchanges, {"result", "ok"});
    SAMPLE(samples, health.failed_exchanges, {"result", "failed"});
}

static void commands(const struct samples *samples)
{
    SAMPLE(samples, samples->shown->good_requests, {"result", "ok"});
    SAMPLE(samples, samples->shown->failed_requests, {"result", "failed"});
}

static void numbers(const struct samples *samples)
{
    const struct point_map *map = chamber_points(samples->chamber);
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        struct value value = chamber_sample(samples->chamber, point)->value;
        bool is_number = value.kind == VALUE_NUMBER && !point_is_list(point);
        if (!point_is_setting(point) && (is_number || value.kind == VALUE_BOOL)) {
            SAMPLE(samples, is_number ? value.number : value.flag, {"path", point->path},
                   {"unit", point->unit});
        }
    }
}

static void choices(const struct samples *samples)
{
    const struct chamber_status *status = chamber_status(samples->chamber);
    if (status->quality == QUALITY_GOOD || status->quality == QUALITY_FROZEN) {
        SAMPLE(samples, 1, {"path", "mode"}, {"choice", chamber_mode_name(status->mode)});
    }
    const struct point_map *map = chamber_points(samples->chamber);
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        const struct value *value = &chamber_sample(samples->chamber, point)->value;
        if (!point_is_setting(point) && point->row->type == POINT_CHOICE &&
            value->kind == VALUE_TEXT) {
            SAMPLE(samples, 1, {"path", point->path}, {"choice", value->text});
        }
    }
}

/* An alarm counts until it is seen to clear, and zero is given only if every alarm can be read. */
static void alarm_count(const struct samples *samples)
{
    const struct point_map *map = chamber_points(samples->chamber);
    size_t count = 0;
    bool all_are_read = true;
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        if (point->row->role == ROLE_ALARMS) {
            count += chamber_last_alarms(samples->chamber, point).count;
            all_are_read &= chamber_sample(samples->chamber, point)->quality == QUALITY_GOOD;
        }
    }
    if (count > 0 || all_are_read) {
        write_sample(samples, (double)count, NULL);
    }
}

/* Here a missing series means "not set", so an alarm's series stays while it cannot be read. */
static void flags(const struct samples *samples)
{
    const struct point_map *map = chamber_points(samples->chamber);
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        if (point_is_setting(point) || !point_is_list(point)) {
            continue;
        }
        struct flag_names set = point->row->role == ROLE_ALARMS
                                    ? chamber_last_alarms(samples->chamber, point)
                                    : sample_names(point, chamber_sample(samples->chamber, point));
        for (size_t j = 0; j < set.count; j++) {
            SAMPLE(samples, 1, {"path", point->path}, {"flag", set.names[j]});
        }
    }
}

enum subject {
    GATEWAY,
    BROKER,
    EACH_BUS,
    EACH_CHAMBER,
};

static const struct family {
    const char *name;
    const char *type;
    enum subject subject;
    void (*write)(const struct samples *samples);
    const char *help;
} families[] = {
    {"chamberd_build_info", "gauge", GATEWAY, build_info, "The gateway's name and version."},
    {"process_start_time_seconds", "gauge", GATEWAY, start_time, "When the gateway started."},
    {"process_cpu_seconds_total", "counter", GATEWAY, cpu_time, "Processor time used."},
    {"process_resident_memory_bytes", "gauge", GATEWAY, resident_memory, "Memory in use."},
    {"chamberd_log_lines_dropped_total", "counter", GATEWAY, log_dropped,
     "Log lines that standard error did not take."},

    {"chamberd_mqtt_connected", "gauge", BROKER, broker_connected,
     "Whether the broker is connected."},
    {"chamberd_mqtt_waiting_messages", "gauge", BROKER, broker_waiting,
     "Messages that the broker has not acknowledged."},
    {"chamberd_mqtt_spool_bytes", "gauge", BROKER, broker_spool, "The size of the spool's file."},
    {"chamberd_mqtt_dropped_messages_total", "counter", BROKER, broker_dropped,
     "Messages given up, for want of room or as refused."},

    {"chamberd_bus_port_open", "gauge", EACH_BUS, bus_port_open, "Whether the port is open."},
    {"chamberd_bus_exchanges_total", "counter", EACH_BUS, bus_exchanges,
     "Exchanges on the line, by outcome."},
    {"chamberd_bus_stray_bytes_total", "counter", EACH_BUS, bus_stray_bytes,
     "Bytes that came between exchanges."},

    {"chamberd_chamber_info", "gauge", EACH_CHAMBER, identity, "The chamber's bus and model."},
    {"chamberd_chamber_online", "gauge", EACH_CHAMBER, online, "Whether the chamber is online."},
    {"chamberd_chamber_last_read_timestamp_seconds", "gauge", EACH_CHAMBER, last_read,
     "When the live values were read."},
    {"chamberd_chamber_exchanges_total", "counter", EACH_CHAMBER, exchanges,
     "Exchanges with the controller, by result."},
    {"chamberd_chamber_commands_total", "counter", EACH_CHAMBER, commands,
     "Commands and writes from every front end, by result."},
    {"chamberd_chamber_alarms", "gauge", EACH_CHAMBER, alarm_count, "How many alarms are active."},

    {"chamberd_point_value", "gauge", EACH_CHAMBER, numbers,
     "A number of the state in the controller's unit, or a switch as 0 or 1."},
    {"chamberd_point_choice", "gauge", EACH_CHAMBER, choices,
     "1 for what an enumeration of the state shows."},
    {"chamberd_point_flag", "gauge", EACH_CHAMBER, flags,
     "1 for each name in a list of the state, such as an active alarm."},
};

/* Fills in the subject with that index. False if there is none, or nothing to say about it. */
static bool find_subject(struct samples *samples, enum subject subject, size_t index, nanos now)
{
    const struct site *site = samples->site;
    switch (subject) {
    case GATEWAY:
        return index == 0;
    case BROKER:
        if (index > 0 || site->broker.url == NULL) {
            return false;
        }
        samples->broker = site->broker.health(site->broker.context);
        return true;
    case EACH_BUS:
        samples->bus = index < site->bus_count ? &site->buses[index] : NULL;
        return samples->bus != NULL;
    case EACH_CHAMBER:
        break;
    }
    samples->shown = &site->chambers[index];
    samples->chamber = samples->shown->chamber;
    chamber_catch_up(samples->shown->chamber, now);
    return true;
}

/* Each family has a part for each chamber, which is enough for the buses too: none is empty. */
bool metrics_write(const struct document *document, size_t part, nanos now, FILE *out)
{
    size_t parts_in_family = document->site->chamber_count;
    const struct family *family = &families[part / parts_in_family];
    size_t index = part % parts_in_family;
    if (index == 0) {
        fprintf(out, "# HELP %s %s\n# TYPE %s %s\n", family->name, family->help, family->name,
                family->type);
    }
    struct samples samples = {.out = out, .family = family->name, .site = document->site};
    if (find_subject(&samples, family->subject, index, now)) {
        family->write(&samples);
    }
    return part + 1 < COUNT_OF(families) * parts_in_family;
}
