#include "gateway/plant/plant.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/base/memory.h"
#include "gateway/base/rate_limit.h"
#include "gateway/base/standstill.h"
#include "gateway/bus/bus.h"
#include "gateway/plant/forecast.h"
#include "gateway/plant/slots.h"
#include "gateway/plant/state_dir.h"
#include "gateway/profile/store.h"

enum {
    STORE_SCAN_PERIOD_MS = 2000,
    MODBUS_ILLEGAL_FUNCTION = 1,
};

/* Between two buses on one port: longer than any model's pause, or its rest between polls. */
#define REST_AFTER_CLOSING SECONDS(1)

struct plant {
    struct plant_info info;
    char *state_dir;    /* or NULL */
    char *profile_dir;  /* or NULL */
    uint64_t first_seq; /* above every `seq` so far, since a removed chamber's name may come back */
    struct slots buses;
    struct slots chambers;
    size_t closing_count; /* of buses that have been removed, and still have their ports */
    nanos ports_free_at;  /* the end of the rest after the last of those */
    struct subscribers subscribers;
    struct rate_limit refusals;
    struct log_limit refusal_warning;

    uv_timer_t store_scan;
    uv_idle_t forecast;
    size_t open_count; /* those two handles, and the buses that have not stopped */
    void (*stopped)(void *context);
    void *context;
};

struct bus_entry {
    struct plant_bus shown;
    struct plant *plant;
    struct line_config *line;
    struct bus *bus;
    bool needs_forecast;
    /* By address: a chamber left in the middle of a load, and may come back under another name. */
    bool holds_part_of_profile[UINT8_MAX + 1];
    bool is_held; /* until no bus is closing */
};

struct chamber_entry {
    struct chamber_config config;
    struct model *coded_model; /* its own copy, if it has `program_codes` */
    struct chamber_info info;
    struct plant *plant;
    struct chamber *chamber;
    struct chamber_observer observer;
    bool has_transfer_mark;
    struct subscriptions subscriptions;
};

static struct chamber_entry *entry_of(const struct chamber *chamber)
{
    return CONTAINER_OF(chamber_config(chamber), struct chamber_entry, config);
}

static struct bus_entry *bus_entry_of(const struct plant_bus *bus)
{
    return CONTAINER_OF(bus, struct bus_entry, shown);
}

static void on_samples(void *context, const struct chamber *chamber, const struct changes *changes)
{
    (void)changes;
    struct plant *plant = ((struct chamber_entry *)context)->plant;
    if (chamber_status(chamber)->seq >= plant->first_seq) {
        plant->first_seq = chamber_status(chamber)->seq + 1;
    }
}

static void on_transfer(void *context, const struct chamber *chamber)
{
    struct chamber_entry *entry = context;
    bool unfinished = chamber_transfer(chamber)->unfinished;
    if (entry->plant->state_dir != NULL && unfinished != entry->has_transfer_mark) {
        entry->has_transfer_mark = unfinished;
        state_dir_mark_transfer(entry->plant->state_dir, entry->config.name, unfinished);
    }
}

static void on_result(void *context, const struct chamber *chamber, const struct result *result)
{
    (void)chamber;
    struct chamber_info *info = &((struct chamber_entry *)context)->info;
    (*(result->error == NULL ? &info->good_requests : &info->failed_requests))++;
}

void plant_subscribe(struct plant *plant, const struct subscriber *subscriber, void *owner)
{
    subscribers_add(&plant->subscribers, subscriber, owner);
    struct chamber_entry *entry = NULL;
    for (size_t i = 0; (entry = slots_next(&plant->chambers, &i)) != NULL;) {
        subscriptions_begin(&entry->subscriptions, subscriber);
    }
}

void plant_unsubscribe(struct plant *plant, const struct subscriber *subscriber)
{
    struct chamber_entry *entry = NULL;
    for (size_t i = 0; (entry = slots_next(&plant->chambers, &i)) != NULL;) {
        subscriptions_end(&entry->subscriptions, subscriber);
    }
    subscribers_remove(&plant->subscribers, subscriber);
}

void *plant_state(const struct chamber *chamber, const struct subscriber *subscriber)
{
    return subscriptions_state(&entry_of(chamber)->subscriptions, subscriber);
}

const char *plant_next_health(const struct plant *plant, size_t *cursor,
                              struct front_end_health *health)
{
    return subscribers_next_health(&plant->subscribers, cursor, health);
}

bool plant_find_health(const struct plant *plant, const char *name, struct front_end_health *health)
{
    size_t cursor = 0;
    const char *found = plant_next_health(plant, &cursor, health);
    while (found != NULL && strcmp(found, name) != 0) {
        found = plant_next_health(plant, &cursor, health);
    }
    return found != NULL;
}

static void set_stale_ages(const struct plant *plant, const struct plant_bus *bus)
{
    struct chamber **chambers = allocate(plant->chambers.count, sizeof(struct chamber *));
    size_t count = 0;
    struct chamber_entry *entry = NULL;
    for (size_t i = 0; (entry = slots_next(&plant->chambers, &i)) != NULL;) {
        if (entry->info.bus == bus) {
            chambers[count++] = entry->chamber;
        }
    }
    forecast_set_stale_ages(bus->line, chambers, count, clock_now());
    for (size_t i = 0; i < count; i++) {
        subscriptions_notify_info(&entry_of(chambers[i])->subscriptions);
    }
    free(chambers);
}

/* One bus in each turn of the loop, and once for any number of changes to it. */
static void forecast_next_bus(uv_idle_t *idle)
{
    struct plant *plant = idle->data;
    struct bus_entry *bus = NULL;
    for (size_t i = 0; (bus = slots_next(&plant->buses, &i)) != NULL;) {
        if (bus->needs_forecast) {
            bus->needs_forecast = false;
            set_stale_ages(plant, &bus->shown);
            return;
        }
    }
    uv_idle_stop(idle);
}

static void request_forecast(struct bus_entry *bus)
{
    bus->needs_forecast = true;
    uv_idle_start(&bus->plant->forecast, forecast_next_bus);
}

const struct chamber *plant_add_chamber(struct plant_bus *bus, const struct chamber_config *config)
{
    struct plant *plant = bus_entry_of(bus)->plant;
    struct chamber_entry *entry = allocate(1, sizeof *entry);
    *entry = (struct chamber_entry){
        .config = *config,
        .info.bus = bus,
        .plant = plant,
        .observer = {.on_samples = on_samples, .on_transfer = on_transfer, .on_result = on_result},
        .has_transfer_mark =
            plant->state_dir == NULL || state_dir_has_transfer_mark(plant->state_dir, config->name),
    };
    if (!entry->has_transfer_mark && bus_entry_of(bus)->holds_part_of_profile[config->address]) {
        entry->has_transfer_mark = true;
        state_dir_mark_transfer(plant->state_dir, config->name, true);
    }
    if (config->codes.hold != 0) {
        entry->config.model = entry->coded_model =
            must_have(config->model->with_codes(model_named(config->model->name), config->codes));
    }
    struct chamber_past past = {plant->first_seq, entry->has_transfer_mark,
                                .is_assumed = plant->state_dir == NULL};
    entry->chamber =
        chamber_create(&entry->config, bus_scheduler(bus_entry_of(bus)->bus), past, clock_now());
    chamber_observe(entry->chamber, &entry->observer, entry);
    slots_add(&plant->chambers, entry);
    request_forecast(bus_entry_of(bus));
    entry->subscriptions = (struct subscriptions){&plant->subscribers, .chamber = entry->chamber};
    subscriptions_open(&entry->subscriptions);
    return entry->chamber;
}

void plant_change_chamber(const struct chamber *chamber, const struct chamber_config *config)
{
    struct chamber_entry *entry = entry_of(chamber);
    const struct model *model = entry->config.model;
    entry->config = *config;
    entry->config.model = model;
    chamber_reconfigure(entry->chamber, clock_now());
    subscriptions_notify_reconfigured(&entry->subscriptions);
    chamber_catch_up(entry->chamber, clock_now());
    request_forecast(bus_entry_of(entry->info.bus));
}

static void destroy_chamber(struct chamber_entry *entry)
{
    slots_remove(&entry->plant->chambers, entry);
    chamber_destroy(entry->chamber, clock_now());
    subscriptions_close(&entry->subscriptions, &entry->config);
    free(entry->coded_model);
    free(entry);
}

void plant_remove_chamber(const struct chamber *chamber)
{
    struct bus_entry *bus = bus_entry_of(entry_of(chamber)->info.bus);
    bus->holds_part_of_profile[chamber_config(chamber)->address] =
        chamber_transfer(chamber)->unfinished;
    request_forecast(bus);
    destroy_chamber(entry_of(chamber));
}

struct plant_bus *plant_add_bus(struct plant *plant, const struct line_config *line)
{
    struct bus_entry *entry = allocate(1, sizeof *entry);
    entry->plant = plant;
    entry->bus = bus_create(plant->forecast.loop, line);
    entry->line = line_config_copy(line);
    entry->shown = (struct plant_bus){entry->line, bus_health(entry->bus)};
    entry->is_held = plant->closing_count > 0;
    bus_hold(entry->bus, entry->is_held ? NEVER : plant->ports_free_at);
    slots_add(&plant->buses, entry);
    plant->open_count++;
    return &entry->shown;
}

void plant_change_gap(struct plant_bus *bus, const struct line_config *line)
{
    bus_entry_of(bus)->line->gap = line->gap;
    bus_entry_of(bus)->line->gap_is_given = line->gap_is_given;
    bus_set_gap(bus_entry_of(bus)->bus, line);
    request_forecast(bus_entry_of(bus));
}

static void count_closed(void *context)
{
    struct plant *plant = context;
    if (--plant->open_count == 0) {
        plant->stopped(plant->context);
    }
}

static void destroy_bus(struct bus_entry *bus)
{
    bus_destroy(bus->bus);
    free(bus->line);
    free(bus);
}

static void on_bus_removed(void *context)
{
    struct plant *plant = ((struct bus_entry *)context)->plant;
    nanos rest = later(REST_AFTER_CLOSING, ((struct bus_entry *)context)->line->gap);
    plant->ports_free_at = later(plant->ports_free_at, clock_now() + rest);
    destroy_bus(context);
    plant->closing_count--;
    struct bus_entry *bus = NULL;
    for (size_t i = 0;
         plant->closing_count == 0 && (bus = slots_next(&plant->buses, &i)) != NULL;) {
        if (bus->is_held) {
            bus->is_held = false;
            bus_hold(bus->bus, plant->ports_free_at);
        }
    }
    count_closed(plant);
}

void plant_remove_bus(struct plant_bus *bus, nanos deadline)
{
    struct plant *plant = bus_entry_of(bus)->plant;
    struct chamber_entry *entry = NULL;
    for (size_t i = 0; (entry = slots_next(&plant->chambers, &i)) != NULL;) {
        if (entry->info.bus == bus) {
            destroy_chamber(entry);
        }
    }
    slots_remove(&plant->buses, bus_entry_of(bus));
    plant->closing_count++;
    bus_stop(bus_entry_of(bus)->bus, deadline, on_bus_removed, bus_entry_of(bus));
}

static void scan_store(uv_timer_t *timer)
{
    struct plant *plant = timer->data;
    json_t *before = plant->info.stored_profiles;
    plant->info.stored_profiles = profile_store_list(plant->profile_dir);
    if (!json_equal(before, plant->info.stored_profiles)) {
        struct chamber_entry *entry = NULL;
        for (size_t i = 0; (entry = slots_next(&plant->chambers, &i)) != NULL;) {
            subscriptions_notify_info(&entry->subscriptions);
        }
    }
    json_decref(before);
}

void plant_change_profile_dir(struct plant *plant, const char *folder)
{
    free(plant->profile_dir);
    plant->profile_dir = folder != NULL ? text_format("%s", folder) : NULL;
    scan_store(&plant->store_scan);
    uv_timer_stop(&plant->store_scan);
    if (folder != NULL) {
        uv_timer_start(&plant->store_scan, scan_store, STORE_SCAN_PERIOD_MS, STORE_SCAN_PERIOD_MS);
    }
}

void plant_sort(struct plant *plant, const struct config *config)
{
    size_t bus_cursor = 0;
    size_t chamber_cursor = 0;
    for (size_t i = 0; i < config->bus_count; i++) {
        const struct bus_config *bus = &config->buses[i];
        slots_place_next(&plant->buses, &bus_cursor,
                         bus_entry_of(plant_find_bus(plant, bus->line.name)));
        for (size_t j = 0; j < bus->chamber_count; j++) {
            const char *name = bus->chambers[j].name;
            slots_place_next(&plant->chambers, &chamber_cursor,
                             entry_of(plant_find_chamber(plant, name, strlen(name))));
        }
    }
}

void plant_note_reload(struct plant *plant, bool succeeded)
{
    plant->info.reloaded_at = clock_now();
    plant->info.reload_failed = !succeeded;
}

struct plant *plant_create(uv_loop_t *loop, const struct config *config)
{
    uint64_t first_seq = 1;
    if (config->state_dir != NULL && !state_dir_begin_run(config->state_dir, &first_seq)) {
        return NULL;
    }
    struct plant *plant = allocate(1, sizeof *plant);
    *plant = (struct plant){
        .info = {.started = clock_now(), .reloaded_at = LONG_AGO},
        .ports_free_at = LONG_AGO,
        .state_dir = config->state_dir != NULL ? text_format("%s", config->state_dir) : NULL,
        .first_seq = first_seq,
        .open_count = 2,
    };
    snprintf(plant->info.name, sizeof plant->info.name, "%s", config->name);
    uv_idle_init(loop, &plant->forecast);
    uv_timer_init(loop, &plant->store_scan);
    plant->forecast.data = plant->store_scan.data = plant;
    plant_change_profile_dir(plant, config->profile_dir);
    return plant;
}

static void on_handle_closed(uv_handle_t *handle)
{
    count_closed(handle->data);
}

void plant_stop(struct plant *plant, nanos deadline, void (*stopped)(void *context), void *context)
{
    plant->stopped = stopped;
    plant->context = context;
    subscribers_announce_stop(&plant->subscribers);
    struct bus_entry *bus = NULL;
    for (size_t i = 0; (bus = slots_next(&plant->buses, &i)) != NULL;) {
        bus->is_held = false;
        bus_stop(bus->bus, deadline, count_closed, plant);
    }
    uv_close((uv_handle_t *)&plant->forecast, on_handle_closed);
    uv_close((uv_handle_t *)&plant->store_scan, on_handle_closed);
}

void plant_destroy(struct plant *plant)
{
    void *item = NULL;
    for (size_t i = 0; (item = slots_next(&plant->chambers, &i)) != NULL;) {
        destroy_chamber(item);
    }
    for (size_t i = 0; (item = slots_next(&plant->buses, &i)) != NULL;) {
        destroy_bus(item);
    }
    json_decref(plant->info.stored_profiles);
    free(plant->chambers.items);
    free(plant->buses.items);
    free(plant->state_dir);
    free(plant->profile_dir);
    free(plant);
}

const struct plant_info *plant_info(const struct plant *plant)
{
    return &plant->info;
}

const struct chamber_info *plant_chamber_info(const struct chamber *chamber)
{
    return &entry_of(chamber)->info;
}

struct plant_bus *plant_next_bus(const struct plant *plant, size_t *cursor)
{
    struct bus_entry *bus = slots_next(&plant->buses, cursor);
    return bus != NULL ? &bus->shown : NULL;
}

const struct chamber *plant_next_chamber(const struct plant *plant, size_t *cursor)
{
    const struct chamber_entry *entry = slots_next(&plant->chambers, cursor);
    return entry != NULL ? entry->chamber : NULL;
}

struct plant_bus *plant_find_bus(const struct plant *plant, const char *name)
{
    size_t cursor = 0;
    struct plant_bus *bus = plant_next_bus(plant, &cursor);
    while (bus != NULL && strcmp(bus->line->name, name) != 0) {
        bus = plant_next_bus(plant, &cursor);
    }
    return bus;
}

const struct chamber *plant_find_chamber(const struct plant *plant, const char *name, size_t length)
{
    const struct chamber_entry *entry = NULL;
    for (size_t i = 0; (entry = slots_next(&plant->chambers, &i)) != NULL;) {
        if (strlen(entry->config.name) == length && memcmp(entry->config.name, name, length) == 0) {
            return entry->chamber;
        }
    }
    return NULL;
}

const char *plant_hung_bus(const struct plant *plant, nanos now)
{
    const struct bus_entry *bus = NULL;
    for (size_t i = 0; (bus = slots_next(&plant->buses, &i)) != NULL;) {
        if (bus_is_hung(bus->bus, now)) {
            return bus->shown.line->name;
        }
    }
    return NULL;
}

/* Without the limit, anyone could push the states of an outage out of the spool with refusals. */
static void refuse(struct chamber_entry *entry, struct request request,
                   struct permission permission, nanos now)
{
    struct error error;
    error_set(&error, ERROR_FORBIDDEN, "%s is %s", permission.who, permission.why_not);
    error.exception = MODBUS_ILLEGAL_FUNCTION;
    request.refusal = &error;
    request.dedup_key = NULL;
    if (rate_limit_take(&entry->plant->refusals, PER_TEN_MINUTES(10), now)) {
        chamber_submit(entry->chamber, &request, now);
        return;
    }
    log_once_a_minute(&entry->plant->refusal_warning, "%s: refused a write without a result: %s",
                      request.sender.source, permission.why_not);
    if (request.reply.send != NULL) {
        const char *command = request.command != NULL ? request.command : "set";
        request.reply.send(request.reply.context,
                           &(struct result){&request.sender, request.id, command, .error = &error});
    }
}

static void submit_stored(struct chamber_entry *entry, struct request request, nanos now)
{
    struct profile *profile = allocate(1, sizeof *profile);
    struct error error;
    if (!profile_store_read(profile, entry->plant->profile_dir, request.load->stored,
                            &entry->config.equipment, &error)) {
        request.refusal = &error;
        request.dedup_key = NULL;
    }
    request.load = &(struct load){.profile = profile};
    chamber_submit(entry->chamber, &request, now);
    free(profile);
}

void plant_submit(const struct chamber *chamber, const struct request *request,
                  struct permission permission, nanos now)
{
    struct request dated = *request;
    if (standstill_since(now - request->unseen_for, now)) {
        dated.deadline = LONG_AGO;
    }
    if (!permission.may_write) {
        refuse(entry_of(chamber), dated, permission, now);
    } else if (request->kind == REQUEST_LOAD && request->refusal == NULL &&
               request->load->stored != NULL) {
        submit_stored(entry_of(chamber), dated, now);
    } else {
        chamber_submit(entry_of(chamber)->chamber, &dated, now);
    }
}

void plant_read(const struct chamber *chamber, struct register_read *read, nanos now)
{
    chamber_read(entry_of(chamber)->chamber, read, now);
}

void plant_catch_up(const struct chamber *chamber, nanos now)
{
    chamber_catch_up(entry_of(chamber)->chamber, now);
}

void plant_forget_client(struct plant *plant, const void *client, nanos now)
{
    struct chamber_entry *entry = NULL;
    for (size_t i = 0; (entry = slots_next(&plant->chambers, &i)) != NULL;) {
        chamber_forget_client(entry->chamber, client, now);
    }
}
