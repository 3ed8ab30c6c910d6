#include "gateway/chamber/sequence.h"

#include <string.h>

#include "gateway/chamber/internal.h"
#include "gateway/chamber/transfer.h"

/* A save may be a client's last write, or only the end of its deletion. */
static const nanos held_for[] = {
    [SEQUENCE_SELECTS] = SECONDS(15),
    [SEQUENCE_CREATES] = SECONDS(15),
    [SEQUENCE_EDITS] = SECONDS(15),
    [SEQUENCE_SAVES] = SECONDS(5),
    [SEQUENCE_ENDS] = 0,
};

bool sequence_changes_profile(enum sequence_part part)
{
    return part == SEQUENCE_CREATES || part == SEQUENCE_EDITS;
}

static bool is_own(const struct sequence *sequence, const struct order *order)
{
    return sequence->client != NULL
               ? sequence->client == order->client
               : sequence->source[0] == '\0' || strcmp(sequence->source, order->source) == 0;
}

bool sequence_allows(const struct chamber *chamber, const struct order *order,
                     enum sequence_part part, nanos now, struct problem *problem)
{
    const struct sequence *sequence = &chamber->sequence;
    if (part == SEQUENCE_NONE || is_own(sequence, order)) {
        return true;
    }
    if (now < sequence->held_until) {
        return problem_set(problem, PROBLEM_BUSY, "%s is editing or starting the profile of %s",
                           sequence->source, chamber->config->name);
    }
    return part == SEQUENCE_SELECTS || part == SEQUENCE_SAVES ||
           problem_set(problem, PROBLEM_WRONG_STATE,
                       "another client has selected a step meanwhile; select yours again");
}

static void give(struct sequence *sequence, const struct order *order, nanos until)
{
    sequence->edited &= is_own(sequence, order);
    sequence->client = order->client;
    memcpy(sequence->source, order->source, sizeof sequence->source);
    sequence->held_until = until;
}

void sequence_note(struct chamber *chamber, const struct order *order, enum sequence_part part,
                   nanos now)
{
    struct sequence *sequence = &chamber->sequence;
    /* A save selects nothing, so it does not make a lapsed client's selection another's. */
    if (part == SEQUENCE_NONE || (part == SEQUENCE_SAVES && !is_own(sequence, order))) {
        return;
    }
    give(sequence, order, now + held_for[part]);
    if (sequence_changes_profile(part)) {
        sequence->edited |= part == SEQUENCE_CREATES || !chamber->transfer_status.unfinished;
        numbering_forget(chamber);
        transfer_set_unfinished(chamber, true);
    } else if (part == SEQUENCE_SAVES && sequence->edited) {
        sequence->edited = false;
        transfer_set_unfinished(chamber, false);
    }
}

void sequence_take(struct chamber *chamber, const struct order *order)
{
    give(&chamber->sequence, order, LONG_AGO);
    chamber->sequence.edited = false;
    numbering_forget(chamber);
}

void sequence_forget_client(struct chamber *chamber, const void *client)
{
    if (chamber->sequence.client == client) {
        chamber->sequence.client = NULL;
    }
}
