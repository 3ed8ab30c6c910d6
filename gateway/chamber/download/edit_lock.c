#include "gateway/chamber/download/edit_lock.h"

#include <string.h>

bool edit_changes_profile(enum edit_part part)
{
    return part == EDIT_CREATES || part == EDIT_CHANGES;
}

bool edit_lock_is_own(const struct edit_lock *lock, const struct sender *sender)
{
    const struct sender *holder = &lock->holder;
    return holder->client != NULL
               ? holder->client == sender->client
               : holder->source[0] == '\0' || strcmp(holder->source, sender->source) == 0;
}

bool edit_lock_allows(const struct edit_lock *lock, const struct sender *sender,
                      enum edit_part part, const char *chamber, nanos now, struct error *error)
{
    if (part == EDIT_NONE || edit_lock_is_own(lock, sender)) {
        return true;
    }
    if (now < lock->held_until) {
        return error_set(error, ERROR_BUSY, "%s is editing or starting the profile of %s",
                         lock->holder.source, chamber);
    }
    return part == EDIT_SELECTS || part == EDIT_SAVES ||
           error_set(error, ERROR_WRONG_STATE,
                     "another client has selected a step meanwhile; select yours again");
}

void edit_lock_give(struct edit_lock *lock, const struct sender *sender, enum edit_part part,
                    nanos now)
{
    /* A save may be a client's last write, or only the end of its deletion of the old profile. */
    nanos held_for = part == EDIT_ENDS ? 0 : part == EDIT_SAVES ? SECONDS(5) : SECONDS(15);
    *lock = (struct edit_lock){*sender, now + held_for};
}

void edit_lock_forget_client(struct edit_lock *lock, const void *client)
{
    if (lock->holder.client == client) {
        lock->holder.client = NULL;
    }
}
