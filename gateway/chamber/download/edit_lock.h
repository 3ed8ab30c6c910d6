/*
 * A controller that is edited in place has one selected step, which all clients share. This lock
 * keeps one client's edits together. A client holds it from its first such write until it starts
 * the profile or falls silent. If it hangs up, the lock passes to the next connection from its
 * host.
 */
#pragma once

#include "drivers/model.h"
#include "gateway/chamber/request.h"

/* Start from zero. */
struct edit_lock {
    struct sender holder; /* who wrote last; its client is NULL once it has hung up */
    nanos held_until;
};

bool edit_changes_profile(enum edit_part part);

/* Whether the selected step is this sender's, or nobody's. */
bool edit_lock_is_own(const struct edit_lock *lock, const struct sender *sender);

bool edit_lock_allows(const struct edit_lock *lock, const struct sender *sender,
                      enum edit_part part, const char *chamber, nanos now, struct error *error);

/* Gives it to a sender that has just made that part of an edit. */
void edit_lock_give(struct edit_lock *lock, const struct sender *sender, enum edit_part part,
                    nanos now);

void edit_lock_forget_client(struct edit_lock *lock, const void *client);
