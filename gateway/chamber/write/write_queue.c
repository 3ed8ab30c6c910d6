#include "gateway/chamber/write/write_queue.h"

#include <stdlib.h>

/* Whether a write of `list` switches an event on that `off` switches off; any event, with NULL. */
static bool switches_on(const struct write_list *list, const struct write *off)
{
    for (size_t i = 0; i < list->count; i++) {
        const struct write *write = &list->writes[i];
        unsigned bits =
            write_applied_to(write, 0) & (off != NULL ? write_conflict(write, off) : ~0U);
        if (write_point_with(write, ROLE_EVENT, bits) != NULL) {
            return true;
        }
    }
    return false;
}

/* The events in the register that it switches off, of those that are on or about to be. */
static unsigned bits_switched_off(const struct write_queue *queue, const struct write *write)
{
    uint16_t held = UINT16_MAX;
    image_copy_for_client(queue->load_state->controller->image,
                          (struct range){write->bits.address, 1}, &held);
    unsigned bits = held & ~(unsigned)write_applied_to(write, held);
    const struct write_job *job = NULL;
    LIST_FOREACH (job, &queue->jobs, link) {
        for (size_t i = 0; job->overtaken_by == NULL && i < job->list.count; i++) {
            bits |= write_conflict(write, &job->list.writes[i]) & ~(unsigned)write->bits.word;
        }
    }
    return bits;
}

/* Where a model does not name its events, the first is taken to switch the chamber on. */
static bool has_power_event(const struct chamber_config *config, const struct write *write,
                            unsigned bits)
{
    unsigned positions = config->type != NULL ? config->type->power_events : 1;
    bool has = false;
    for (size_t i = 0; i < write->point_count; i++) {
        const struct point *point = write->points[i];
        has |= point->row->scope == SCOPE_EVENT && (positions >> point->position & 1) != 0 &&
               (point->mask & bits) != 0;
    }
    return has;
}

/* A client that writes "off" over and over gets no precedence for it. */
enum precedence write_queue_precedence(const struct write_queue *queue,
                                       const struct write_list *list)
{
    if (write_list_stops(list)) {
        return PRECEDENCE_STOP;
    }
    enum precedence precedence = PRECEDENCE_NONE;
    for (size_t i = 0; i < list->count; i++) {
        const struct write *write = &list->writes[i];
        unsigned stays_on = write->is_write_back ? write->word_shown : 0;
        if (write_point_with(write, ROLE_EVENT, UINT16_MAX) == NULL ||
            (write_applied_to(write, 0) & ~stays_on) != 0) {
            return PRECEDENCE_NONE;
        }
        unsigned bits = bits_switched_off(queue, write);
        if (has_power_event(queue->load_state->controller->config, write, bits)) {
            precedence = PRECEDENCE_STOP;
        } else if (bits != 0 && precedence == PRECEDENCE_NONE) {
            precedence = PRECEDENCE_SWITCH_OFF;
        }
    }
    return precedence;
}

/* Whether `list` would undo a stop or a switch-off if it were sent after it. */
static bool would_undo(const struct write_list *list, const struct write_list *urgent,
                       enum precedence precedence)
{
    const struct action *stop = urgent->writes[0].action;
    bool undoes = stop != NULL && stop->row->ends_events && switches_on(list, NULL);
    for (size_t i = 0; i < urgent->count; i++) {
        undoes |= switches_on(list, &urgent->writes[i]);
    }
    for (size_t i = 0; precedence == PRECEDENCE_STOP && i < list->count; i++) {
        const struct action *action = list->writes[i].action;
        /* An action without a rule for when it applies may be a hold, which would revive the run.
         */
        undoes |=
            action != NULL &&
            (action->row->kind == ACTION_RUN ||
             (stop != NULL && action->address == stop->address && action->row->only_when == NULL));
    }
    return undoes;
}

static void overtake(struct write_queue *queue, const struct write_list *urgent,
                     enum precedence precedence)
{
    struct write_job *job = NULL;
    LIST_FOREACH (job, &queue->jobs, link) {
        if (!job->list.is_urgent && would_undo(&job->list, urgent, precedence)) {
            job->overtaken_by = write_list_stops(urgent) ? "a stop" : "a switch-off";
        }
    }
}

/* Whether `newer` sets every number that `older` does. A limit counts only if `with_limits`. */
static bool replaces(const struct write_list *newer, const struct write_list *older,
                     bool with_limits)
{
    size_t found = 0;
    for (size_t i = 0; i < older->count; i++) {
        enum point_role role = older->writes[i].point->row->role;
        bool counts = with_limits || (role != ROLE_LIMIT_LOW && role != ROLE_LIMIT_HIGH);
        for (size_t j = 0; counts && j < newer->count; j++) {
            found += newer->writes[j].bits.address == older->writes[i].bits.address;
        }
    }
    return found == older->count;
}

/*
 * Goes back from the newest job as far as the first that is not just numbers, since a switch or a
 * command may rely on the numbers before it. So may a set point on a limit before it.
 */
static void supersede(struct write_queue *queue, struct write_job *newer)
{
    bool is_last = true;
    struct write_job *job = LIST_FIRST(&queue->jobs);
    while (job != NULL && write_list_sets_numbers(&job->list)) {
        struct write_job *older = LIST_NEXT(job, link);
        if (!job->has_begun && replaces(&newer->list, &job->list, is_last) &&
            !pending_has_same_key(newer->pending, job->pending)) {
            newer->job.place = job->job.place;
            write_job_drop(job, ERROR_SUPERSEDED, "a newer value for the same point replaced it");
        } else {
            is_last = false;
        }
        job = older;
    }
}

/*
 * The oldest job that can be dropped for that client: one of its own, or else another client's.
 * NULL if dropping one would make no room for it.
 */
static struct write_job *oldest_waiting(const struct write_queue *queue, const void *client)
{
    struct write_job *oldest = NULL;
    struct write_job *job = NULL;
    size_t own = 0;
    LIST_FOREACH (job, &queue->jobs, link) {
        own += job->job.client == client;
        if (!job->has_begun && !job->list.is_urgent &&
            (oldest == NULL || job->job.client == client || oldest->job.client != client)) {
            oldest = job;
        }
    }
    bool would_not_help =
        own >= MAX_JOBS_PER_CLIENT && oldest != NULL && oldest->job.client != client;
    return would_not_help ? NULL : oldest;
}

bool write_queue_add(struct write_queue *queue, struct pending *pending, struct write_list *list)
{
    enum precedence precedence = write_queue_precedence(queue, list);
    list->is_urgent = precedence != PRECEDENCE_NONE;
    struct write_job *job = write_job_create(queue->load_state, pending, list);
    supersede(queue, job);
    while (!controller_submit(queue->load_state->controller, &job->job, &pending->error)) {
        struct write_job *oldest = oldest_waiting(queue, job->job.client);
        if (oldest == NULL) {
            free(job);
            return false;
        }
        write_job_drop(oldest, ERROR_BUSY,
                       "too many commands are waiting, so the oldest was dropped");
    }
    if (list->is_urgent) {
        overtake(queue, list, precedence);
    }
    LIST_INSERT_HEAD(&queue->jobs, job, link);
    *list = (struct write_list){0};
    return true;
}

void write_queue_rebind(struct write_queue *queue)
{
    struct write_job *job = NULL;
    LIST_FOREACH (job, &queue->jobs, link) {
        write_list_rebind(&job->list, queue->load_state->controller->map);
    }
}
