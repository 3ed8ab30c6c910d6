#include "gateway/plant/subscriptions.h"

#include <assert.h>
#include <stdlib.h>

#include "gateway/base/memory.h"

static size_t index_of(const struct subscribers *subscribers, const struct subscriber *subscriber)
{
    size_t at = 0;
    while (subscribers->all[at] != subscriber) {
        at++;
        assert(at < MAX_SUBSCRIBERS);
    }
    return at;
}

void subscribers_add(struct subscribers *subscribers, const struct subscriber *subscriber,
                     void *owner)
{
    size_t at = index_of(subscribers, NULL);
    subscribers->all[at] = subscriber;
    subscribers->owners[at] = owner;
}

void subscribers_remove(struct subscribers *subscribers, const struct subscriber *subscriber)
{
    subscribers->all[index_of(subscribers, subscriber)] = NULL;
}

void subscribers_announce_stop(const struct subscribers *subscribers)
{
    for (size_t at = 0; at < MAX_SUBSCRIBERS; at++) {
        if (subscribers->all[at] != NULL && subscribers->all[at]->on_stopping != NULL) {
            subscribers->all[at]->on_stopping(subscribers->owners[at]);
        }
    }
}

const char *subscribers_next_health(const struct subscribers *subscribers, size_t *cursor,
                                    struct front_end_health *health)
{
    while (*cursor < MAX_SUBSCRIBERS) {
        size_t at = (*cursor)++;
        if (subscribers->all[at] != NULL && subscribers->all[at]->health != NULL) {
            *health = subscribers->all[at]->health(subscribers->owners[at]);
            return subscribers->all[at]->name;
        }
    }
    return NULL;
}

void subscriptions_begin(struct subscriptions *self, const struct subscriber *subscriber)
{
    size_t at = index_of(self->subscribers, subscriber);
    void *state = allocate(1, subscriber->state_size);
    self->observers[at] = subscriber->events;
    chamber_observe(self->chamber, &self->observers[at], state);
    if (subscriber->on_added != NULL) {
        subscriber->on_added(self->subscribers->owners[at], state, self->chamber);
    }
}

static void free_state(struct subscriptions *self, size_t at, const struct chamber_config *config)
{
    const struct subscriber *subscriber = self->subscribers->all[at];
    if (subscriber->on_removed != NULL) {
        subscriber->on_removed(self->subscribers->owners[at], self->observers[at].context, config);
    }
    free(self->observers[at].context);
}

void subscriptions_end(struct subscriptions *self, const struct subscriber *subscriber)
{
    size_t at = index_of(self->subscribers, subscriber);
    chamber_unobserve(&self->observers[at]);
    free_state(self, at, chamber_config(self->chamber));
}

void subscriptions_open(struct subscriptions *self)
{
    for (size_t at = 0; at < MAX_SUBSCRIBERS; at++) {
        if (self->subscribers->all[at] != NULL) {
            subscriptions_begin(self, self->subscribers->all[at]);
        }
    }
}

void subscriptions_close(struct subscriptions *self, const struct chamber_config *config)
{
    for (size_t at = 0; at < MAX_SUBSCRIBERS; at++) {
        if (self->subscribers->all[at] != NULL) {
            free_state(self, at, config);
        }
    }
}

void subscriptions_notify_info(const struct subscriptions *self)
{
    for (size_t at = 0; at < MAX_SUBSCRIBERS; at++) {
        const struct subscriber *subscriber = self->subscribers->all[at];
        if (subscriber != NULL && subscriber->on_info != NULL) {
            subscriber->on_info(self->observers[at].context, self->chamber);
        }
    }
}

void subscriptions_notify_reconfigured(const struct subscriptions *self)
{
    for (size_t at = 0; at < MAX_SUBSCRIBERS; at++) {
        const struct subscriber *subscriber = self->subscribers->all[at];
        if (subscriber != NULL && subscriber->on_reconfigured != NULL) {
            subscriber->on_reconfigured(self->subscribers->owners[at], self->observers[at].context,
                                        self->chamber);
        }
    }
}

void *subscriptions_state(const struct subscriptions *self, const struct subscriber *subscriber)
{
    return self->observers[index_of(self->subscribers, subscriber)].context;
}
