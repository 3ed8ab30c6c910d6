/*
 * On a controller that is edited through shared selectors, keeps one client's writes together.
 * A client has them from its first such write until it starts the profile or falls silent. If it
 * hangs up, they pass to the next connection from its host. Private to chamber/.
 */
#pragma once

#include "gateway/chamber/request.h"

struct edit_lock {
    const void *client;       /* that wrote last; NULL if it has gone */
    char source[SOURCE_SIZE]; /* its; empty before the first */
    nanos held_until;
    bool edited; /* that client has made all of the unsaved edits, so its save completes them */
};

bool edit_lock_changes_profile(enum sequence_part part);

bool edit_lock_allows(const struct chamber *chamber, const struct request *request,
                      enum sequence_part part, nanos now, struct error *error);

/* Call when such a write may have reached the controller; for a save, when it has. */
void edit_lock_note(struct chamber *chamber, const struct request *request, enum sequence_part part,
                    nanos now);

/* Call when the gateway begins to replace the profile. */
void edit_lock_take(struct chamber *chamber, const struct request *request);

void edit_lock_forget_client(struct chamber *chamber, const void *client);
