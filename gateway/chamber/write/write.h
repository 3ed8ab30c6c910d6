/*
 * A write of one register, with the points or the action that it stands for, and the list of such
 * writes that one request comes to.
 */
#pragma once

#include "gateway/chamber/request.h"
#include "gateway/chamber/values/controller.h"

enum {
    MAX_POINTS_IN_REGISTER = 16
};

struct write {
    struct register_write bits;
    const struct action *action; /* NULL if it sets a value */
    /* Without an action: every point in the register, whether or not `bits` touches it. */
    const struct point *points[MAX_POINTS_IN_REGISTER];
    size_t point_count;
    /* The point whose scale and limits it has: the first of `points`, or an action's set point. */
    const struct point *point;
    bool is_start_step; /* its word is a step, as the user counts them */
    unsigned phase;     /* all writes of one phase are confirmed before the next is sent */
    /* A Modbus client may be writing back what it has read from the image, which was this. */
    bool is_write_back;
    uint16_t word_shown;

    /* How far it has come. The write job keeps these. */
    enum write_status status;
    unsigned attempts;
    nanos sent_at;
    uint16_t word_before;
    bool knows_word_before;
    double position_before; /* the step or the time left, for an action that moves it */
};

/* Start from zero. */
struct write_list {
    struct write *writes; /* by ascending phase */
    size_t count;
    const struct command *command; /* that it carries out, or NULL */
    struct value only_profile;     /* VALUE_TEXT: the name that a start insists on */
    unsigned scale_changes;        /* the controller's, when its values were scaled */
    bool is_urgent;                /* it goes before other requests; set when it is queued */
};

/* Adds a write after those of its phase, and returns it. Bits of one word become one write. */
struct write *write_list_add(struct write_list *list, const struct controller *controller,
                             struct register_write bits, unsigned phase);

/* Looks up the points of its writes again, after point_map_rebind(). */
void write_list_rebind(struct write_list *list, const struct point_map *map);

/* Frees the writes, and leaves the list empty. */
void write_list_clear(struct write_list *list);

/* Whether it is the command to stop a profile. */
bool write_list_stops(const struct write_list *list);

/* Whether it sets numbers and nothing else, so that a newer request can replace it. */
bool write_list_sets_numbers(const struct write_list *list);

/* Whether sending it twice does no more than sending it once. */
bool write_is_repeatable(const struct write *write);

/* Drops all but what switches events off. If there is none of that, returns false and drops
 * nothing. */
bool write_list_keep_switch_offs(struct write_list *list);

/* The bits in which two writes want opposite things of the same register. */
unsigned write_conflict(const struct write *write, const struct write *other);

/* For messages: its action, or the first point that it sets. */
const char *write_name(const struct write *write);

/* The first point with that role that has one of `bits`, or NULL. */
const struct point *write_point_with(const struct write *write, enum point_role role,
                                     unsigned bits);

enum action_kind write_action_kind(const struct write *write);
enum edit_part write_edit_part(const struct write *write);

/* What a register that holds `word` will hold after the write. */
uint16_t write_applied_to(const struct write *write, uint16_t word);

/* The word to send: the write's bits over the register as last read. */
uint16_t write_word_to_send(const struct write *write, const struct controller *controller);

/* Where it shows that the write has worked. The mask is 0 if there is nothing to read. */
struct condition write_effect(const struct write *write);

/* Whether the register was read recently enough to count as what the write replaces. */
bool write_knows_before(const struct write *write, const struct controller *controller, nanos now);

/* Call just before it is first sent, since some effects are a change from what was there. */
void write_note_before(struct write *write, const struct controller *controller, nanos now);

/* By the registers as last read. */
bool write_has_worked(const struct write *write, const struct controller *controller);
