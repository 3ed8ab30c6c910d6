/* A ramp/soak profile in engineering units, whatever form it came in and whichever model gets it.
 */
#pragma once

#include "drivers/fitting.h"
#include "drivers/problem.h"

enum {
    PROFILE_MAX_STEPS = 99,
    PROFILE_NAME_SIZE = 64,
    MAX_BLOCK_WORDS = 15,
};

/* On the controller's own clock, which knows no zone. */
struct local_time {
    unsigned year;
    unsigned month;
    unsigned day;
    unsigned hour;
    unsigned minute;
};

enum autostart_kind {
    AUTOSTART_NONE,
    AUTOSTART_DATE,
    AUTOSTART_WEEKDAY,
};

struct autostart {
    enum autostart_kind kind;
    struct local_time at; /* by weekday, only the hour and minute */
    unsigned weekday;     /* from Sunday */
};

enum wait_kind {
    WAIT_NONE,
    WAIT_LOOP,
    WAIT_MONITOR,
    WAIT_DIGITAL_INPUT,
};

struct wait {
    enum wait_kind kind;
    unsigned position; /* from 0 */
    double value;
};

/* Whole in itself: nothing is inherited from the step before. */
struct profile_step {
    double setpoints[MAX_LOOPS];
    struct wait wait;
    uint32_t seconds;
    uint16_t events; /* these three have a bit for each position */
    uint16_t customer_events;
    uint16_t guaranteed_soak;
    unsigned jump_to;    /* from 1 */
    unsigned jump_count; /* 0 for no jump */
};

struct profile {
    char name[PROFILE_NAME_SIZE];
    char temperature_unit; /* 'C', 'F', or 0 where it is not stated */
    double soak_bands[MAX_LOOPS];
    struct autostart autostart;
    size_t step_count;
    struct profile_step steps[PROFILE_MAX_STEPS];
};

/* What one model's profiles can hold, and their blocks: block 0 is the header, block n step n. */
struct profile_format {
    size_t max_steps;
    size_t name_length;
    unsigned max_hours; /* of a step */
    uint16_t address;   /* of the header; the steps follow it */
    uint16_t block_words;
    /* Of a profile that has passed profile_check(). */
    void (*encode)(const struct profile *profile, size_t block, uint16_t *words);
    /* Fills in that block's part of `profile`. Refuses words that the manual does not list. */
    bool (*decode)(struct profile *profile, size_t block, const uint16_t *words,
                   struct problem *problem);
};
