/*
 * What loads and edits have left behind on a controller, which no register shows: whether it may
 * hold half a profile, when the next transfer may begin, and whether a profile may be started.
 * Transfers and write jobs report what they did, and ask what they may do.
 */
#pragma once

#include "gateway/chamber/download/edit_lock.h"
#include "gateway/chamber/transfer_status.h"
#include "gateway/chamber/values/controller.h"

struct load_state {
    struct controller *controller;
    struct transfer_status status;
    nanos transfer_allowed_at;

    /* The rest is private. */
    void (*on_change)(struct load_state *state, nanos now);
    nanos start_allowed_at;
    nanos busy_until; /* a busy flag may be due to our last write until then */
    struct edit_lock lock;
    bool holder_made_all_edits; /* of those that are unsaved, so its save completes them */
};

/* `unfinished` comes from the gateway's previous run. `on_change` is called when `status` has. */
void load_state_open(struct load_state *state, struct controller *controller, bool unfinished,
                     void (*on_change)(struct load_state *state, nanos now), nanos now);

/* Call after each exchange. Clears `unfinished` once no half profile can be left. */
void load_state_update(struct load_state *state, nanos now);

bool load_state_is_loading(const struct load_state *state);

/* Whether a load by this gateway would account for the busy flag, as last read. */
bool load_state_explains_busy(const struct load_state *state);

bool load_state_allows_start(const struct load_state *state, nanos now, struct error *error);

/* A transfer's progress. It works out `unfinished` itself. */
void load_state_show(struct load_state *state, struct transfer_status status, nanos now);

/* One of a transfer's writes may have reached the controller. */
void load_state_note_write(struct load_state *state, nanos now);

/* An attempt has broken off, and the controller needs time to recover. */
void load_state_note_broken_attempt(struct load_state *state, nanos now);

/*
 * Refuses starts for a while. A client that sends a load and then a start would otherwise run the
 * old profile, which it meant to replace.
 */
void load_state_note_failed_load(struct load_state *state, nanos now);

/* The controller has been seen to hold `profile`. */
void load_state_note_loaded(struct load_state *state, const struct profile *profile);

/* For a controller that is edited in place. */

bool load_state_allows_edit(const struct load_state *state, const struct sender *sender,
                            enum edit_part part, nanos now, struct error *error);

/* A client's own write of that part of an edit. */
void load_state_note_edit(struct load_state *state, const struct sender *sender,
                          enum edit_part part, nanos now);

/* The gateway begins to replace the profile for that sender. */
void load_state_note_replacement(struct load_state *state, const struct sender *sender, nanos now);

void load_state_forget_client(struct load_state *state, const void *client);
