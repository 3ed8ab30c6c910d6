#include "gateway/chamber/write/edit_lock.h"

#include <string.h>

#include "gateway/chamber/download/transfer.h"
#include "gateway/chamber/internal.h"

/* A save may be a client's last write, or only the end of its deletion. */
static const nanos held_for[] = {
    [SEQUENCE_SELECTS] = SECONDS(15),
    [SEQUENCE_CREATES] = SECONDS(15),
    [SEQUENCE_EDITS] = SECONDS(15),
    [SEQUENCE_SAVES] = SECONDS(5),
    [SEQUENCE_ENDS] = 0,
};

bool edit_lock_changes_profile(enum sequence_part part)
{
    return part == SEQUENCE_CREATES || part == SEQUENCE_EDITS;
}

static bool is_own(const struct edit_lock *edit_lock, const struct request *request)
{
    return edit_lock->client != NULL
               ? edit_lock->client == request->client
               : edit_lock->source[0] == '\0' || strcmp(edit_lock->source, request->source) == 0;
}

bool edit_lock_allows(const struct chamber *chamber, const struct request *request,
                      enum sequence_part part, nanos now, struct error *error)
{
    const struct edit_lock *edit_lock = &chamber->edit_lock;
    if (part == SEQUENCE_NONE || is_own(edit_lock, request)) {
        return true;
    }
    if (now < edit_lock->held_until) {
        return error_set(error, ERROR_BUSY, "%s is editing or starting the profile of %s",
                         edit_lock->source, chamber->config->name);
    }
    return part == SEQUENCE_SELECTS || part == SEQUENCE_SAVES ||
           error_set(error, ERROR_WRONG_STATE,
                     "another client has selected a step meanwhile; select yours again");
}

static void give(struct edit_lock *edit_lock, const struct request *request, nanos until)
{
    edit_lock->edited &= is_own(edit_lock, request);
    edit_lock->client = request->client;
    memcpy(edit_lock->source, request->source, sizeof edit_lock->source);
    edit_lock->held_until = until;
}

void edit_lock_note(struct chamber *chamber, const struct request *request, enum sequence_part part,
                    nanos now)
{
    struct edit_lock *edit_lock = &chamber->edit_lock;
    /* A save selects nothing, so it does not make a lapsed client's selection another's. */
    if (part == SEQUENCE_NONE || (part == SEQUENCE_SAVES && !is_own(edit_lock, request))) {
        return;
    }
    give(edit_lock, request, now + held_for[part]);
    if (edit_lock_changes_profile(part)) {
        edit_lock->edited |= part == SEQUENCE_CREATES || !chamber->transfer_status.unfinished;
        step_map_forget(chamber);
        transfer_set_unfinished(chamber, true);
    } else if (part == SEQUENCE_SAVES && edit_lock->edited) {
        edit_lock->edited = false;
        transfer_set_unfinished(chamber, false);
    }
}

void edit_lock_take(struct chamber *chamber, const struct request *request)
{
    give(&chamber->edit_lock, request, LONG_AGO);
    chamber->edit_lock.edited = false;
    step_map_forget(chamber);
}

void edit_lock_forget_client(struct chamber *chamber, const void *client)
{
    if (chamber->edit_lock.client == client) {
        chamber->edit_lock.client = NULL;
    }
}
