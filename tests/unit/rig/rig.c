#include "tests/unit/rig/rig.h"

#include <stdio.h>
#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/bus/transport/rtu_frame.h"

#define APPEND(buffer, ...)                                                                        \
    snprintf((buffer) + strlen(buffer), sizeof(buffer) - strlen(buffer), __VA_ARGS__)

static void on_availability(void *context, const struct chamber *chamber)
{
    struct controller *controller = context;
    if (chamber_is_online(chamber)) {
        assert_true(controller->states > 0 && controller->state_at == controller->rig->now);
    }
    controller->is_online = chamber_is_online(chamber);
    APPEND(controller->told, "%s ", chamber_is_online(chamber) ? "online" : "offline");
}

static void on_samples(void *context, const struct chamber *chamber, const struct changes *changes)
{
    struct controller *controller = context;
    nanos now = controller->rig->now;
    if (!changes->state && !changes->heartbeat) {
        return;
    }
    controller->states += changes->state;
    controller->heartbeats += changes->heartbeat;
    assert_int_equal(chamber_status(chamber)->seq, controller->states);
    if (controller->is_online) {
        controller->longest_without_state =
            later(controller->longest_without_state, now - controller->state_at);
    }
    controller->state_at = now;
}

static void on_alarm(void *context, const struct chamber *chamber, const char *alarm, bool active,
                     nanos when)
{
    struct controller *controller = context;
    assert_true(chamber_is_online(chamber) && when <= controller->rig->now);
    APPEND(controller->told, "%c%s ", active ? '+' : '-', alarm);
}

static void on_transfer(void *context, const struct chamber *chamber)
{
    const struct transfer_status *status = chamber_transfer(chamber);
    APPEND(((struct controller *)context)->transfers, "%s:%u%s ",
           transfer_state_name(status->state), status->sent, status->unfinished ? "!" : "");
}

static void on_result(void *context, const struct chamber *chamber, const struct result *result)
{
    (void)chamber;
    struct rig *rig = ((struct controller *)context)->rig;
    struct note *note = &rig->notes[rig->note_count++ % RIG_MAX_NOTES];
    *note = (struct note){rig->now, result->sender->client, "ok", .repeated = result->repeated};
    if (result->error != NULL) {
        note->error = *result->error;
        snprintf(note->code, sizeof note->code, "%s", error_name(result->error->code));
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
        .equipment = {.loops = {channel_named("temperature", 'C'), channel_named("humidity", 'C')},
                      .loop_count = 2,
                      .events = {"chamber", "humidity"},
                      .temperature_unit = 'C'},
        .poll_period = SECONDS(1),
    };
    if (model->decimals_are_configured) {
        config->equipment.loops[0].decimals = config->equipment.loops[1].decimals = 1;
    }
    snprintf(config->name, sizeof config->name, "oven%zu", index + 1);
    uint16_t *registers = controller->registers;
    controller->keys = "";
    controller->past.first_seq = 1;
    registers[0] = model->maintenance.mask != 0;
    controller->has_clock = model->maintenance.mask != 0;
    registers[64] = 1900;
    registers[65] = (uint16_t)-700;
    registers[76] = 1000;
}

struct rig *rig_create(const char *model_name, size_t chambers)
{
    const struct model *model = model_named(model_name);
    struct rig *rig = allocate(1, sizeof *rig);
    rig->line = (struct line_config){"line", .baud = model->baud, .parity = model->parity,
                                     .gap = MILLISECONDS(model->pause_ms), .timeout = SECONDS(1)};
    rig->count = chambers;
    rig->now = SECONDS(1000);
    for (size_t i = 0; i < chambers; i++) {
        rig->controllers[i].rig = rig;
        fit(&rig->controllers[i], model, i);
    }
    return rig;
}

void rig_simulate(struct rig *rig)
{
    rig->simulation = simulation_create(&rig->line, rig->now);
    for (size_t i = 0; i < rig->count; i++) {
        const struct controller *controller = &rig->controllers[i];
        simulation_add(rig->simulation, controller->config.address, controller->config.model->name,
                       controller->keys);
    }
}

const char *rig_tell(struct rig *rig, const char *command)
{
    return simulation_command(rig->simulation, command, rig->now);
}

void rig_join(struct rig *rig, size_t chamber)
{
    struct controller *controller = &rig->controllers[chamber];
    controller->states = 0;
    controller->chamber =
        chamber_create(&controller->config, rig->scheduler, controller->past, rig->now);
    controller->observer =
        (struct chamber_observer){on_availability, on_samples, .on_alarm = on_alarm,
                                  .on_transfer = on_transfer, .on_result = on_result};
    chamber_observe(controller->chamber, &controller->observer, controller);
}

void rig_leave(struct rig *rig, size_t chamber)
{
    struct controller *controller = &rig->controllers[chamber];
    chamber_destroy(controller->chamber, rig->now);
    controller->chamber = NULL;
}

void rig_start(struct rig *rig)
{
    rig->scheduler = scheduler_create(&rig->line, NULL, NULL);
    for (size_t i = 0; i < rig->count; i++) {
        rig_join(rig, i);
    }
    nanos give_up_at = rig->now + SECONDS(300);
    for (size_t i = 0; i < rig->count; i++) {
        while (!rig->controllers[i].off && !chamber_is_online(rig->controllers[i].chamber)) {
            assert_true(rig->now < give_up_at);
            rig_run(rig, MILLISECONDS(100));
        }
    }
    rig->record_count = 0;
}

void rig_stop(struct rig *rig)
{
    while (rig->under_way != NULL) {
        rig_run(rig, rig->under_way->ended - rig->now);
    }
    scheduler_stop(rig->scheduler, rig->now);
}

void rig_destroy(struct rig *rig)
{
    rig_stop(rig);
    if (rig->simulation != NULL) {
        simulation_destroy(rig->simulation);
    }
    for (size_t i = 0; i < rig->count; i++) {
        if (rig->controllers[i].chamber != NULL) {
            chamber_destroy(rig->controllers[i].chamber, rig->now);
        }
    }
    scheduler_destroy(rig->scheduler);
    free(rig->records);
    free(rig);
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
    if (controller->has_clock) {
        nanos seconds = controller->rig->now / SECONDS(1);
        const uint16_t clock[] = {26 << 8 | 12, 24 << 8 | 4, (uint16_t)(seconds / 60 % 60),
                                  (uint16_t)(seconds % 60)};
        memcpy(controller->registers + 1, clock, sizeof clock);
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

static void check_pace(const struct rig *rig, const struct record *next)
{
    unsigned in_ten_seconds = 1;
    for (size_t i = rig->record_count; i-- > 0;) {
        const struct exchange *past = &rig->records[i].exchange;
        nanos since = next->began - past->ended;
        assert_true(since >= line_pause(&rig->line));
        if (since >= SECONDS(10)) {
            break;
        }
        if (past->device == next->exchange.device) {
            assert_true(next->is_job || since >= MILLISECONDS(500));
            assert_in_range(++in_ten_seconds, 0, 30);
        }
    }
}

static void check_read(const struct rig *rig, const struct controller *controller,
                       struct range range)
{
    assert_in_range(range.count, 1, 60);
    for (unsigned address = range.address; address < range_end(range); address++) {
        assert_true(model_has_register(controller->config.model, address));
    }
    if (rig->line.aligned_reads) {
        assert_int_equal(range.address / 60, (range_end(range) - 1) / 60);
    }
}

static void serve(const struct rig *rig, struct controller *controller, struct exchange *exchange)
{
    exchange->outcome = controller->off                       ? OUTCOME_SILENCE
                        : exchange->function == FUNCTION_READ ? serve_read(controller, exchange)
                                                              : serve_write(controller, exchange);
    exchange->ended =
        rig->now + (exchange->outcome == OUTCOME_SILENCE
                        ? rig->line.timeout
                        : frame_duration(&rig->line, exchange->function, exchange->range.count));
}

static void begin(struct rig *rig, struct exchange *exchange)
{
    assert_in_range(exchange->device, 1, rig->count);
    struct controller *controller = &rig->controllers[exchange->device - 1];
    if (exchange->function == FUNCTION_READ) {
        check_read(rig, controller, exchange->range);
    }
    if (rig->simulation != NULL) {
        simulation_serve(rig->simulation, exchange, rig->now);
    } else {
        serve(rig, controller, exchange);
    }
    const struct turn *turn = scheduler_turn(rig->scheduler);
    bool for_job = turn->kind == TURN_PROBE && device_jobs(turn->device)->active != NULL;
    struct record record = {*exchange, rig->now, turn->kind == TURN_JOB || for_job};
    check_pace(rig, &record);
    if (rig->record_count % 4096 == 0) {
        rig->records =
            must_have(reallocarray(rig->records, rig->record_count + 4096, sizeof record));
    }
    rig->records[rig->record_count++] = record;
}

void rig_run(struct rig *rig, nanos duration)
{
    nanos until = rig->now + duration;
    for (;;) {
        nanos wake_at = NEVER;
        struct exchange *exchange = scheduler_next(rig->scheduler, rig->now, &wake_at);
        if (exchange != NULL) {
            rig->under_way = exchange;
            begin(rig, exchange);
        }
        assert_true(wake_at > rig->now);
        nanos ends_at = rig->under_way != NULL ? rig->under_way->ended : NEVER;
        rig->now = earlier(until, earlier(wake_at, ends_at));
        if (rig->now == ends_at) {
            rig->under_way = NULL;
            scheduler_finish(rig->scheduler);
        }
        if (rig->now == until) {
            return;
        }
    }
}

const struct note *rig_await(struct rig *rig, size_t results)
{
    nanos give_up_at = rig->now + SECONDS(600);
    while (rig->note_count < results) {
        assert_true(rig->now < give_up_at);
        rig_run(rig, MILLISECONDS(10));
    }
    return &rig->notes[(results - 1) % RIG_MAX_NOTES];
}

struct request rig_request(const struct rig *rig, const void *client)
{
    return (struct request){{"test", client}, .deadline = rig->now + REQUEST_DEFAULT_TIMEOUT};
}

void rig_give_set(struct rig *rig, size_t chamber, const void *client, const char *path,
                  const char *plain)
{
    struct assignment assignment = {path, value_text("%s", plain)};
    assignment.value.kind = VALUE_PLAIN;
    struct request request = rig_request(rig, client);
    request_set(rig->controllers[chamber].chamber, &request, &assignment, 1, rig->now);
}

void rig_give_write(struct rig *rig, size_t chamber, const void *client, uint16_t address,
                    uint16_t word)
{
    struct request request = rig_request(rig, client);
    struct register_write write = {address, UINT16_MAX, word};
    request_write(rig->controllers[chamber].chamber, &request, &write, 1, rig->now);
}

const struct note *rig_set(struct rig *rig, const char *path, const char *plain)
{
    size_t before = rig->note_count;
    rig_give_set(rig, 0, rig, path, plain);
    return rig_await(rig, before + 1);
}

const struct note *rig_write(struct rig *rig, uint16_t address, uint16_t word)
{
    size_t before = rig->note_count;
    rig_give_write(rig, 0, rig, address, word);
    return rig_await(rig, before + 1);
}

const struct note *rig_command(struct rig *rig, const char *command, const char *argument,
                               struct value value)
{
    size_t before = rig->note_count;
    struct request request = rig_request(rig, rig);
    request_command(rig->controllers[0].chamber, &request, command,
                    &(struct assignment){argument, value}, argument != NULL, rig->now);
    return rig_await(rig, before + 1);
}

static const char *trace(const struct rig *rig, bool with_reads)
{
    static char text[4096];
    text[0] = '\0';
    for (size_t i = 0; i < rig->record_count; i++) {
        const struct exchange *exchange = &rig->records[i].exchange;
        struct range range = exchange->range;
        if (exchange->function == FUNCTION_WRITE) {
            APPEND(text, " w%u=%d", range.address, (int16_t)exchange->words[0]);
        } else if (exchange->function == FUNCTION_WRITE_BLOCK) {
            APPEND(text, " b%u", range.address);
        } else if (!with_reads || !rig->records[i].is_job) {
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

const char *rig_job_trace(const struct rig *rig)
{
    return trace(rig, true);
}

const char *rig_write_trace(const struct rig *rig)
{
    return trace(rig, false);
}

struct cadence rig_cadence(const struct rig *rig, size_t chamber, uint16_t address)
{
    struct cadence cadence = {0};
    nanos first = 0;
    nanos last = rig->record_count > 0 ? rig->records[0].began : rig->now;
    for (size_t i = 0; i < rig->record_count; i++) {
        const struct exchange *exchange = &rig->records[i].exchange;
        if (exchange->device == chamber + 1 && exchange->function == FUNCTION_READ &&
            exchange->outcome == OUTCOME_OK &&
            range_covers(exchange->range, (struct range){address, 1})) {
            cadence.longest = later(cadence.longest, exchange->ended - last);
            last = exchange->ended;
            first = cadence.reads++ == 0 ? last : first;
        }
    }
    cadence.longest = later(cadence.longest, rig->now - last);
    cadence.mean = cadence.reads > 1 ? (last - first) / (nanos)(cadence.reads - 1) : NEVER;
    return cadence;
}

nanos rig_silent_at(const struct rig *rig)
{
    return device_line_silent_at(scheduler_device(rig->scheduler, 1));
}

nanos rig_cost(const struct rig *rig, const struct record *record)
{
    nanos silence = exchange_was_answered(&record->exchange) ? 0 : MILLISECONDS(250);
    return record->exchange.ended - record->began + later(silence, line_pause(&rig->line));
}

struct value rig_value(const struct rig *rig, const char *path)
{
    const struct chamber *chamber = rig->controllers[0].chamber;
    const struct point *point = point_map_find(chamber_points(chamber), path);
    assert_non_null(point);
    struct value value = chamber_sample(chamber, point)->value;
    return value_spelled(&value);
}
