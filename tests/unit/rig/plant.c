#include "tests/unit/rig/plant.h"

#include <stdio.h>
#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/bus/frame.h"
#include "gateway/bus/line_state.h"

#define APPEND(buffer, ...)                                                                        \
    snprintf((buffer) + strlen(buffer), sizeof(buffer) - strlen(buffer), __VA_ARGS__)

static struct controller *controller_of(struct chamber_observer *observer)
{
    return CONTAINER_OF(observer, struct controller, observer);
}

static void on_availability(struct chamber_observer *observer, struct chamber *chamber)
{
    struct controller *controller = controller_of(observer);
    if (chamber_is_online(chamber)) {
        assert_true(controller->states > 0 && controller->state_at == controller->plant->now);
    }
    APPEND(controller->told, "%s ", chamber_is_online(chamber) ? "online" : "offline");
}

static void on_state(struct chamber_observer *observer, struct chamber *chamber)
{
    struct controller *controller = controller_of(observer);
    nanos now = controller->plant->now;
    assert_int_equal(chamber_seq(chamber), ++controller->states);
    if (chamber_is_online(chamber)) {
        controller->longest_without_state =
            later(controller->longest_without_state, now - controller->state_at);
    }
    controller->state_at = now;
}

static void on_alarm(struct chamber_observer *observer, struct chamber *chamber, const char *alarm,
                     bool active, nanos when)
{
    struct controller *controller = controller_of(observer);
    assert_true(chamber_is_online(chamber) && when <= controller->plant->now);
    APPEND(controller->told, "%c%s ", active ? '+' : '-', alarm);
}

static void on_transfer(struct chamber_observer *observer, struct chamber *chamber)
{
    const struct transfer_status *status = chamber_transfer(chamber);
    APPEND(controller_of(observer)->transfers, "%s:%u%s ", transfer_state_name(status->state),
           status->sent, status->unfinished ? "!" : "");
}

static void on_result(struct chamber_observer *observer, struct chamber *chamber,
                      const struct result *result)
{
    (void)chamber;
    struct plant *plant = controller_of(observer)->plant;
    struct note *note = &plant->notes[plant->note_count++ % PLANT_MAX_NOTES];
    *note = (struct note){plant->now, result->order->client, "ok", .repeated = result->repeated};
    if (result->problem != NULL) {
        note->problem = *result->problem;
        snprintf(note->code, sizeof note->code, "%s", problem_name(result->problem->code));
    }
    for (size_t i = 0; i < result->value_count; i++) {
        APPEND(note->values, "%s=%s ", result->values[i].path,
               value_spelled(&result->values[i].value).text);
    }
}

static void fit(struct controller *controller, const struct model *model, size_t index)
{
    struct chamber_config *config = &controller->config;
    *config = (struct chamber_config){
        .address = (uint8_t)(index + 1),
        .model = model,
        .type = model->types,
        .fitting = {.loops = {channel_named("temperature", 'C'), channel_named("humidity", 'C')},
                    .loop_count = 2,
                    .events = {"chamber", "humidity"},
                    .temperature_unit = 'C'},
        .poll_period = SECONDS(1),
    };
    if (model->decimals_are_configured) {
        config->fitting.loops[0].decimals = config->fitting.loops[1].decimals = 1;
    }
    snprintf(config->name, sizeof config->name, "oven%zu", index + 1);
    uint16_t *registers = controller->registers;
    controller->keys = "";
    controller->past.first_seq = 1;
    registers[0] = model->maintenance.mask != 0;
    registers[64] = 1900;
    registers[65] = (uint16_t)-700;
    registers[76] = 1000;
}

struct plant *plant_create(const char *model_name, size_t chambers)
{
    const struct model *model = model_named(model_name);
    struct plant *plant = allocate(1, sizeof *plant);
    plant->line = (struct line_config){"line", .baud = model->baud, .parity = model->parity,
                                       .gap = MILLISECONDS(model->pause_ms), .timeout = SECONDS(1)};
    plant->count = chambers;
    plant->now = SECONDS(1000);
    for (size_t i = 0; i < chambers; i++) {
        plant->controllers[i].plant = plant;
        fit(&plant->controllers[i], model, i);
    }
    return plant;
}

void plant_simulate(struct plant *plant)
{
    plant->simulation = simulation_create(&plant->line, plant->now);
    for (size_t i = 0; i < plant->count; i++) {
        const struct controller *controller = &plant->controllers[i];
        simulation_add(plant->simulation, controller->config.address,
                       controller->config.model->name, controller->keys);
    }
}

const char *plant_tell(struct plant *plant, const char *command)
{
    return simulation_command(plant->simulation, command, plant->now);
}

void plant_start(struct plant *plant)
{
    plant->scheduler = scheduler_create(&plant->line, NULL, NULL);
    for (size_t i = 0; i < plant->count; i++) {
        struct controller *controller = &plant->controllers[i];
        controller->chamber =
            chamber_create(&controller->config, plant->scheduler, controller->past, plant->now);
        controller->observer =
            (struct chamber_observer){on_availability, on_state, .on_alarm = on_alarm,
                                      .on_transfer = on_transfer, .on_result = on_result};
        chamber_observe(controller->chamber, &controller->observer);
    }
    nanos give_up_at = plant->now + SECONDS(300);
    for (size_t i = 0; i < plant->count; i++) {
        while (!plant->controllers[i].off && !chamber_is_online(plant->controllers[i].chamber)) {
            assert_true(plant->now < give_up_at);
            plant_run(plant, MILLISECONDS(100));
        }
    }
    plant->record_count = 0;
}

void plant_stop(struct plant *plant)
{
    while (plant->scheduler->turn.kind != TURN_NONE) {
        plant_run(plant, plant->scheduler->exchange.ended - plant->now);
    }
    scheduler_stop(plant->scheduler, plant->now);
}

void plant_destroy(struct plant *plant)
{
    plant_stop(plant);
    if (plant->simulation != NULL) {
        simulation_destroy(plant->simulation);
    }
    for (size_t i = 0; i < plant->count; i++) {
        chamber_destroy(plant->controllers[i].chamber);
    }
    scheduler_destroy(plant->scheduler);
    free(plant->records);
    free(plant);
}

static bool use_up(unsigned *faults)
{
    return *faults > 0 && (*faults)-- > 0;
}

static enum outcome serve_read(struct controller *controller, struct exchange *exchange)
{
    if (range_overlaps(exchange->range, controller->unreadable)) {
        exchange->exception = controller->read_exception;
        return exchange->exception != 0 ? OUTCOME_EXCEPTION : OUTCOME_SILENCE;
    }
    memcpy(exchange->words, controller->registers + exchange->range.address,
           exchange->range.count * sizeof(uint16_t));
    return use_up(&controller->lost_reads) ? OUTCOME_SILENCE : OUTCOME_OK;
}

static enum outcome serve_write(struct controller *controller, struct exchange *exchange)
{
    assert_int_not_equal(exchange->range.address, 0);
    if (use_up(&controller->lost_requests)) {
        return OUTCOME_SILENCE;
    }
    if (controller->write_exception != 0) {
        exchange->exception = controller->write_exception;
        return OUTCOME_EXCEPTION;
    }
    for (uint16_t i = 0; i < exchange->range.count; i++) {
        uint16_t address = (uint16_t)(exchange->range.address + i);
        if (controller->on_write != NULL) {
            controller->on_write(controller, address, exchange->words[i]);
        } else {
            controller->registers[address] = exchange->words[i];
        }
    }
    return use_up(&controller->lost_replies) ? OUTCOME_SILENCE : OUTCOME_OK;
}

static void check_pace(const struct plant *plant, const struct record *next)
{
    unsigned in_ten_seconds = 1;
    for (size_t i = plant->record_count; i-- > 0;) {
        const struct exchange *past = &plant->records[i].exchange;
        nanos since = next->began - past->ended;
        assert_true(since >= line_pause(&plant->line));
        if (since >= SECONDS(10)) {
            break;
        }
        if (past->station == next->exchange.station) {
            assert_true(next->is_job || since >= MILLISECONDS(500));
            assert_in_range(++in_ten_seconds, 0, 30);
        }
    }
}

static void check_read(const struct plant *plant, const struct controller *controller,
                       struct range range)
{
    assert_in_range(range.count, 1, 60);
    for (unsigned address = range.address; address < range_end(range); address++) {
        assert_true(model_has_register(controller->config.model, address));
    }
    if (plant->line.aligned_reads) {
        assert_int_equal(range.address / 60, (range_end(range) - 1) / 60);
    }
}

static void serve(const struct plant *plant, struct controller *controller,
                  struct exchange *exchange)
{
    exchange->outcome = controller->off                       ? OUTCOME_SILENCE
                        : exchange->function == FUNCTION_READ ? serve_read(controller, exchange)
                                                              : serve_write(controller, exchange);
    exchange->ended = plant->now + (exchange->outcome == OUTCOME_SILENCE
                                        ? plant->line.timeout
                                        : frame_duration(&plant->line, exchange->function,
                                                         exchange->range.count));
}

static void begin(struct plant *plant, struct exchange *exchange)
{
    assert_in_range(exchange->station, 1, plant->count);
    struct controller *controller = &plant->controllers[exchange->station - 1];
    if (exchange->function == FUNCTION_READ) {
        check_read(plant, controller, exchange->range);
    }
    if (plant->simulation != NULL) {
        simulation_serve(plant->simulation, exchange, plant->now);
    } else {
        serve(plant, controller, exchange);
    }
    const struct turn *turn = &plant->scheduler->turn;
    bool for_job = turn->kind == TURN_PROBE && turn->station->active_job != NULL;
    struct record record = {*exchange, plant->now, turn->kind == TURN_JOB || for_job};
    check_pace(plant, &record);
    if (plant->record_count % 4096 == 0) {
        plant->records =
            must_have(reallocarray(plant->records, plant->record_count + 4096, sizeof record));
    }
    plant->records[plant->record_count++] = record;
}

void plant_run(struct plant *plant, nanos duration)
{
    nanos until = plant->now + duration;
    struct exchange *under_way = &plant->scheduler->exchange;
    for (;;) {
        nanos wake_at = NEVER;
        if (scheduler_next(plant->scheduler, plant->now, &wake_at) != NULL) {
            begin(plant, under_way);
        }
        assert_true(wake_at > plant->now);
        nanos ends_at = plant->scheduler->turn.kind != TURN_NONE ? under_way->ended : NEVER;
        plant->now = earlier(until, earlier(wake_at, ends_at));
        if (plant->now == ends_at) {
            scheduler_finish(plant->scheduler);
        }
        if (plant->now == until) {
            return;
        }
    }
}

const struct note *plant_await(struct plant *plant, size_t results)
{
    nanos give_up_at = plant->now + SECONDS(600);
    while (plant->note_count < results) {
        assert_true(plant->now < give_up_at);
        plant_run(plant, MILLISECONDS(10));
    }
    return &plant->notes[(results - 1) % PLANT_MAX_NOTES];
}

struct order plant_order(const struct plant *plant, const void *client)
{
    return (struct order){"test", client, .deadline = plant->now + ORDER_DEFAULT_PATIENCE};
}

void plant_give_set(struct plant *plant, size_t chamber, const void *client, const char *path,
                    const char *plain)
{
    struct assignment assignment = {path, value_text("%s", plain)};
    assignment.value.kind = VALUE_PLAIN;
    struct order order = plant_order(plant, client);
    order_set(plant->controllers[chamber].chamber, &order, &assignment, 1, plant->now);
}

void plant_give_write(struct plant *plant, size_t chamber, const void *client, uint16_t address,
                      uint16_t word)
{
    struct order order = plant_order(plant, client);
    struct register_write write = {address, UINT16_MAX, word};
    order_write(plant->controllers[chamber].chamber, &order, &write, 1, plant->now);
}

const struct note *plant_set(struct plant *plant, const char *path, const char *plain)
{
    size_t before = plant->note_count;
    plant_give_set(plant, 0, plant, path, plain);
    return plant_await(plant, before + 1);
}

const struct note *plant_write(struct plant *plant, uint16_t address, uint16_t word)
{
    size_t before = plant->note_count;
    plant_give_write(plant, 0, plant, address, word);
    return plant_await(plant, before + 1);
}

const struct note *plant_verb(struct plant *plant, const char *verb, const char *argument,
                              struct value value)
{
    size_t before = plant->note_count;
    struct order order = plant_order(plant, plant);
    order_verb(plant->controllers[0].chamber, &order, verb, &(struct assignment){argument, value},
               argument != NULL, plant->now);
    return plant_await(plant, before + 1);
}

static const char *trace(const struct plant *plant, bool with_reads)
{
    static char text[4096];
    text[0] = '\0';
    for (size_t i = 0; i < plant->record_count; i++) {
        const struct exchange *exchange = &plant->records[i].exchange;
        struct range range = exchange->range;
        if (exchange->function == FUNCTION_WRITE) {
            APPEND(text, " w%u=%d", range.address, (int16_t)exchange->words[0]);
        } else if (exchange->function == FUNCTION_WRITE_BLOCK) {
            APPEND(text, " b%u", range.address);
        } else if (!with_reads || !plant->records[i].is_job) {
            continue;
        } else if (range.count == 1) {
            APPEND(text, " r%u", range.address);
        } else {
            APPEND(text, " r%u-%u", range.address, range_end(range) - 1);
        }
        APPEND(text, "%s", exchange->outcome == OUTCOME_OK ? "" : "!");
    }
    return text[0] == '\0' ? text : text + 1;
}

const char *plant_job_trace(const struct plant *plant)
{
    return trace(plant, true);
}

const char *plant_write_trace(const struct plant *plant)
{
    return trace(plant, false);
}

struct cadence plant_cadence(const struct plant *plant, size_t chamber, uint16_t address)
{
    struct cadence cadence = {0};
    nanos first = 0;
    nanos last = plant->record_count > 0 ? plant->records[0].began : plant->now;
    for (size_t i = 0; i < plant->record_count; i++) {
        const struct exchange *exchange = &plant->records[i].exchange;
        if (exchange->station == chamber + 1 && exchange->function == FUNCTION_READ &&
            exchange->outcome == OUTCOME_OK &&
            range_covers(exchange->range, (struct range){address, 1})) {
            cadence.longest = later(cadence.longest, exchange->ended - last);
            last = exchange->ended;
            first = cadence.reads++ == 0 ? last : first;
        }
    }
    cadence.longest = later(cadence.longest, plant->now - last);
    cadence.mean = cadence.reads > 1 ? (last - first) / (nanos)(cadence.reads - 1) : NEVER;
    return cadence;
}

nanos plant_cost(const struct plant *plant, const struct record *record)
{
    nanos silence = exchange_was_answered(&record->exchange) ? 0 : MILLISECONDS(250);
    return record->exchange.ended - record->began + later(silence, line_pause(&plant->line));
}

struct value plant_value(const struct plant *plant, const char *path)
{
    const struct chamber *chamber = plant->controllers[0].chamber;
    const struct point *point = point_map_find(chamber_points(chamber), path);
    assert_non_null(point);
    struct value value = chamber_value(chamber, point);
    return value_spelled(&value);
}
