#include "gateway/chamber/write/effect.h"

#include "gateway/chamber/internal.h"

struct condition effect_of(const struct write_job *write_job, size_t index)
{
    const struct register_write *write = &write_job->writes[index];
    if (write_job->steps[index].action != NULL) {
        return write_job->steps[index].action->effect;
    }
    return (struct condition){write->address, write->mask, .value = write->word & write->mask};
}

static enum action_kind kind_of(const struct step *step)
{
    return step->action != NULL ? step->action->row->kind : ACTION_OTHER;
}

static struct value moved_value(const struct write_job *write_job, const struct step *step)
{
    return chamber_reading(write_job->chamber, kind_of(step) == ACTION_ADD_TIME
                                                   ? ROLE_PROFILE_TIME_LEFT
                                                   : ROLE_PROFILE_STEP);
}

void effect_mark(struct write_job *write_job, size_t index)
{
    write_job->steps[index].mark = moved_value(write_job, &write_job->steps[index]).number;
}

bool effect_is_seen(const struct write_job *write_job, size_t index)
{
    const struct step *step = &write_job->steps[index];
    struct value moved = moved_value(write_job, step);
    struct condition effect = effect_of(write_job, index);
    switch (kind_of(step)) {
    case ACTION_NEXT_STEP: /* which a jump may have put anywhere */
        return moved.kind == VALUE_NUMBER && moved.number != step->mark;
    case ACTION_PREVIOUS_STEP:
        return moved.kind == VALUE_NUMBER && moved.number < step->mark;
    case ACTION_ADD_TIME:
        return moved.kind == VALUE_NUMBER && moved.number > step->mark;
    default:
        return chamber_shows(write_job->chamber, &effect);
    }
}
