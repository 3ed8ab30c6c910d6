#include "gateway/chamber/write/write.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"

static const struct action *find_action(const struct point_map *map, struct register_write bits)
{
    for (size_t i = 0; i < map->action_count; i++) {
        const struct action *action = &map->actions[i];
        if (action_has_register(action, bits.address) && bits.mask == UINT16_MAX &&
            bits.word >= action->row->low && bits.word <= action->row->high) {
            return action;
        }
    }
    return NULL;
}

static struct write look_up(const struct point_map *map, struct register_write bits, unsigned phase)
{
    struct write write = {bits, find_action(map, bits), .phase = phase};
    for (size_t i = 0; write.action == NULL && i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        if (span_holds((struct span){point->address, point->words}, bits.address)) {
            assert(write.point_count < MAX_POINTS_IN_REGISTER);
            write.points[write.point_count++] = point;
        }
    }
    write.point = write.action != NULL && write.action->row->is_setpoint
                      ? point_map_role(map, ROLE_SETPOINT, write.action->position)
                      : write.points[0];
    return write;
}

struct write *write_list_add(struct write_list *list, const struct controller *controller,
                             struct register_write bits, unsigned phase)
{
    list->scale_changes = controller->scale_changes;
    for (size_t i = 0; i < list->count; i++) {
        struct register_write *other = &list->writes[i].bits;
        if (other->address == bits.address && (other->mask & bits.mask) == 0) {
            other->mask |= bits.mask;
            other->word |= bits.word;
            return &list->writes[i];
        }
    }
    list->writes = must_have(reallocarray(list->writes, list->count + 1, sizeof *list->writes));
    size_t at = list->count++;
    for (; at > 0 && list->writes[at - 1].phase > phase; at--) {
        list->writes[at] = list->writes[at - 1];
    }
    list->writes[at] = look_up(controller->map, bits, phase);
    return &list->writes[at];
}

void write_list_rebind(struct write_list *list, const struct point_map *map)
{
    for (size_t i = 0; i < list->count; i++) {
        struct write *write = &list->writes[i];
        struct write found = look_up(map, write->bits, write->phase);
        memcpy(write->points, found.points, sizeof write->points);
        write->point_count = write->action == NULL ? found.point_count : 0;
        write->point = write->point != NULL ? found.point : NULL;
    }
}

void write_list_clear(struct write_list *list)
{
    free(list->writes);
    *list = (struct write_list){0};
}

bool write_list_stops(const struct write_list *list)
{
    return (list->command != NULL && list->command->ends_events) ||
           ((list->count == 1 || list->command != NULL) &&
            write_action_kind(&list->writes[0]) == ACTION_STOP);
}

bool write_list_sets_numbers(const struct write_list *list)
{
    size_t i = 0;
    while (i < list->count && list->writes[i].point_count > 0 &&
           list->writes[i].point->row->type == POINT_NUMBER) {
        i++;
    }
    return i == list->count;
}

bool write_is_repeatable(const struct write *write)
{
    return write->action == NULL || write->action->row->repeatable;
}

bool write_list_keep_switch_offs(struct write_list *list)
{
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        struct write write = list->writes[i];
        write.bits.mask &= (uint16_t)~write.bits.word;
        write.bits.word = 0;
        const struct point *event = write_point_with(&write, ROLE_EVENT, write.bits.mask);
        if (event != NULL && !write.is_write_back && (event->mask & ~write.bits.mask) == 0) {
            list->writes[kept++] = write;
        }
    }
    list->count = kept > 0 ? kept : list->count;
    return kept > 0;
}

unsigned write_conflict(const struct write *write, const struct write *other)
{
    if (write->action != NULL || other->action != NULL ||
        write->bits.address != other->bits.address) {
        return 0;
    }
    return (unsigned)(write->bits.word ^ other->bits.word) & write->bits.mask & other->bits.mask;
}

const char *write_name(const struct write *write)
{
    for (size_t i = 0; i < write->point_count; i++) {
        if ((write->points[i]->mask & write->bits.mask) != 0) {
            return write->points[i]->path;
        }
    }
    return write->action != NULL ? write->action->row->name : "the write";
}

const struct point *write_point_with(const struct write *write, enum point_role role, unsigned bits)
{
    for (size_t i = 0; i < write->point_count; i++) {
        if (write->points[i]->row->role == role && (write->points[i]->mask & bits) != 0) {
            return write->points[i];
        }
    }
    return NULL;
}

enum action_kind write_action_kind(const struct write *write)
{
    return write->action != NULL ? write->action->row->kind : ACTION_OTHER;
}

enum edit_part write_edit_part(const struct write *write)
{
    return write->action != NULL ? write->action->row->edit_part : EDIT_NONE;
}

uint16_t write_applied_to(const struct write *write, uint16_t word)
{
    return (uint16_t)((word & ~write->bits.mask) | (write->bits.word & write->bits.mask));
}

uint16_t write_word_to_send(const struct write *write, const struct controller *controller)
{
    if (write->is_start_step) {
        return (uint16_t)step_map_to_controller(controller_step_map(controller), write->bits.word);
    }
    uint16_t current = 0;
    image_get(controller->image, write->bits.address, &current);
    return write_applied_to(write, current);
}

struct condition write_effect(const struct write *write)
{
    return write->action != NULL ? write->action->effect
                                 : (struct condition){write->bits.address, write->bits.mask,
                                                      .value = write_applied_to(write, 0)};
}

static struct value position_of(const struct write *write, const struct controller *controller)
{
    bool is_time = write_action_kind(write) == ACTION_ADD_TIME;
    return controller_reading(controller, is_time ? ROLE_PROFILE_TIME_LEFT : ROLE_PROFILE_STEP);
}

bool write_knows_before(const struct write *write, const struct controller *controller, nanos now)
{
    /* A live value is as fresh as the line allows, and a set point should not wait for a read. */
    bool is_live = write->point != NULL && write->point->row->point_class == CLASS_LIVE;
    return now - controller_read_at(controller, write->bits.address) <= SECONDS(is_live ? 10 : 2);
}

void write_note_before(struct write *write, const struct controller *controller, nanos now)
{
    write->knows_word_before =
        image_get(controller->image, write->bits.address, &write->word_before) &&
        write_knows_before(write, controller, now);
    write->position_before = position_of(write, controller).number;
}

bool write_has_worked(const struct write *write, const struct controller *controller)
{
    struct value position = position_of(write, controller);
    struct condition effect = write_effect(write);
    switch (write_action_kind(write)) {
    case ACTION_NEXT_STEP: /* which a jump may have put anywhere */
        return position.kind == VALUE_NUMBER && position.number != write->position_before;
    case ACTION_PREVIOUS_STEP:
        return position.kind == VALUE_NUMBER && position.number < write->position_before;
    case ACTION_ADD_TIME:
        return position.kind == VALUE_NUMBER && position.number > write->position_before;
    default:
        return controller_shows(controller, &effect);
    }
}
