/* A command on the wire: check that the controller will listen, write, and read the effect. */
#include <assert.h>

#include "gateway/base/memory.h"
#include "gateway/chamber/command.h"
#include "gateway/chamber/effect.h"
#include "gateway/chamber/guard.h"
#include "gateway/chamber/internal.h"
#include "gateway/chamber/state_rules.h"

enum {
    MAX_ATTEMPTS = 3
};

#define FLAG_LIFETIME_ONCE_BEGUN SECONDS(3)
#define CONFIRM_PATIENCE SECONDS(3)
#define CONFIRM_INTERVAL MILLISECONDS(500)

/* What came of asking a command for its next exchange. */
enum move {
    MOVE_SEND,
    MOVE_FAIL,
    MOVE_GO_ON,
};

static struct command *command_of(struct job *job)
{
    return CONTAINER_OF(job, struct command, job);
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
static size_t first_open(const struct command *command)
{
    size_t index = 0;
    while (index < command->count && command->steps[index].progress == PROGRESS_DONE) {
        index++;
    }
    return index;
}

/* The step to write next, or command->count if those written must be confirmed first. */
static size_t next_to_write(const struct command *command)
{
    size_t open = first_open(command);
    for (size_t i = open; i < command->count; i++) {
        const struct step *step = &command->steps[i];
        if (step->phase != command->steps[open].phase) {
            break;
        }
        if (needs_writing(step)) {
            return i;
        }
        if (step->progress == PROGRESS_IN_DOUBT) {
            break;
        }
    }
    return command->count;
}

/* Reads one register that the coming write relies on. */
static enum move prepare(struct command *command, uint16_t address, struct exchange *exchange,
                         nanos now)
{
    command->run_began = earlier(command->run_began, now);
    exchange->range = (struct range){address, 1};
    return MOVE_SEND;
}

static bool was_read_in_this_run(const struct command *command, uint16_t address)
{
    return image_read_at(command->chamber->image, address) >= command->run_began;
}

static bool is_fresh(const struct command *command, uint16_t address, nanos lifetime, nanos now)
{
    nanos read_at = image_read_at(command->chamber->image, address);
    return was_read_in_this_run(command, address) ||
           (read_at > command->chamber->stirred_at && now - read_at <= lifetime);
}

static enum move check_state(struct command *command, struct exchange *exchange, nanos now)
{
    uint16_t sources[MAX_STATE_SOURCES];
    size_t count = state_rules_sources(command, sources);
    for (size_t i = 0; i < count; i++) {
        if (!was_read_in_this_run(command, sources[i])) {
            prepare(command, sources[i], exchange, now);
            exchange->range =
                plan_field_around(station_plan(command->chamber->station), sources[i]);
            return MOVE_SEND;
        }
    }
    return state_rules_allow(command, now) ? MOVE_GO_ON : MOVE_FAIL;
}

static bool is_scaled_like(const struct command *command, size_t loop)
{
    size_t index = 0;
    while (index < command->count &&
           !guard_is_scaled_like(command->chamber, &command->writes[index], loop)) {
        index++;
    }
    return index < command->count;
}

static enum move check_scale(struct command *command, struct exchange *exchange, nanos now)
{
    const struct chamber *chamber = command->chamber;
    for (size_t loop = 0; loop < chamber->config->fitting.loop_count; loop++) {
        if (!is_scaled_like(command, loop)) {
            continue;
        }
        uint16_t sources[LOOP_SCALE_SOURCES];
        size_t count = rescale_sources(chamber, loop, sources);
        for (size_t i = 0; i < count; i++) {
            if (!was_read_in_this_run(command, sources[i])) {
                return prepare(command, sources[i], exchange, now);
            }
        }
        if (!rescale_is_unchanged(chamber, command->scale_changes, &command->problem)) {
            return MOVE_FAIL;
        }
    }
    return MOVE_GO_ON;
}

/* A stop is worth sending even to a controller that will not say whether it is busy. */
static bool must_know_if_busy(const struct command *command)
{
    return !command->job.stops ||
           !chamber_cannot_read(command->chamber, command->chamber->config->model->busy.address, 1);
}

static enum move check_readiness(struct command *command, struct exchange *exchange, nanos now)
{
    const struct chamber *chamber = command->chamber;
    const struct model *model = chamber->config->model;
    if (!is_fresh(command, model->busy.address, FLAG_LIFETIME, now) && must_know_if_busy(command)) {
        return prepare(command, model->busy.address, exchange, now);
    }
    bool busy = chamber_shows(chamber, &model->busy);
    bool frozen = chamber_shows(chamber, &model->maintenance);
    if (!busy && !frozen) {
        return command_passes_guard(command) ? check_state(command, exchange, now) : MOVE_FAIL;
    }
    if (model->maintenance.mask != 0 &&
        !is_fresh(command, model->maintenance.address, FLAG_LIFETIME, now)) {
        return prepare(command, model->maintenance.address, exchange, now);
    }
    chamber_busy_problem(chamber, &command->problem);
    return MOVE_FAIL;
}

/* What is known when the controller stops listening. `code` is for a write that never left. */
static bool give_up(struct command *command, enum problem_code code, const char *why)
{
    if (command->first_write_at == NEVER) {
        return problem_set(&command->problem, code, "%s; nothing was written", why);
    }
    size_t open = first_open(command);
    bool sent = command->steps[open].progress != PROGRESS_NONE;
    return problem_set(&command->problem, sent ? PROBLEM_UNKNOWN_OUTCOME : code, "%s; %s %s", why,
                       command_step_name(command, open),
                       sent ? "may or may not have taken effect" : "was not written");
}

/* Lost replies and slow effects can carry a command far beyond its first look at the flag. */
static enum move check_still_ready(struct command *command, struct exchange *exchange, nanos now)
{
    const struct chamber *chamber = command->chamber;
    const struct condition *busy = &chamber->config->model->busy;
    if (!is_fresh(command, busy->address, FLAG_LIFETIME_ONCE_BEGUN, now) &&
        must_know_if_busy(command)) {
        return prepare(command, busy->address, exchange, now);
    }
    if (!chamber_shows(chamber, busy)) {
        return MOVE_GO_ON;
    }
    give_up(command, PROBLEM_BUSY, "the controller became busy");
    return MOVE_FAIL;
}

static enum move write_step(struct command *command, size_t index, struct exchange *exchange,
                            nanos now)
{
    const struct chamber *chamber = command->chamber;
    const struct register_write *write = &command->writes[index];
    if (guard_needs_current_word(chamber, write) &&
        !was_read_in_this_run(command, write->address)) {
        return prepare(command, write->address, exchange, now);
    }
    if (!guard_allows(chamber, write, command->writes, command->count, &command->problem)) {
        return MOVE_FAIL;
    }
    struct step *step = &command->steps[index];
    if (step->progress == PROGRESS_NONE) {
        step->knows_word_before = image_get(chamber->image, write->address, &step->word_before);
        effect_mark(command, index);
    }
    exchange->function = FUNCTION_WRITE;
    exchange->range = (struct range){write->address, 1};
    exchange->words[0] = guard_word_to_send(chamber, write);
    if (command->verb != NULL && command->verb->starts &&
        command->verb->writes[index].is_argument) {
        exchange->words[0] = numbering_to_controller(chamber, write->word);
    }
    return MOVE_SEND;
}

static enum move choose_move(struct command *command, struct exchange *exchange, nanos now)
{
    if (command->overtaken && next_to_write(command) < command->count) {
        problem_set(&command->problem, PROBLEM_CANCELLED, "a stop overtook it");
        return MOVE_FAIL;
    }
    if (command->first_write_at == NEVER) {
        enum move move = check_scale(command, exchange, now);
        move = move == MOVE_GO_ON ? check_readiness(command, exchange, now) : move;
        if (move != MOVE_GO_ON) {
            return move;
        }
    }
    size_t index = next_to_write(command);
    if (index < command->count) {
        enum move move = check_still_ready(command, exchange, now);
        return move == MOVE_GO_ON ? write_step(command, index, exchange, now) : move;
    }
    /* The whole field, so that the state never shows the effect beside older neighbours. */
    exchange->range = plan_field_around(station_plan(command->chamber->station),
                                        effect_of(command, first_open(command)).address);
    return MOVE_SEND;
}

static bool request(struct job *job, struct exchange *exchange, nanos now)
{
    struct command *command = command_of(job);
    if (command_finish_if_repeat(command, now)) {
        return false;
    }
    if (choose_move(command, exchange, now) == MOVE_FAIL) {
        command_finish(command, false);
        return false;
    }
    return true;
}

bool command_refusal(struct problem *problem, const struct exchange *exchange)
{
    problem_set(problem, PROBLEM_REFUSED,
                "the controller refused to %s register %u, with exception %u",
                exchange->function == FUNCTION_READ ? "give" : "write", exchange->range.address,
                exchange->exception);
    problem->exception = exchange->exception;
    return false;
}

/* Like after_read(), returns false once the command has failed. */
static bool after_write(struct command *command, const struct exchange *exchange)
{
    size_t index = next_to_write(command);
    assert(index < command->count);
    struct step *step = &command->steps[index];
    bool has_effect = effect_of(command, index).mask != 0;
    step->attempts++;
    if (exchange_was_sent(exchange)) {
        command->first_write_at = earlier(command->first_write_at, exchange->ended);
        command->on_wire_at = command->first_write_at;
        command->job.deadline = NEVER;
        step->written_at = exchange->ended;
        if (step_sequence_part(step) == SEQUENCE_SAVES) {
            command->chamber->stirred_at = exchange->ended;
        }
    }
    bool in_doubt = exchange_was_sent(exchange) && !exchange_was_answered(exchange);
    if (exchange->outcome == OUTCOME_OK ||
        (in_doubt && step_sequence_part(step) != SEQUENCE_SAVES)) {
        sequence_note(command->chamber, &command->order, step_sequence_part(step), exchange->ended);
    }
    if (exchange->outcome == OUTCOME_EXCEPTION && step->progress == PROGRESS_NONE) {
        step->progress = PROGRESS_REFUSED;
        return command_refusal(&command->problem, exchange);
    }
    if (exchange->outcome == OUTCOME_OK) {
        step->progress = has_effect ? PROGRESS_ACKNOWLEDGED : PROGRESS_DONE;
        if (step->action == NULL || !step->action->row->self_clearing) {
            image_acknowledge(command->chamber->image, exchange->range.address, exchange->words[0]);
        }
        if (index == command->count - 1) {
            command_settle(command, NULL);
        }
        return true;
    }
    if (exchange_was_sent(exchange)) {
        step->progress = PROGRESS_IN_DOUBT;
    }
    return may_send_again(step) || (step->progress == PROGRESS_IN_DOUBT && has_effect) ||
           give_up(command, PROBLEM_OFFLINE, "the controller did not acknowledge");
}

static bool report_no_effect(struct command *command, size_t index)
{
    const struct chamber *chamber = command->chamber;
    if (command->steps[index].progress == PROGRESS_IN_DOUBT) {
        return give_up(command, PROBLEM_OFFLINE,
                       "the controller did not acknowledge, and shows no effect");
    }
    command->steps[index].progress = PROGRESS_IGNORED;
    struct condition effect = effect_of(command, index);
    problem_set(&command->problem, PROBLEM_NOT_APPLIED,
                "%s: the controller acknowledged the write, but after 3 s",
                command_step_name(command, index));
    const char *separator = " ";
    for (size_t i = 0; i < chamber->map->point_count; i++) {
        const struct point *point = &chamber->map->points[i];
        if (point->address == effect.address && (point->mask & effect.mask) != 0) {
            struct value found = chamber_decode(chamber, point);
            problem_append(&command->problem, "%s%s is %s", separator, point->path,
                           value_spelled(&found).text);
            separator = ", ";
        }
    }
    return false;
}

static bool look_for_effects(struct command *command, nanos now)
{
    const struct chamber *chamber = command->chamber;
    for (size_t i = 0; i < command->count; i++) {
        struct step *step = &command->steps[i];
        struct condition effect = effect_of(command, i);
        bool was_sent =
            step->progress == PROGRESS_IN_DOUBT || step->progress == PROGRESS_ACKNOWLEDGED;
        if (was_sent && image_read_at(chamber->image, effect.address) > step->written_at &&
            effect_is_seen(command, i)) {
            step->progress = PROGRESS_DONE;
        }
    }
    size_t open = first_open(command);
    if (open == command->count || next_to_write(command) < command->count ||
        image_read_at(chamber->image, effect_of(command, open).address) < now) {
        return true;
    }
    nanos give_up_at = command->steps[open].written_at + CONFIRM_PATIENCE;
    command->job.not_before = earlier(now + CONFIRM_INTERVAL, give_up_at);
    return now < give_up_at || report_no_effect(command, open);
}

static bool after_read(struct command *command, const struct exchange *exchange)
{
    if (exchange->outcome == OUTCOME_OK) {
        command->failed_reads = 0;
        return look_for_effects(command, exchange->ended);
    }
    if (exchange->outcome == OUTCOME_EXCEPTION && command->first_write_at == NEVER) {
        return command_refusal(&command->problem, exchange);
    }
    return ++command->failed_reads < MAX_ATTEMPTS ||
           give_up(command, PROBLEM_OFFLINE, "the controller does not answer");
}

static void reply(struct job *job, const struct exchange *exchange)
{
    struct command *command = command_of(job);
    bool is_read = exchange->function == FUNCTION_READ;
    if (!is_read || exchange->outcome != OUTCOME_OK) {
        command->run_began = NEVER;
    }
    job->pressing = command->run_began != NEVER;
    bool ok = is_read ? after_read(command, exchange) : after_write(command, exchange);
    if (!ok || first_open(command) == command->count) {
        command_finish(command, ok);
    }
}

const char *command_end_cause(enum job_end reason)
{
    static const char *const causes[] = {
        [JOB_EXPIRED] = "its time ran out before its turn came",
        [JOB_OFFLINE] = "the controller does not answer",
        [JOB_STOPPED] = "the gateway is stopping",
    };
    return causes[reason];
}

static void abort_command(struct job *job, enum job_end reason, nanos now)
{
    (void)now;
    struct command *command = command_of(job);
    if (reason == JOB_EXPIRED) {
        problem_set(&command->problem, PROBLEM_EXPIRED, "%s; nothing was written",
                    command_end_cause(reason));
    } else {
        give_up(command, PROBLEM_OFFLINE, command_end_cause(reason));
    }
    command_finish(command, false);
}

const struct job_ops command_job_ops = {request, reply, abort_command};
