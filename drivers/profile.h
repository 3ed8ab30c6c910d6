/* A ramp/soak profile in engineering units, whatever form it came in and whichever model gets it.
 */
#pragma once

#include "drivers/equipment.h"
#include "drivers/error.h"
#include "drivers/value.h"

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

/* One request of those that load a profile. */
struct profile_write {
    uint16_t address;
    uint16_t count;
    uint16_t words[MAX_BLOCK_WORDS];
    uint16_t block;  /* that it belongs to: 0 for the header, n for step n */
    bool repeatable; /* may be sent again after a lost reply */
    bool makes_busy; /* what follows must wait for the busy flag to clear */
};

struct profile_sink {
    void (*add)(void *context, const struct profile_write *write);
    void *context;
};

struct profile_target;

/* What one model's profiles can hold, and how they get there. */
struct profile_format {
    size_t max_steps;
    size_t name_length;
    unsigned max_hours; /* of a step */
    unsigned max_jump_count;
    unsigned decimals;       /* of monitors, and of loops where nothing else tells */
    unsigned digital_inputs; /* that a step can wait for */
    bool has_waits;
    bool has_autostart;
    unsigned first_year; /* of an autostart */
    unsigned last_year;
    /* May be NULL. What else this model asks of a profile that is sound in all of the above. */
    bool (*check)(const struct profile *profile, struct error *error);

    /* Either in blocks, of which 0 is the header and n is step n... */
    const char *only_blocks; /* why there is no encode(); or NULL */
    uint16_t address;        /* of the header; the steps follow it */
    uint16_t block_words;
    /* Of a profile that has passed profile_check(). */
    void (*encode)(const struct profile *profile, size_t block, uint16_t *words);
    /* Fills in that block's part of `profile`. Refuses words that the manual does not list. */
    bool (*decode)(struct profile *profile, size_t block, const uint16_t *words,
                   struct error *error);

    /* ...or by editing the controller's own, a register at a time. */
    void (*edit)(const struct profile *profile, const struct profile_target *target,
                 const struct profile_sink *sink);
    /* The controller's number for the first of the steps that it makes of one, counted from 1. */
    unsigned (*step_number)(const struct profile *profile, size_t step);
    /* Whether that step takes its set points from the one before, so that no run can begin there.
     */
    bool (*inherits_setpoints)(const struct profile *profile, size_t step);
};

/* The text file in which a controller saves a profile: a line for each block, in its order. */
struct profile_file_layout {
    const struct profile_format *format; /* the most lenient of the models that save it */
    uint16_t scaled_in_header;           /* a bit for each column that is in engineering units */
    uint16_t scaled_in_steps;
    size_t spare_columns; /* that some controllers save after the block's words */
};

extern const struct profile_file_layout controller_file_layout;

/* Takes its name from two characters a word, low byte first, padded with spaces. */
bool profile_unpack_name(struct profile *profile, const uint16_t *words, size_t length,
                         struct error *error);

/* By the Gregorian calendar. */
bool local_time_is_real(const struct local_time *time);

/* From Sunday. The date must be real. */
unsigned local_time_weekday(const struct local_time *time);

bool local_time_is_after(const struct local_time *time, const struct local_time *other);

/* In the form "2027-01-04T06:00". */
struct value local_time_spelled(const struct local_time *time);

/* In the form H:MM:SS. */
struct value duration_spelled(uint64_t seconds);

/* "loop2", "monitor1" or "event15": what a position, counted from 0, is called on any chamber. */
struct value positional_name(enum scope scope, size_t position);

/* The chamber's own name for what is fitted there, or else the positional one. */
struct value profile_member_name(const struct equipment *equipment, enum scope scope,
                                 size_t position);
