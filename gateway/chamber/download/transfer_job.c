/* A transfer on the wire: the phases of transfer.h. */
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/chamber/download/transfer.h"
#include "gateway/chamber/internal.h"

enum {
    MAX_ATTEMPTS = 3
};

#define BLOCK_PAUSE SECONDS(1)
#define BLOCK_TIMEOUT SECONDS(14) /* a block must arrive within the controller's 15 s */
#define RECHECK_INTERVAL SECONDS(1)
#define INSTALL_TIMEOUT SECONDS(120)
#define VERIFY_TIMEOUT SECONDS(3)

/* Each phase's request returns true if it has filled in an exchange. */

static struct transfer *transfer_of(struct job *job)
{
    return CONTAINER_OF(job, struct transfer, job);
}

static void rest_until(struct transfer *transfer, nanos when)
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

static bool fail(struct transfer *transfer, const struct error *error, nanos now)
{
    transfer_fail(transfer, error, now);
    return false;
}

/* No block is ever sent again alone. */
static void begin_again_or_fail(struct transfer *transfer, const struct error *error, nanos now)
{
    transfer->chamber->header_allowed_at = now + TRANSFER_QUIET;
    if (transfer->relayed || transfer->attempt == MAX_ATTEMPTS) {
        fail(transfer, error, now);
        return;
    }
    transfer->attempt++;
    transfer->next = 0;
    transfer->lost = 0;
    transfer->job.deadline = NEVER;
    job_unpace(&transfer->job);
    enter(transfer, PHASE_SURVEY, now);
    rest_until(transfer, transfer->chamber->header_allowed_at);
    transfer_show(transfer, TRANSFER_WAITING, now);
}

/* Fills in a read and returns true, unless the register was read in this run of reads. */
static bool must_read(struct transfer *transfer, uint16_t address, struct exchange *exchange,
                      nanos now)
{
    transfer->reads_began = earlier(transfer->reads_began, now);
    exchange->range = plan_field_around(device_plan(transfer->chamber->device), address);
    return image_read_at(transfer->chamber->image, address) < transfer->reads_began;
}

static bool must_read_point(struct transfer *transfer, enum point_role role,
                            struct exchange *exchange, nanos now)
{
    const struct point *point = point_map_role(transfer->chamber->map, role, 0);
    if (point == NULL || !must_read(transfer, point->address, exchange, now)) {
        return false;
    }
    exchange->range = range_joined(exchange->range, (struct range){point->address, point->words});
    return true;
}

static bool must_read_sources(struct transfer *transfer, struct exchange *exchange, nanos now)
{
    const struct model *model = transfer->chamber->config->model;
    uint16_t sources[MAX_PROFILE_SOURCES];
    size_t count = encoded_profile_sources(transfer->chamber, sources);
    for (size_t i = 0; i < count; i++) {
        if (must_read(transfer, sources[i], exchange, now)) {
            return true;
        }
    }
    return must_read(transfer, model->profile_active.address, exchange, now) ||
           must_read(transfer, model->busy.address, exchange, now);
}

static bool send(struct transfer *transfer, struct exchange *exchange)
{
    const struct profile_write *write = &transfer->encoded.writes[transfer->next];
    exchange->function = write->count > 1 ? FUNCTION_WRITE_BLOCK : FUNCTION_WRITE;
    exchange->range = (struct range){write->address, write->count};
    memcpy(exchange->words, write->words, write->count * sizeof *write->words);
    return true;
}

static bool is_free(const struct chamber *chamber, struct error *error)
{
    const struct model *model = chamber->config->model;
    if (chamber_shows(chamber, &model->busy) || chamber_shows(chamber, &model->maintenance)) {
        return chamber_busy_error(chamber, error);
    }
    if (chamber_shows(chamber, &model->profile_active)) {
        return error_set(error, ERROR_WRONG_STATE, "a profile is running; stop it first");
    }
    return true;
}

static bool is_fit_to_load(const struct transfer *transfer, nanos now, struct error *error)
{
    const struct chamber *chamber = transfer->chamber;
    return is_free(chamber, error) && encoded_profile_check(&transfer->encoded, chamber, error) &&
           edit_lock_allows(chamber, &transfer->write_job->request, SEQUENCE_SELECTS, now, error);
}

static bool follows_a_save(const struct transfer *transfer)
{
    return transfer->next > 0 && transfer->encoded.writes[transfer->next - 1].makes_busy;
}

void transfer_note_busy(struct transfer *transfer)
{
    transfer->was_disturbed |= transfer->phase == PHASE_SEND && !follows_a_save(transfer);
    transfer->was_installed |= transfer->phase > PHASE_SEND;
}

/* A busy controller acknowledges an edit and drops it, and nothing would show that later. */
static bool edit(struct transfer *transfer, struct exchange *exchange, nanos now)
{
    const struct chamber *chamber = transfer->chamber;
    const struct condition *busy = &chamber->config->model->busy;
    bool flag_is_old = now - image_read_at(chamber->image, busy->address) > FLAG_LIFETIME;
    if ((flag_is_old || follows_a_save(transfer)) &&
        must_read(transfer, busy->address, exchange, now)) {
        return true;
    }
    struct error error;
    if (transfer->was_disturbed) {
        chamber_busy_error(chamber, &error);
        begin_again_or_fail(transfer, &error, now);
        return false;
    }
    if (chamber_shows(chamber, busy)) {
        rest_until(transfer, now + RECHECK_INTERVAL);
        return false;
    }
    return is_free(chamber, &error) ? send(transfer, exchange) : fail(transfer, &error, now);
}

static bool send_block(struct transfer *transfer, struct exchange *exchange, nanos now)
{
    bool is_last = transfer->next + 1 == transfer->encoded.write_count;
    return (is_last && transfer->replaces_its_like &&
            must_read(transfer, transfer->chamber->config->model->busy.address, exchange, now)) ||
           send(transfer, exchange);
}

/* A client on Modbus-TCP would have given up long before, so it is told to come back. */
static bool wait_for_turn(struct transfer *transfer, nanos now)
{
    nanos allowed_at = transfer->chamber->header_allowed_at;
    if (transfer->relayed) {
        struct error error;
        error_set(&error, ERROR_BUSY, "%s",
                  now < allowed_at ? "the controller may hold an unfinished transfer for 20 s"
                                   : "the line has no room for another transfer");
        return fail(transfer, &error, now);
    }
    transfer->begun = true;
    transfer->job.deadline = NEVER;
    rest_until(transfer, now < allowed_at ? allowed_at : now + RECHECK_INTERVAL);
    transfer_show(transfer, TRANSFER_WAITING, now);
    return false;
}

static bool survey(struct transfer *transfer, struct exchange *exchange, nanos now)
{
    struct chamber *chamber = transfer->chamber;
    bool has_turn = now >= chamber->header_allowed_at &&
                    (chamber_edits_in_place(chamber) || job_pace(&transfer->job));
    if (!has_turn && transfer->begun) {
        return wait_for_turn(transfer, now);
    }
    if (must_read_sources(transfer, exchange, now)) {
        return true;
    }
    struct error error;
    if (!is_fit_to_load(transfer, now, &error)) {
        return fail(transfer, &error, now);
    }
    if (!has_turn) {
        return wait_for_turn(transfer, now);
    }
    transfer->begun = true;
    write_job_forget_last(chamber);
    if (transfer->attempt == 1) {
        transfer->name_before = chamber_reading(chamber, ROLE_PROFILE_NAME);
        transfer->replaces_its_like =
            !transfer->relayed && !chamber_edits_in_place(chamber) &&
            encoded_profile_has_arrived(&transfer->encoded, chamber, &error);
    }
    transfer->was_disturbed = transfer->was_installed = false;
    edit_lock_take(chamber, &transfer->write_job->request);
    enter(transfer, PHASE_SEND, now);
    transfer_show(transfer, TRANSFER_SENDING, now);
    return send(transfer, exchange);
}

/*
 * A controller that was busy with something else has dropped the blocks. No manual says just when
 * the flag is up in a sound transfer, so this costs one more attempt and never fails a load.
 */
static bool is_in_doubt(const struct transfer *transfer)
{
    return transfer->replaces_its_like && transfer->attempt == 1 &&
           (transfer->was_disturbed || !transfer->was_installed);
}

static bool verify(struct transfer *transfer, struct exchange *exchange, nanos now)
{
    if (must_read_point(transfer, ROLE_PROFILE_NAME, exchange, now) ||
        must_read_point(transfer, ROLE_PROFILE_STEPS, exchange, now)) {
        return true;
    }
    struct error error = {0};
    if (!is_in_doubt(transfer) &&
        encoded_profile_has_arrived(&transfer->encoded, transfer->chamber, &error)) {
        transfer_succeed(transfer, now);
    } else if (is_in_doubt(transfer) || now - transfer->phase_began >= VERIFY_TIMEOUT) {
        begin_again_or_fail(transfer, &error, now);
    } else {
        rest_until(transfer, now + RECHECK_INTERVAL);
    }
    return false;
}

static bool install(struct transfer *transfer, struct exchange *exchange, nanos now)
{
    const struct condition *busy = &transfer->chamber->config->model->busy;
    if (must_read(transfer, busy->address, exchange, now)) {
        return true;
    }
    if (chamber_shows(transfer->chamber, busy)) {
        transfer->phase = PHASE_INSTALL;
        rest_until(transfer,
                   image_read_at(transfer->chamber->image, busy->address) + RECHECK_INTERVAL);
        return false;
    }
    if (transfer->phase == PHASE_INSTALL) {
        enter(transfer, PHASE_VERIFY, now);
    }
    return verify(transfer, exchange, now);
}

static bool prepare(struct job *job, struct exchange *exchange, nanos now)
{
    struct transfer *transfer = transfer_of(job);
    switch (transfer->phase) {
    case PHASE_SURVEY:
        return survey(transfer, exchange, now);
    case PHASE_SEND:
        return chamber_edits_in_place(transfer->chamber) ? edit(transfer, exchange, now)
                                                         : send_block(transfer, exchange, now);
    default:
        return install(transfer, exchange, now);
    }
}

void transfer_resume(struct transfer *transfer)
{
    rest_until(transfer, transfer->written_at + BLOCK_PAUSE);
    device_wake(transfer->chamber->device);
}

static enum error_code code_for_silence(const struct transfer *transfer)
{
    return transfer->may_have_arrived ? ERROR_UNKNOWN_OUTCOME : ERROR_OFFLINE;
}

static void note_write(struct transfer *transfer, const struct exchange *exchange)
{
    const struct encoded_profile *encoded = &transfer->encoded;
    transfer->written_at = transfer->chamber->stirred_at = exchange->ended;
    if (!chamber_edits_in_place(transfer->chamber)) {
        transfer->chamber->header_allowed_at = exchange->ended + TRANSFER_QUIET;
    }
    transfer->may_have_arrived |= encoded_profile_is_whole(encoded) &&
                                  transfer->next == encoded->write_count - 1 &&
                                  exchange->outcome != OUTCOME_EXCEPTION;
    transfer->next += exchange->outcome == OUTCOME_OK;
}

static void after_failed_write(struct transfer *transfer, const struct exchange *exchange)
{
    const struct profile_write *write = &transfer->encoded.writes[transfer->next];
    if (write->repeatable && exchange->outcome != OUTCOME_EXCEPTION &&
        ++transfer->lost < MAX_ATTEMPTS) {
        rest_until(transfer, exchange->ended);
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
    begin_again_or_fail(transfer, &error, exchange->ended);
}

static void after_write(struct transfer *transfer, nanos now)
{
    bool has_next = transfer->next < transfer->encoded.write_count;
    bool is_over = !has_next && encoded_profile_is_whole(&transfer->encoded);
    transfer->job.deadline = now + (is_over ? INSTALL_TIMEOUT : BLOCK_TIMEOUT);
    transfer->lost = 0;
    bool rests = !chamber_edits_in_place(transfer->chamber) ||
                 transfer->encoded.writes[transfer->next - 1].makes_busy;
    rest_until(transfer, has_next || is_over ? now + (rests ? BLOCK_PAUSE : 0) : NEVER);
    enter(transfer, is_over ? PHASE_INSTALL : PHASE_SEND, now);
    transfer_show(transfer, is_over ? TRANSFER_INSTALLING : TRANSFER_SENDING, now);
    transfer_acknowledge(transfer, now);
}

/* Silence is left to the scheduler, which gives up on a controller after three in a row. */
static void after_read(struct transfer *transfer, const struct exchange *exchange)
{
    if (exchange->outcome == OUTCOME_OK) {
        transfer->job.pressing = true;
    } else if (exchange->outcome == OUTCOME_EXCEPTION && transfer->phase == PHASE_SURVEY) {
        struct error error;
        write_job_refusal(&error, exchange);
        fail(transfer, &error, exchange->ended);
    } else {
        rest_until(transfer, exchange->ended + RECHECK_INTERVAL);
    }
}

static void reply(struct job *job, const struct exchange *exchange)
{
    struct transfer *transfer = transfer_of(job);
    if (exchange->function != FUNCTION_READ && exchange_was_sent(exchange)) {
        note_write(transfer, exchange);
    }
    if (transfer->cancel_why != NULL) {
        transfer_cancel(transfer, transfer->cancel_why, NULL, exchange->ended);
    } else if (exchange->function == FUNCTION_READ) {
        after_read(transfer, exchange);
    } else if (exchange->outcome == OUTCOME_OK) {
        after_write(transfer, exchange->ended);
    } else {
        after_failed_write(transfer, exchange);
    }
}

static void abort_transfer(struct job *job, enum job_end reason, nanos now)
{
    struct transfer *transfer = transfer_of(job);
    struct error error;
    if (reason != JOB_EXPIRED) {
        error_set(&error, code_for_silence(transfer), "%s", write_job_end_cause(reason));
    } else if (transfer->phase == PHASE_SURVEY) {
        error_set(&error, ERROR_EXPIRED, "%s", write_job_end_cause(reason));
    } else if (transfer->phase == PHASE_SEND) {
        error_set(&error, ERROR_EXPIRED, "the next block did not get to the wire in time");
    } else {
        error_set(&error, ERROR_UNKNOWN_OUTCOME,
                  "the controller did not finish installing within two minutes");
    }
    fail(transfer, &error, now);
}

const struct job_ops transfer_job_ops = {prepare, reply, abort_transfer};
