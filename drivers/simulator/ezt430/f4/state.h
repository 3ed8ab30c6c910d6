/* The state of one controller, shared by the files of this folder. */
#pragma once

#include "drivers/simulator/ezt430/chamber.h"
#include "drivers/simulator/ezt430/f4/map.h"

struct f4_step {
    enum f4_step_type type;
    int hours;
    int minutes;
    int seconds;
    int events[EZT430_EVENTS];
    int setpoints[EZT430_LOOPS]; /* a ramp's targets, or an end step's final ones */
    int guaranteed[EZT430_LOOPS];
    int jump_to;
    int repeats;
};

/* Steps are under their own numbers, from 1. A count of 0 means that there is no profile. */
struct f4_profile {
    char name[F4_NAME_LENGTH];
    int count;
    struct f4_step steps[1 + EZT430_MOST_STEPS];
};

struct f4_editor {
    struct f4_profile draft;
    int step; /* selected */
    bool unsaved;
    bool write_due; /* one was acknowledged, and a fault may have kept it from the draft */
    bool excused;   /* the draft is not what the master takes it for, and it cannot know */
};

struct f4_run {
    enum f4_status status; /* never F4_BUSY */
    int step;
    double seconds_left;
    double setpoints[EZT430_LOOPS]; /* raw */
    int jumps_made[1 + EZT430_MOST_STEPS];
};

struct f4_loop {
    /* The scaled items in the physics' units, so that they outlast a change of scale. */
    double levels[F4_ALARM_HIGH + 1];
    /* How far the limits have ever reached: a master may not know yet that they have moved. */
    double lowest;
    double highest;
    bool silenced; /* its alarm */
};

struct f4 {
    struct ezt430 chamber;
    uint16_t registers[F4_REGISTERS];
    bool answers_unlisted;
    struct f4_loop loops[EZT430_LOOPS];
    struct f4_editor editor;
    struct f4_profile profile;
    struct f4_run run;
};

static inline int f4_get(const struct f4 *f4, enum f4_item item, int index)
{
    return (int16_t)f4->registers[f4_address(item, index)];
}

static inline void f4_show(struct f4 *f4, enum f4_item item, int index, long value)
{
    f4->registers[f4_address(item, index)] = (uint16_t)value;
}

static inline bool f4_is_running(const struct f4 *f4)
{
    return f4->run.status != F4_IDLE;
}

static inline int f4_step_seconds(const struct f4_step *step)
{
    return (step->hours * 60 + step->minutes) * 60 + step->seconds;
}

static inline bool f4_is_name_character(int code)
{
    return code == ' ' || (code >= '0' && code <= '9') || (code >= 'A' && code <= 'Z');
}
