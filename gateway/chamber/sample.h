/*
 * What a chamber hands out: values with their quality and time of reading. Only the chamber sets a
 * quality. A front end translates it, and never judges a value's age for itself.
 */
#pragma once

#include "drivers/codec.h"
#include "gateway/base/instant.h"

enum quality {
    QUALITY_OFFLINE, /* the controller does not answer, or has not been read in full yet */
    QUALITY_STALE,   /* read too long ago, or before the whole line fell silent */
    QUALITY_FROZEN,  /* the controller answers, but has stopped updating what it measures */
    QUALITY_UNKNOWN, /* unreadable, without meaning just now, or from an input that has failed */
    QUALITY_GOOD,
};

static inline const char *quality_name(enum quality quality)
{
    static const char *const names[] = {"offline", "stale", "frozen", "unknown", "good"};
    return names[quality];
}

struct sample {
    struct value value; /* VALUE_NULL unless the quality is good */
    enum quality quality;
    nanos read_at; /* of the last good reading; LONG_AGO before the first */
};

/* The names in the sample of a point for which point_is_list() holds. None unless it is good. */
static inline struct flag_names sample_names(const struct point *point, const struct sample *sample)
{
    return point_list_names(point, (uint16_t)sample->value.number);
}

enum chamber_mode {
    MODE_READY,
    MODE_LOADING,
    MODE_MAINTENANCE,
};

static inline const char *chamber_mode_name(enum chamber_mode mode)
{
    static const char *const names[] = {"ready", "loading", "maintenance"};
    return names[mode];
}

/* The chamber as a whole. */
struct chamber_status {
    enum quality quality; /* of its live values; never QUALITY_UNKNOWN */
    enum chamber_mode mode;
    const char *offline_reason; /* for people to read; NULL while it is online */
    bool is_other_model;        /* that is the reason, and waiting will not mend it */
    uint64_t seq;
    /* Of the oldest live value. It stands still unless the quality is good. LONG_AGO at first. */
    nanos read_at;
    nanos stale_after; /* the age at which a live value becomes stale */
    uint64_t good_exchanges;
    uint64_t failed_exchanges;
};

/* What is new since the samples were last handed out. Valid during the callback. */
struct changes {
    const struct point *const *points; /* those whose value or quality has changed */
    size_t count;
    bool state;     /* there is a new state, with the next `seq` */
    bool heartbeat; /* there is not, but it is time to repeat the last one, under its own `seq` */
    bool settings;
};
