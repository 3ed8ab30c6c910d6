#include "gateway/chamber/effect.h"

#include "gateway/chamber/internal.h"

struct condition effect_of(const struct command *command, size_t index)
{
    const struct register_write *write = &command->writes[index];
    if (command->steps[index].action != NULL) {
        return command->steps[index].action->effect;
    }
    return (struct condition){write->address, write->mask, .value = write->word & write->mask};
}

static enum action_kind kind_of(const struct step *step)
{
    return step->action != NULL ? step->action->row->kind : ACTION_OTHER;
}

static struct value moved_value(const struct command *command, const struct step *step)
{
    return chamber_reading(command->chamber, kind_of(step) == ACTION_ADD_TIME
                                                 ? ROLE_PROFILE_TIME_LEFT
                                                 : ROLE_PROFILE_STEP);
}

void effect_mark(struct command *command, size_t index)
{
    command->steps[index].mark = moved_value(command, &command->steps[index]).number;
}

bool effect_is_seen(const struct command *command, size_t index)
{
    const struct step *step = &command->steps[index];
    struct value moved = moved_value(command, step);
    struct condition effect = effect_of(command, index);
    switch (kind_of(step)) {
    case ACTION_NEXT_STEP: /* which a jump may have put anywhere */
        return moved.kind == VALUE_NUMBER && moved.number != step->mark;
    case ACTION_PREVIOUS_STEP:
        return moved.kind == VALUE_NUMBER && moved.number < step->mark;
    case ACTION_ADD_TIME:
        return moved.kind == VALUE_NUMBER && moved.number > step->mark;
    default:
        return chamber_shows(command->chamber, &effect);
    }
}
