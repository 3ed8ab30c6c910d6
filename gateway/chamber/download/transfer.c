#include "gateway/chamber/download/transfer.h"

#include <stdio.h>
#include <string.h>

#include "gateway/base/memory.h"

enum {
    MAX_ATTEMPTS = 3
};

#define RECHECK_INTERVAL SECONDS(1)

static struct controller *controller_of(const struct transfer *transfer)
{
    return transfer->state->controller;
}

static void show(struct transfer *transfer, enum transfer_state state, nanos now)
{
    const struct encoded_profile *encoded = &transfer->encoded;
    struct transfer_status status = {
        .state = state,
        .sent = transfer->next < encoded->write_count ? encoded->writes[transfer->next].block
                                                      : (unsigned)encoded->blocks,
        .total = (unsigned)encoded->profile.step_count + 1,
        .attempt = transfer->attempt,
    };
    snprintf(status.name, sizeof status.name, "%s", encoded->profile.name);
    transfer->is_shown = true;
    load_state_show(transfer->state, status, now);
}

static void end(struct transfer *transfer, const struct error *error, nanos now)
{
    struct controller *controller = controller_of(transfer);
    job_release(&transfer->job);
    if (transfer->is_shown) {
        controller_hasten(controller, controller->model->busy.address, now);
        device_wake(controller->device);
        show(transfer, error == NULL ? TRANSFER_DONE : TRANSFER_FAILED, now);
    }
    transfer->on_end(transfer, error, now);
}

void transfer_fail(struct transfer *transfer, const struct error *error, nanos now)
{
    struct error outcome = *error;
    if (transfer->attempt > 1) {
        error_append(&outcome, " (attempt %u)", transfer->attempt);
    }
    const char *left_behind = transfer->protocol->if_broken;
    if (transfer->written_at == LONG_AGO) {
        left_behind = "nothing was written";
    } else if (transfer->may_have_arrived && error->code != ERROR_NOT_APPLIED) {
        left_behind = "the controller may hold the new profile, which was not started";
    }
    error_append(&outcome, "; %s", left_behind);
    if (transfer->written_at != LONG_AGO) {
        load_state_note_failed_load(transfer->state, now);
    }
    end(transfer, &outcome, now);
}

void transfer_cancel(struct transfer *transfer, const char *why, nanos now)
{
    transfer->cancel_why = why;
    if (!job_is_on_the_wire(&transfer->job)) {
        struct error error;
        error_set(&error, ERROR_CANCELLED, "%s", why);
        transfer_fail(transfer, &error, now);
    }
}

void transfer_rest_until(struct transfer *transfer, nanos when)
{
    transfer->reads_began = NEVER;
    transfer->job.pressing = false;
    transfer->job.not_before = when;
}

static void enter(struct transfer *transfer, enum transfer_phase phase, nanos now)
{
    transfer->phase = phase;
    transfer->phase_began = now;
}

static void wait_until(struct transfer *transfer, nanos when, nanos now)
{
    transfer->job.deadline = NEVER;
    transfer_rest_until(transfer, when);
    show(transfer, TRANSFER_WAITING, now);
}

void transfer_retry(struct transfer *transfer, const struct error *error, nanos now)
{
    load_state_note_broken_attempt(transfer->state, now);
    if (transfer->protocol->is_relayed || transfer->attempt == MAX_ATTEMPTS) {
        transfer_fail(transfer, error, now);
        return;
    }
    transfer->attempt++;
    transfer->next = 0;
    transfer->lost_replies = 0;
    job_unpace(&transfer->job);
    enter(transfer, PHASE_CHECK, now);
    wait_until(transfer, transfer->state->transfer_allowed_at, now);
}

/* Fills in a read and returns true, unless the register was read in this run of reads. */
static bool must_read(struct transfer *transfer, uint16_t address, struct exchange *exchange,
                      nanos now)
{
    transfer->reads_began = earlier(transfer->reads_began, now);
    exchange->range = controller_field(controller_of(transfer), address);
    return controller_read_at(controller_of(transfer), address) < transfer->reads_began;
}

bool transfer_must_read_flag(struct transfer *transfer, struct exchange *exchange, nanos now)
{
    return must_read(transfer, controller_of(transfer)->model->busy.address, exchange, now);
}

static bool must_read_point(struct transfer *transfer, enum point_role role,
                            struct exchange *exchange, nanos now)
{
    const struct point *point = point_map_role(controller_of(transfer)->map, role, 0);
    if (point == NULL || !must_read(transfer, point->address, exchange, now)) {
        return false;
    }
    exchange->range = range_joined(exchange->range, (struct range){point->address, point->words});
    return true;
}

static bool must_read_sources(struct transfer *transfer, struct exchange *exchange, nanos now)
{
    const struct controller *controller = controller_of(transfer);
    uint16_t sources[MAX_PROFILE_SOURCES];
    size_t count = encoded_profile_sources(controller, sources);
    for (size_t i = 0; i < count; i++) {
        if (must_read(transfer, sources[i], exchange, now)) {
            return true;
        }
    }
    return must_read(transfer, controller->model->profile_active.address, exchange, now) ||
           transfer_must_read_flag(transfer, exchange, now);
}

bool transfer_send_next(struct transfer *transfer, struct exchange *exchange, nanos now)
{
    (void)now;
    const struct profile_write *write = &transfer->encoded.writes[transfer->next];
    exchange->function = write->count > 1 ? FUNCTION_WRITE_BLOCK : FUNCTION_WRITE;
    exchange->range = (struct range){write->address, write->count};
    memcpy(exchange->words, write->words, write->count * sizeof *write->words);
    return true;
}

bool transfer_check_free(const struct transfer *transfer, struct error *error)
{
    const struct controller *controller = controller_of(transfer);
    if (controller->is_other_model) {
        return controller_check_online(controller, error);
    }
    if (controller_is_busy(controller)) {
        return controller_busy_error(controller, error);
    }
    return !controller_runs_profile(controller) ||
           error_set(error, ERROR_WRONG_STATE, "a profile is running; stop it first");
}

bool transfer_follows_save(const struct transfer *transfer)
{
    return transfer->next > 0 && transfer->encoded.writes[transfer->next - 1].makes_busy;
}

void transfer_update(struct transfer *transfer)
{
    const struct controller *controller = controller_of(transfer);
    if (controller_shows(controller, &controller->model->busy)) {
        transfer->was_busy_early |=
            transfer->phase == PHASE_SEND && !transfer_follows_save(transfer);
        transfer->was_busy_late |= transfer->phase > PHASE_SEND;
    }
}

/* A relaying client would have given up long before its turn came, so it is told to come back. */
static void wait_for_turn(struct transfer *transfer, nanos now)
{
    nanos allowed_at = transfer->state->transfer_allowed_at;
    if (!transfer->protocol->is_relayed) {
        wait_until(transfer, now < allowed_at ? allowed_at : now + RECHECK_INTERVAL, now);
        return;
    }
    struct error error;
    if (now < allowed_at) {
        error_set(&error, ERROR_BUSY, "the controller may hold an unfinished transfer for %u s",
                  controller_of(transfer)->model->timing.recovery_s);
    } else {
        error_set(&error, ERROR_BUSY, "the line has no room for another transfer");
    }
    transfer_fail(transfer, &error, now);
}

/* Like the other phases, returns true if it has filled in an exchange. */
static bool check(struct transfer *transfer, struct exchange *exchange, nanos now)
{
    const struct protocol *protocol = transfer->protocol;
    bool has_turn = now >= transfer->state->transfer_allowed_at &&
                    (!protocol->is_paced || job_pace(&transfer->job));
    /* One that must wait is checked once before, so that its client hears of a mistake at once. */
    if (has_turn || !transfer->is_shown) {
        if (must_read_sources(transfer, exchange, now)) {
            return true;
        }
        struct error error;
        bool has_written = transfer->written_at != LONG_AGO;
        if ((!has_written && !controller_check_writable(controller_of(transfer), &error)) ||
            !transfer_check_free(transfer, &error) ||
            !encoded_profile_check(&transfer->encoded, controller_of(transfer), &error) ||
            (has_turn && protocol->begin != NULL && !protocol->begin(transfer, now, &error))) {
            transfer_fail(transfer, &error, now);
            return false;
        }
    }
    if (!has_turn) {
        wait_for_turn(transfer, now);
        return false;
    }
    if (transfer->attempt == 1) {
        transfer->name_before = controller_reading(controller_of(transfer), ROLE_PROFILE_NAME);
    }
    transfer->was_busy_early = transfer->was_busy_late = false;
    enter(transfer, PHASE_SEND, now);
    show(transfer, TRANSFER_SENDING, now);
    return transfer_send_next(transfer, exchange, now);
}

static bool verify(struct transfer *transfer, struct exchange *exchange, nanos now)
{
    const struct controller *controller = controller_of(transfer);
    if (must_read_point(transfer, ROLE_PROFILE_NAME, exchange, now) ||
        must_read_point(transfer, ROLE_PROFILE_STEPS, exchange, now)) {
        return true;
    }
    bool is_in_doubt =
        transfer->needs_busy_sign && (transfer->was_busy_early || !transfer->was_busy_late);
    struct error error = {0};
    if (!is_in_doubt && encoded_profile_has_arrived(&transfer->encoded, controller, &error)) {
        load_state_note_loaded(transfer->state, &transfer->encoded.profile);
        end(transfer, NULL, now);
    } else if (is_in_doubt ||
               now - transfer->phase_began >= SECONDS(controller->model->timing.effect_s)) {
        transfer_retry(transfer, &error, now);
    } else {
        transfer_rest_until(transfer, now + RECHECK_INTERVAL);
    }
    return false;
}

static bool install(struct transfer *transfer, struct exchange *exchange, nanos now)
{
    const struct controller *controller = controller_of(transfer);
    const struct condition *busy = &controller->model->busy;
    if (transfer_must_read_flag(transfer, exchange, now)) {
        return true;
    }
    if (controller_shows(controller, busy)) {
        transfer->phase = PHASE_INSTALL;
        transfer_rest_until(transfer,
                            controller_read_at(controller, busy->address) + RECHECK_INTERVAL);
        return false;
    }
    if (transfer->phase == PHASE_INSTALL) {
        enter(transfer, PHASE_VERIFY, now);
    }
    return verify(transfer, exchange, now);
}

static bool prepare(struct job *job, struct exchange *exchange, nanos now)
{
    struct transfer *transfer = CONTAINER_OF(job, struct transfer, job);
    switch (transfer->phase) {
    case PHASE_CHECK:
        return check(transfer, exchange, now);
    case PHASE_SEND:
        return transfer->protocol->send(transfer, exchange, now);
    default:
        return install(transfer, exchange, now);
    }
}

static enum error_code code_for_silence(const struct transfer *transfer)
{
    return transfer->may_have_arrived ? ERROR_UNKNOWN_OUTCOME : ERROR_OFFLINE;
}

static void note_write(struct transfer *transfer, const struct exchange *exchange)
{
    const struct encoded_profile *encoded = &transfer->encoded;
    transfer->written_at = exchange->ended;
    load_state_note_write(transfer->state, exchange->ended);
    pending_note_write(transfer->pending, exchange->ended);
    transfer->may_have_arrived |= encoded_profile_is_whole(encoded) &&
                                  transfer->next == encoded->write_count - 1 &&
                                  exchange->outcome != OUTCOME_EXCEPTION;
    transfer->next += exchange->outcome == OUTCOME_OK;
}

static void after_failed_write(struct transfer *transfer, const struct exchange *exchange)
{
    const struct profile_write *write = &transfer->encoded.writes[transfer->next];
    if (write->repeatable && exchange->outcome != OUTCOME_EXCEPTION &&
        ++transfer->lost_replies < MAX_ATTEMPTS) {
        transfer_rest_until(transfer, exchange->ended);
        return;
    }
    unsigned block = write->block;
    struct value name = block == 0 ? value_text("the header") : value_text("step %u", block);
    struct error error;
    if (exchange->outcome == OUTCOME_EXCEPTION) {
        error_set(&error, ERROR_REFUSED, "the controller refused %s, with exception %u", name.text,
                  exchange->exception);
        error.exception = exchange->exception;
    } else {
        error_set(&error, code_for_silence(transfer), "the controller did not acknowledge %s",
                  name.text);
    }
    transfer_retry(transfer, &error, exchange->ended);
}

static void after_write(struct transfer *transfer, nanos now)
{
    const struct model_timing *timing = &controller_of(transfer)->model->timing;
    bool is_over = transfer->next == transfer->encoded.write_count &&
                   encoded_profile_is_whole(&transfer->encoded);
    transfer->job.deadline = now + SECONDS(is_over ? timing->install_s : timing->block_timeout_s);
    transfer->lost_replies = 0;
    enter(transfer, is_over ? PHASE_INSTALL : PHASE_SEND, now);
    show(transfer, is_over ? TRANSFER_INSTALLING : TRANSFER_SENDING, now);
    transfer_rest_until(transfer, transfer->protocol->after_write(transfer, now));
}

/* Silence is left to the scheduler, which gives up on a controller after three in a row. */
static void after_read(struct transfer *transfer, const struct exchange *exchange)
{
    if (exchange->outcome == OUTCOME_OK) {
        transfer->job.pressing = true;
    } else if (exchange->outcome == OUTCOME_EXCEPTION && transfer->phase == PHASE_CHECK) {
        struct error error;
        controller_exception_error(exchange, &error);
        transfer_fail(transfer, &error, exchange->ended);
    } else {
        transfer_rest_until(transfer, exchange->ended + RECHECK_INTERVAL);
    }
}

static void reply(struct job *job, const struct exchange *exchange)
{
    struct transfer *transfer = CONTAINER_OF(job, struct transfer, job);
    if (exchange->function != FUNCTION_READ && exchange_was_sent(exchange)) {
        note_write(transfer, exchange);
    }
    if (transfer->cancel_why != NULL) {
        transfer_cancel(transfer, transfer->cancel_why, exchange->ended);
    } else if (exchange->function == FUNCTION_READ) {
        after_read(transfer, exchange);
    } else if (exchange->outcome == OUTCOME_OK) {
        after_write(transfer, exchange->ended);
    } else {
        after_failed_write(transfer, exchange);
    }
}

static void abort_job(struct job *job, enum job_end reason, nanos now)
{
    struct transfer *transfer = CONTAINER_OF(job, struct transfer, job);
    struct error error;
    if (reason == JOB_STOOD_STILL) {
        bool has_rows_left = transfer->phase == PHASE_CHECK || transfer->phase == PHASE_SEND;
        error_set(&error, has_rows_left ? ERROR_EXPIRED : ERROR_UNKNOWN_OUTCOME, "%s",
                  job_end_cause(reason));
    } else if (reason != JOB_EXPIRED) {
        error_set(&error, code_for_silence(transfer), "%s", job_end_cause(reason));
    } else if (transfer->phase == PHASE_CHECK) {
        error_set(&error, ERROR_EXPIRED, "%s", job_end_cause(reason));
    } else if (transfer->phase == PHASE_SEND) {
        error_set(&error, ERROR_EXPIRED, "the next block did not get to the wire in time");
    } else {
        error_set(&error, ERROR_UNKNOWN_OUTCOME,
                  "the controller did not finish installing within %u s",
                  controller_of(transfer)->model->timing.install_s);
    }
    transfer_fail(transfer, &error, now);
}

bool transfer_submit(struct transfer *transfer)
{
    static const struct job_ops ops = {prepare, reply, abort_job};
    struct pending *pending = transfer->pending;
    transfer->job = (struct job){&ops, pending->turn, .kind = JOB_TRANSFER,
                                 .deadline = pending->deadline, .not_before = LONG_AGO};
    transfer->attempt = 1;
    transfer->reads_began = NEVER;
    transfer->written_at = LONG_AGO;
    return controller_submit(controller_of(transfer), &transfer->job, &pending->error);
}
