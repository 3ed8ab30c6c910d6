/*
 * The one judge of freshness. It turns the image into a sample for each point, gives the chamber as
 * a whole a quality, and works out what has changed.
 */
#pragma once

#include "gateway/chamber/sample.h"
#include "gateway/chamber/values/controller.h"

struct judge {
    struct controller *controller;
    struct chamber_status status;
    bool is_loading; /* a profile, from this gateway */
    nanos due_at;    /* judge_update() must be called again by then, even if nothing is read */

    /* The rest is private. */
    struct verdict *verdicts;     /* one for each point */
    const struct point **changed; /* room for each point */
    nanos frozen_at;              /* when the controller was last seen to be frozen */
    nanos aged_out_at;            /* when a live value last reached `stale_after` */
    nanos sent_at;                /* of the last state or heartbeat */
    nanos sent_read_at;           /* status.read_at as it was then */
    nanos round;                  /* as given to judge_expect_refresh() */
    bool is_reconfigured;         /* since the last update */
};

void judge_open(struct judge *judge, struct controller *controller, uint64_t first_seq);
void judge_close(struct judge *judge);

/* See chamber_expect_refresh(). */
void judge_expect_refresh(struct judge *judge, nanos round);

/* Call once the map's points have replaced those of `old`. An update is then due, with a state. */
void judge_reconfigure(struct judge *judge, const struct point_map *old, nanos now);

/* `explains_busy`: a busy flag, if one shows, is due to a load by this gateway. */
struct changes judge_update(struct judge *judge, bool is_loading, bool explains_busy, nanos now);

const struct sample *judge_sample(const struct judge *judge, const struct point *point);

/* Whether the point's input has failed. If so, `address` is the register that reported it. */
bool judge_has_fault(const struct judge *judge, const struct point *point, uint16_t *address);
