/* A command on the wire: check that the controller will listen, write, and read the effect. */
#include <assert.h>

#include "gateway/base/memory.h"
#include "gateway/chamber/internal.h"
#include "gateway/chamber/write/effect.h"
#include "gateway/chamber/write/guard.h"
#include "gateway/chamber/write/state_rules.h"
#include "gateway/chamber/write/write_job.h"

enum {
    MAX_ATTEMPTS = 3
};

#define FLAG_LIFETIME_ONCE_BEGUN SECONDS(3)
#define CONFIRM_TIMEOUT SECONDS(3)
#define CONFIRM_INTERVAL MILLISECONDS(500)

/* What came of asking a command for its next exchange. */
enum move {
    MOVE_SEND,
    MOVE_FAIL,
    MOVE_GO_ON,
};

static struct write_job *write_job_of(struct job *job)
{
    return CONTAINER_OF(job, struct write_job, job);
}

static bool may_send_again(const struct step *step)
{
    return step->attempts < MAX_ATTEMPTS && (step->progress == PROGRESS_NONE ||
                                             step->action == NULL || step->action->row->repeatable);
}

static bool needs_writing(const struct step *step)
{
    return step->progress <= PROGRESS_IN_DOUBT && may_send_again(step);
}

/* The first step that is not done, or command->count. */
static size_t first_open(const struct write_job *write_job)
{
    size_t index = 0;
    while (index < write_job->count && write_job->steps[index].progress == PROGRESS_DONE) {
        index++;
    }
    return index;
}

/* The step to write next, or command->count if those written must be confirmed first. */
static size_t next_to_write(const struct write_job *write_job)
{
    size_t open = first_open(write_job);
    for (size_t i = open; i < write_job->count; i++) {
        const struct step *step = &write_job->steps[i];
        if (step->phase != write_job->steps[open].phase) {
            break;
        }
        if (needs_writing(step)) {
            return i;
        }
        if (step->progress == PROGRESS_IN_DOUBT) {
            break;
        }
    }
    return write_job->count;
}

/* Reads one register that the coming write relies on. */
static enum move prepare(struct write_job *write_job, uint16_t address, struct exchange *exchange,
                         nanos now)
{
    write_job->run_began = earlier(write_job->run_began, now);
    exchange->range = (struct range){address, 1};
    return MOVE_SEND;
}

static bool was_read_in_this_run(const struct write_job *write_job, uint16_t address)
{
    return image_read_at(write_job->chamber->image, address) >= write_job->run_began;
}

static bool is_fresh(const struct write_job *write_job, uint16_t address, nanos lifetime, nanos now)
{
    nanos read_at = image_read_at(write_job->chamber->image, address);
    return was_read_in_this_run(write_job, address) ||
           (read_at > write_job->chamber->stirred_at && now - read_at <= lifetime);
}

static enum move check_state(struct write_job *write_job, struct exchange *exchange, nanos now)
{
    uint16_t sources[MAX_STATE_SOURCES];
    size_t count = state_rules_sources(write_job, sources);
    for (size_t i = 0; i < count; i++) {
        if (!was_read_in_this_run(write_job, sources[i])) {
            prepare(write_job, sources[i], exchange, now);
            exchange->range =
                plan_field_around(device_plan(write_job->chamber->device), sources[i]);
            return MOVE_SEND;
        }
    }
    return state_rules_allow(write_job, now) ? MOVE_GO_ON : MOVE_FAIL;
}

static bool is_scaled_like(const struct write_job *write_job, size_t loop)
{
    size_t index = 0;
    while (index < write_job->count &&
           !guard_is_scaled_like(write_job->chamber, &write_job->writes[index], loop)) {
        index++;
    }
    return index < write_job->count;
}

static enum move check_scale(struct write_job *write_job, struct exchange *exchange, nanos now)
{
    const struct chamber *chamber = write_job->chamber;
    for (size_t loop = 0; loop < chamber->config->equipment.loop_count; loop++) {
        if (!is_scaled_like(write_job, loop)) {
            continue;
        }
        uint16_t sources[LOOP_SCALE_SOURCES];
        size_t count = rescale_sources(chamber, loop, sources);
        for (size_t i = 0; i < count; i++) {
            if (!was_read_in_this_run(write_job, sources[i])) {
                return prepare(write_job, sources[i], exchange, now);
            }
        }
        if (!rescale_is_unchanged(chamber, write_job->scale_changes, &write_job->error)) {
            return MOVE_FAIL;
        }
    }
    return MOVE_GO_ON;
}

/* A stop is worth sending even to a controller that will not say whether it is busy. */
static bool must_know_if_busy(const struct write_job *write_job)
{
    return !write_job->job.stops ||
           !chamber_cannot_read(write_job->chamber, write_job->chamber->config->model->busy.address,
                                1);
}

static enum move check_readiness(struct write_job *write_job, struct exchange *exchange, nanos now)
{
    const struct chamber *chamber = write_job->chamber;
    const struct model *model = chamber->config->model;
    if (!is_fresh(write_job, model->busy.address, FLAG_LIFETIME, now) &&
        must_know_if_busy(write_job)) {
        return prepare(write_job, model->busy.address, exchange, now);
    }
    bool busy = chamber_shows(chamber, &model->busy);
    bool frozen = chamber_shows(chamber, &model->maintenance);
    if (!busy && !frozen) {
        return write_job_passes_guard(write_job) ? check_state(write_job, exchange, now)
                                                 : MOVE_FAIL;
    }
    if (model->maintenance.mask != 0 &&
        !is_fresh(write_job, model->maintenance.address, FLAG_LIFETIME, now)) {
        return prepare(write_job, model->maintenance.address, exchange, now);
    }
    chamber_busy_error(chamber, &write_job->error);
    return MOVE_FAIL;
}

/* What is known when the controller stops listening. `code` is for a write that never left. */
static bool give_up(struct write_job *write_job, enum error_code code, const char *why)
{
    if (write_job->first_write_at == NEVER) {
        return error_set(&write_job->error, code, "%s; nothing was written", why);
    }
    size_t open = first_open(write_job);
    bool sent = write_job->steps[open].progress != PROGRESS_NONE;
    return error_set(&write_job->error, sent ? ERROR_UNKNOWN_OUTCOME : code, "%s; %s %s", why,
                     write_job_write_name(write_job, open),
                     sent ? "may or may not have taken effect" : "was not written");
}

/* Lost replies and slow effects can carry a command far beyond its first look at the flag. */
static enum move check_still_ready(struct write_job *write_job, struct exchange *exchange,
                                   nanos now)
{
    const struct chamber *chamber = write_job->chamber;
    const struct condition *busy = &chamber->config->model->busy;
    if (!is_fresh(write_job, busy->address, FLAG_LIFETIME_ONCE_BEGUN, now) &&
        must_know_if_busy(write_job)) {
        return prepare(write_job, busy->address, exchange, now);
    }
    if (!chamber_shows(chamber, busy)) {
        return MOVE_GO_ON;
    }
    give_up(write_job, ERROR_BUSY, "the controller became busy");
    return MOVE_FAIL;
}

static enum move write_step(struct write_job *write_job, size_t index, struct exchange *exchange,
                            nanos now)
{
    const struct chamber *chamber = write_job->chamber;
    const struct register_write *write = &write_job->writes[index];
    if (guard_needs_current_word(chamber, write) &&
        !was_read_in_this_run(write_job, write->address)) {
        return prepare(write_job, write->address, exchange, now);
    }
    if (!guard_allows(chamber, write, write_job->writes, write_job->count, &write_job->error)) {
        return MOVE_FAIL;
    }
    struct step *step = &write_job->steps[index];
    if (step->progress == PROGRESS_NONE) {
        step->knows_word_before = image_get(chamber->image, write->address, &step->word_before);
        effect_mark(write_job, index);
    }
    exchange->function = FUNCTION_WRITE;
    exchange->range = (struct range){write->address, 1};
    exchange->words[0] = guard_word_to_send(chamber, write);
    if (write_job->command != NULL && write_job->command->starts &&
        write_job->command->writes[index].is_argument) {
        exchange->words[0] = step_map_to_controller(chamber, write->word);
    }
    return MOVE_SEND;
}

static enum move choose_move(struct write_job *write_job, struct exchange *exchange, nanos now)
{
    if (write_job->overtaken && next_to_write(write_job) < write_job->count) {
        error_set(&write_job->error, ERROR_CANCELLED, "a stop overtook it");
        return MOVE_FAIL;
    }
    if (write_job->first_write_at == NEVER) {
        enum move move = check_scale(write_job, exchange, now);
        move = move == MOVE_GO_ON ? check_readiness(write_job, exchange, now) : move;
        if (move != MOVE_GO_ON) {
            return move;
        }
    }
    size_t index = next_to_write(write_job);
    if (index < write_job->count) {
        enum move move = check_still_ready(write_job, exchange, now);
        return move == MOVE_GO_ON ? write_step(write_job, index, exchange, now) : move;
    }
    /* The whole field, so that the state never shows the effect beside older neighbours. */
    exchange->range = plan_field_around(device_plan(write_job->chamber->device),
                                        effect_of(write_job, first_open(write_job)).address);
    return MOVE_SEND;
}

static bool next_exchange(struct job *job, struct exchange *exchange, nanos now)
{
    struct write_job *write_job = write_job_of(job);
    if (write_job_finish_if_repeat(write_job, now)) {
        return false;
    }
    if (choose_move(write_job, exchange, now) == MOVE_FAIL) {
        write_job_finish(write_job, false);
        return false;
    }
    return true;
}

bool write_job_refusal(struct error *error, const struct exchange *exchange)
{
    error_set(error, ERROR_REFUSED, "the controller refused to %s register %u, with exception %u",
              exchange->function == FUNCTION_READ ? "give" : "write", exchange->range.address,
              exchange->exception);
    error->exception = exchange->exception;
    return false;
}

/* Like after_read(), returns false once the command has failed. */
static bool after_write(struct write_job *write_job, const struct exchange *exchange)
{
    size_t index = next_to_write(write_job);
    assert(index < write_job->count);
    struct step *step = &write_job->steps[index];
    bool has_effect = effect_of(write_job, index).mask != 0;
    step->attempts++;
    if (exchange_was_sent(exchange)) {
        write_job->first_write_at = earlier(write_job->first_write_at, exchange->ended);
        write_job->on_wire_at = write_job->first_write_at;
        write_job->job.deadline = NEVER;
        step->written_at = exchange->ended;
        if (step_sequence_part(step) == SEQUENCE_SAVES) {
            write_job->chamber->stirred_at = exchange->ended;
        }
    }
    bool in_doubt = exchange_was_sent(exchange) && !exchange_was_answered(exchange);
    if (exchange->outcome == OUTCOME_OK ||
        (in_doubt && step_sequence_part(step) != SEQUENCE_SAVES)) {
        edit_lock_note(write_job->chamber, &write_job->request, step_sequence_part(step),
                       exchange->ended);
    }
    if (exchange->outcome == OUTCOME_EXCEPTION && step->progress == PROGRESS_NONE) {
        step->progress = PROGRESS_REFUSED;
        return write_job_refusal(&write_job->error, exchange);
    }
    if (exchange->outcome == OUTCOME_OK) {
        step->progress = has_effect ? PROGRESS_ACKNOWLEDGED : PROGRESS_DONE;
        if (step->action == NULL || !step->action->row->self_clearing) {
            image_acknowledge(write_job->chamber->image, exchange->range.address,
                              exchange->words[0]);
        }
        if (index == write_job->count - 1) {
            write_job_settle(write_job, NULL);
        }
        return true;
    }
    if (exchange_was_sent(exchange)) {
        step->progress = PROGRESS_IN_DOUBT;
    }
    return may_send_again(step) || (step->progress == PROGRESS_IN_DOUBT && has_effect) ||
           give_up(write_job, ERROR_OFFLINE, "the controller did not acknowledge");
}

static bool report_no_effect(struct write_job *write_job, size_t index)
{
    const struct chamber *chamber = write_job->chamber;
    if (write_job->steps[index].progress == PROGRESS_IN_DOUBT) {
        return give_up(write_job, ERROR_OFFLINE,
                       "the controller did not acknowledge, and shows no effect");
    }
    write_job->steps[index].progress = PROGRESS_IGNORED;
    struct condition effect = effect_of(write_job, index);
    error_set(&write_job->error, ERROR_NOT_APPLIED,
              "%s: the controller acknowledged the write, but after 3 s",
              write_job_write_name(write_job, index));
    const char *separator = " ";
    for (size_t i = 0; i < chamber->map->point_count; i++) {
        const struct point *point = &chamber->map->points[i];
        if (point->address == effect.address && (point->mask & effect.mask) != 0) {
            struct value found = chamber_decode(chamber, point);
            error_append(&write_job->error, "%s%s is %s", separator, point->path,
                         value_spelled(&found).text);
            separator = ", ";
        }
    }
    return false;
}

static bool look_for_effects(struct write_job *write_job, nanos now)
{
    const struct chamber *chamber = write_job->chamber;
    for (size_t i = 0; i < write_job->count; i++) {
        struct step *step = &write_job->steps[i];
        struct condition effect = effect_of(write_job, i);
        bool was_sent =
            step->progress == PROGRESS_IN_DOUBT || step->progress == PROGRESS_ACKNOWLEDGED;
        if (was_sent && image_read_at(chamber->image, effect.address) > step->written_at &&
            effect_is_seen(write_job, i)) {
            step->progress = PROGRESS_DONE;
        }
    }
    size_t open = first_open(write_job);
    if (open == write_job->count || next_to_write(write_job) < write_job->count ||
        image_read_at(chamber->image, effect_of(write_job, open).address) < now) {
        return true;
    }
    nanos give_up_at = write_job->steps[open].written_at + CONFIRM_TIMEOUT;
    write_job->job.not_before = earlier(now + CONFIRM_INTERVAL, give_up_at);
    return now < give_up_at || report_no_effect(write_job, open);
}

static bool after_read(struct write_job *write_job, const struct exchange *exchange)
{
    if (exchange->outcome == OUTCOME_OK) {
        write_job->failed_reads = 0;
        return look_for_effects(write_job, exchange->ended);
    }
    if (exchange->outcome == OUTCOME_EXCEPTION && write_job->first_write_at == NEVER) {
        return write_job_refusal(&write_job->error, exchange);
    }
    return ++write_job->failed_reads < MAX_ATTEMPTS ||
           give_up(write_job, ERROR_OFFLINE, "the controller does not answer");
}

static void reply(struct job *job, const struct exchange *exchange)
{
    struct write_job *write_job = write_job_of(job);
    bool is_read = exchange->function == FUNCTION_READ;
    if (!is_read || exchange->outcome != OUTCOME_OK) {
        write_job->run_began = NEVER;
    }
    job->pressing = write_job->run_began != NEVER;
    bool ok = is_read ? after_read(write_job, exchange) : after_write(write_job, exchange);
    if (!ok || first_open(write_job) == write_job->count) {
        write_job_finish(write_job, ok);
    }
}

const char *write_job_end_cause(enum job_end reason)
{
    static const char *const causes[] = {
        [JOB_EXPIRED] = "its time ran out before its turn came",
        [JOB_OFFLINE] = "the controller does not answer",
        [JOB_STOPPED] = "the gateway is stopping",
        [JOB_REMOVED] = "the chamber was removed from the gateway",
    };
    return causes[reason];
}

static void abort_write_job(struct job *job, enum job_end reason, nanos now)
{
    (void)now;
    struct write_job *write_job = write_job_of(job);
    if (reason == JOB_EXPIRED) {
        error_set(&write_job->error, ERROR_EXPIRED, "%s; nothing was written",
                  write_job_end_cause(reason));
    } else {
        give_up(write_job, ERROR_OFFLINE, write_job_end_cause(reason));
    }
    write_job_finish(write_job, false);
}

const struct job_ops write_job_ops = {next_exchange, reply, abort_write_job};
