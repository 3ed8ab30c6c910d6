/* Whose turn it is: jobs before probes before polls, within the shares that each must leave. */
#include "gateway/bus/schedule/search.h"

struct turn arbiter_choose(struct scheduler *scheduler, nanos now, nanos *wake_at)
{
    nanos soonest = NEVER;
    struct search search = {scheduler, now, &soonest, backlog_of(scheduler, now)};
    struct turn turn = choose_job(&search);
    if (turn.job == NULL || !(turn.job->pressing || turn.job->stops || turn.job->paced)) {
        struct turn check = choose_line_check(&search);
        turn = check.kind != TURN_NONE ? check : turn;
    }
    if (turn.kind == TURN_NONE) {
        turn = choose_poll_of_paced(&search);
    }
    if (turn.kind == TURN_NONE) {
        turn = choose_probe(&search);
    }
    if (turn.kind == TURN_NONE) {
        turn = choose_poll(&search);
    }
    if (turn.kind == TURN_NONE) {
        *wake_at = earlier(*wake_at, soonest);
    }
    scheduler->live_waited = search.backlog.live.device != NULL;
    turn.began = now;
    return turn;
}
