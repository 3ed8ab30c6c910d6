#include "gateway/chamber/write/write_job.h"

#include <assert.h>
#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/chamber/write/precheck.h"

enum {
    MAX_ATTEMPTS = 3
};

#define CONFIRM_INTERVAL MILLISECONDS(500)

static void add_to_result(const struct write_job *self, const struct write *write)
{
    if (write->action != NULL) {
        pending_add_value(self->pending,
                          (struct written){write->action->row->name,
                                           .value = value_scaled(write->bits.word, 0),
                                           write->status});
    }
    struct registers registers = self->controller->registers;
    for (size_t i = 0; i < write->point_count; i++) {
        const struct point *point = write->points[i];
        if ((point->mask & write->bits.mask) != 0) {
            uint16_t word = write_applied_to(write, write->word_before);
            struct written written = {
                point->path, .value = point_decode_word(point, registers, word), write->status};
            if (write->knows_word_before) {
                written.before = point_decode_word(point, registers, write->word_before);
            }
            pending_add_value(self->pending, written);
        }
    }
}

/* Returns the request, for the caller to end. */
static struct pending *destroy(struct write_job *self)
{
    struct pending *pending = self->pending;
    job_release(&self->job);
    LIST_REMOVE(self, link);
    write_list_clear(&self->list);
    free(self);
    return pending;
}

static void finish(struct write_job *self, bool ok)
{
    for (size_t i = 0; i < self->list.count; i++) {
        const struct write *write = &self->list.writes[i];
        if (write->status != WRITE_NOT_SENT) {
            add_to_result(self, write);
        }
        /* It may yet take effect, and the guard must not go on trusting an old limit. */
        if (write->status != WRITE_NOT_SENT && write->status != WRITE_DONE) {
            nanos settled_at =
                write->sent_at + 2 * SECONDS(self->controller->model->timing.effect_s);
            controller_hasten(self->controller, write->bits.address, settled_at);
        }
    }
    pending_end(destroy(self), ok);
}

static bool may_send(const struct write *write)
{
    return write->attempts < MAX_ATTEMPTS &&
           (write->status == WRITE_NOT_SENT ||
            (write->status == WRITE_IN_DOUBT && write_is_repeatable(write)));
}

/* The first write that is not done, or NULL. */
static struct write *first_open(const struct write_job *self)
{
    for (size_t i = 0; i < self->list.count; i++) {
        if (self->list.writes[i].status != WRITE_DONE) {
            return &self->list.writes[i];
        }
    }
    return NULL;
}

/* NULL if those that have been sent must be confirmed first. Not for a job that is done. */
static struct write *next_to_send(const struct write_job *self)
{
    struct write *open = first_open(self);
    const struct write *end = self->list.writes + self->list.count;
    for (struct write *write = open; write < end && write->phase == open->phase; write++) {
        if (may_send(write)) {
            return write;
        }
        if (write->status == WRITE_IN_DOUBT) {
            break;
        }
    }
    return NULL;
}

/* Says what is known of the writes, and returns false. `code` is for a write that never left. */
static bool give_up(struct write_job *self, enum error_code code, const char *why)
{
    struct error *error = &self->pending->error;
    if (!self->has_written) {
        return error_set(error, code, "%s; nothing was written", why);
    }
    const struct write *open = first_open(self);
    bool sent = open->status != WRITE_NOT_SENT;
    return error_set(error, sent ? ERROR_UNKNOWN_OUTCOME : code, "%s; %s %s", why, write_name(open),
                     sent ? "may or may not have taken effect" : "was not written");
}

/* Fills in the write, or a read that must come before it. False once the job has failed. */
static bool prepare_write(struct write_job *self, struct write *write, struct exchange *exchange,
                          nanos now)
{
    struct precheck check = {self->load_state,
                             &self->pending->sender,
                             &self->list,
                             self->reads_began,
                             now,
                             .error = &self->pending->error};
    if (self->overtaken_by != NULL && !self->is_cut_down) {
        return error_set(check.error, ERROR_CANCELLED, "%s overtook it", self->overtaken_by);
    }
    enum precheck_answer answer = self->has_written ? PRECHECK_PASSED : precheck_list(&check);
    if (answer == PRECHECK_PASSED) {
        answer = precheck_write(&check, write);
        if (answer == PRECHECK_FAILED && check.error->code == ERROR_BUSY) {
            struct error cause = *check.error;
            return give_up(self, ERROR_BUSY, cause.message);
        }
    }
    if (answer == PRECHECK_READ) {
        self->reads_began = earlier(self->reads_began, now);
        exchange->range = check.read;
    } else if (answer == PRECHECK_PASSED) {
        if (write->status == WRITE_NOT_SENT) {
            write_note_before(write, self->controller, now);
        }
        exchange->function = FUNCTION_WRITE;
        exchange->range = (struct range){write->bits.address, 1};
        exchange->words[0] = write_word_to_send(write, self->controller);
    }
    return answer != PRECHECK_FAILED;
}

static bool prepare(struct job *job, struct exchange *exchange, nanos now)
{
    struct write_job *self = CONTAINER_OF(job, struct write_job, job);
    if (pending_is_repeat(self->pending, now)) {
        pending_end_as_repeat(destroy(self));
        return false;
    }
    self->has_begun = true;
    if (self->overtaken_by != NULL && !self->has_written) {
        self->is_cut_down = write_list_keep_switch_offs(&self->list);
    }
    struct write *write = next_to_send(self);
    if (write == NULL) {
        /* The whole field, so that the state never shows the effect beside older neighbours. */
        exchange->range =
            controller_field(self->controller, write_effect(first_open(self)).address);
    } else if (!prepare_write(self, write, exchange, now)) {
        finish(self, false);
        return false;
    }
    return true;
}

/* Clients take turns, so an older request may still wait. It must not have the last word. */
static void overtake_older_jobs(struct write_job *self, const struct write *write)
{
    for (struct write_job *older = LIST_NEXT(self, link); older != NULL;
         older = LIST_NEXT(older, link)) {
        for (size_t i = 0; i < older->list.count; i++) {
            struct write *undoing = &older->list.writes[i];
            unsigned conflict = write_conflict(write, undoing);
            if (conflict != 0) {
                undoing->bits.mask &= (uint16_t)~conflict;
                older->overtaken_by = older->overtaken_by != NULL
                                          ? older->overtaken_by
                                          : "a newer write to the same point";
            }
        }
    }
}

static void note_sent(struct write_job *self, struct write *write, const struct exchange *exchange)
{
    enum edit_part part = write_edit_part(write);
    self->has_written = true;
    self->job.deadline = NEVER;
    write->sent_at = exchange->ended;
    pending_note_write(self->pending, exchange->ended);
    overtake_older_jobs(self, write);
    if (part == EDIT_SAVES) {
        controller_note_disturbance(self->controller, exchange->ended);
    }
    /* An edit counts if it may have arrived, and a save only if it has. */
    if (exchange->outcome == OUTCOME_OK ||
        (!exchange_was_answered(exchange) && part != EDIT_SAVES)) {
        load_state_note_edit(self->load_state, &self->pending->sender, part, exchange->ended);
    }
}

/* Like after_read(), returns false once the job has failed. */
static bool after_write(struct write_job *self, const struct exchange *exchange)
{
    struct write *write = next_to_send(self);
    assert(write != NULL);
    bool has_effect = write_effect(write).mask != 0;
    write->attempts++;
    if (exchange_was_sent(exchange)) {
        note_sent(self, write, exchange);
    }
    if (exchange->outcome == OUTCOME_EXCEPTION && write->status == WRITE_NOT_SENT) {
        write->status = WRITE_REFUSED;
        return controller_exception_error(exchange, &self->pending->error);
    }
    if (exchange->outcome == OUTCOME_OK) {
        write->status = has_effect ? WRITE_ACKNOWLEDGED : WRITE_DONE;
        if (write->action == NULL || !write->action->row->self_clearing) {
            image_acknowledge(self->controller->image, exchange->range.address, exchange->words[0]);
        }
        if (write == &self->list.writes[self->list.count - 1]) {
            pending_acknowledge(self->pending);
        }
        return true;
    }
    if (exchange_was_sent(exchange)) {
        write->status = WRITE_IN_DOUBT;
    }
    return may_send(write) || (write->status == WRITE_IN_DOUBT && has_effect) ||
           give_up(self, ERROR_OFFLINE, "the controller did not acknowledge");
}

static bool report_no_effect(struct write_job *self, struct write *write)
{
    const struct controller *controller = self->controller;
    if (write->status == WRITE_IN_DOUBT) {
        return give_up(self, ERROR_OFFLINE,
                       "the controller did not acknowledge, and shows no effect");
    }
    write->status = WRITE_IGNORED;
    struct condition effect = write_effect(write);
    struct error *error = &self->pending->error;
    error_set(error, ERROR_NOT_APPLIED, "%s: the controller acknowledged the write, but after %u s",
              write_name(write), controller->model->timing.effect_s);
    const char *separator = " ";
    for (size_t i = 0; i < controller->map->point_count; i++) {
        const struct point *point = &controller->map->points[i];
        if (point->address == effect.address && (point->mask & effect.mask) != 0) {
            struct value found = controller_decode(controller, point);
            error_append(error, "%s%s is %s", separator, point->path, value_spelled(&found).text);
            separator = ", ";
        }
    }
    return false;
}

static bool look_for_effects(struct write_job *self, nanos now)
{
    const struct controller *controller = self->controller;
    for (size_t i = 0; i < self->list.count; i++) {
        struct write *write = &self->list.writes[i];
        if ((write->status == WRITE_IN_DOUBT || write->status == WRITE_ACKNOWLEDGED) &&
            controller_read_at(controller, write_effect(write).address) > write->sent_at &&
            write_has_worked(write, controller)) {
            write->status = WRITE_DONE;
        }
    }
    struct write *open = first_open(self);
    if (open == NULL || next_to_send(self) != NULL ||
        controller_read_at(controller, write_effect(open).address) < now) {
        return true;
    }
    nanos give_up_at = open->sent_at + SECONDS(controller->model->timing.effect_s);
    self->job.not_before = earlier(now + CONFIRM_INTERVAL, give_up_at);
    return now < give_up_at || report_no_effect(self, open);
}

static bool after_read(struct write_job *self, const struct exchange *exchange)
{
    if (exchange->outcome == OUTCOME_OK) {
        /* A good read of the busy flag between them must not excuse another register's failures. */
        if (range_covers(exchange->range, self->failed_range)) {
            self->failed_reads = 0;
        }
        return look_for_effects(self, exchange->ended);
    }
    if (exchange->outcome == OUTCOME_EXCEPTION && !self->has_written) {
        return controller_exception_error(exchange, &self->pending->error);
    }
    self->failed_range = exchange->range;
    return ++self->failed_reads < MAX_ATTEMPTS ||
           give_up(self, ERROR_OFFLINE, "the controller does not answer");
}

static void reply(struct job *job, const struct exchange *exchange)
{
    struct write_job *self = CONTAINER_OF(job, struct write_job, job);
    bool is_read = exchange->function == FUNCTION_READ;
    if (!is_read || exchange->outcome != OUTCOME_OK) {
        self->reads_began = NEVER;
    }
    job->pressing = self->reads_began != NEVER;
    bool ok = is_read ? after_read(self, exchange) : after_write(self, exchange);
    const struct command *command = self->list.command;
    if (ok && first_open(self) == NULL && command != NULL && command->shortfall != NULL) {
        ok = error_set(&self->pending->error, ERROR_UNSUPPORTED, "%s", command->shortfall);
    } else if (ok && first_open(self) == NULL && self->is_cut_down) {
        ok = error_set(&self->pending->error, ERROR_CANCELLED,
                       "%s overtook it, so it only switched events off", self->overtaken_by);
    }
    if (!ok || first_open(self) == NULL) {
        finish(self, ok);
    }
}

static void abort_job(struct job *job, enum job_end reason, nanos now)
{
    (void)now;
    struct write_job *self = CONTAINER_OF(job, struct write_job, job);
    bool is_late = reason == JOB_EXPIRED || reason == JOB_STOOD_STILL;
    give_up(self, is_late ? ERROR_EXPIRED : ERROR_OFFLINE, job_end_cause(reason));
    finish(self, false);
}

struct write_job *write_job_create(struct load_state *load_state, struct pending *pending,
                                   const struct write_list *list)
{
    static const struct job_ops ops = {prepare, reply, abort_job};
    struct write_job *self = allocate(1, sizeof *self);
    *self = (struct write_job){
        .job = {&ops, pending->turn, .stops = list->is_urgent,
                .kind = write_list_sets_numbers(list) ? JOB_REPLACEABLE : JOB_PLAIN,
                .deadline = pending->deadline, .not_before = LONG_AGO},
        .load_state = load_state,
        .controller = load_state->controller,
        .pending = pending,
        .list = *list,
        .reads_began = NEVER,
    };
    return self;
}

void write_job_drop(struct write_job *self, enum error_code code, const char *why)
{
    assert(!self->has_begun);
    finish(self, give_up(self, code, why));
}
