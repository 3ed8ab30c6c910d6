#include "drivers/simulator/core.h"

#include "drivers/simulator/text.h"

/* How long a master may go on acting on what it last learned: the writes of one command, each
 * confirmed for up to 3 s, follow a single check. */
#define TRUST (4 * SIM_SECOND)
/* A master cannot know at once that the controller has turned busy. */
#define BUSY_GRACE (1500 * SIM_MS)
/* A real EZT-570i took about 3 s for ten steps. How that divides up is assumed. */
#define STORING_TIME (2 * SIM_SECOND)
#define STORING_TIME_PER_STEP (100 * SIM_MS)

void sim_core_init(struct sim_core *core, uint16_t *registers, int register_count,
                   int busy_register)
{
    *core = (struct sim_core){
        .register_count = register_count,
        .busy_register = busy_register,
        .busy_until = SIM_LONG_AGO,
        .trusted_until = SIM_LONG_AGO,
        .run_changed_at = SIM_LONG_AGO,
    };
    core->registers = registers;
}

bool sim_core_is_busy(const struct sim_core *core)
{
    return core->maintenance || core->storing || core->now < core->busy_until;
}

static void trust_until(struct sim_core *core, sim_time end)
{
    core->trusted_until = sim_later(core->trusted_until, end);
}

void sim_core_impose(struct sim_core *core, bool maintenance, sim_time busy_until)
{
    if (!sim_core_is_busy(core)) {
        trust_until(core, core->now + BUSY_GRACE);
    }
    core->maintenance = maintenance;
    core->busy_until = busy_until;
}

void sim_core_begin_storing(struct sim_core *core, sim_time from, int steps)
{
    core->storing = true;
    core->stored_at = from + STORING_TIME + steps * STORING_TIME_PER_STEP;
    core->trusted_until = SIM_LONG_AGO; /* the master has brought this about */
}

bool sim_core_finish_storing(struct sim_core *core)
{
    if (!core->storing || core->now < core->stored_at) {
        return false;
    }
    core->storing = false;
    return true;
}

/* Its place among the parked writes, or else the first free one. */
static size_t parking_place(const struct sim_core *core, int address)
{
    size_t place = 0;
    while (place < core->parked_count && core->parked[place].address != address) {
        place++;
    }
    return place;
}

void sim_core_read(struct sim_core *core, const struct sim_request *request, uint16_t *values)
{
    for (int i = 0; i < request->count; i++) {
        int address = request->first + i;
        size_t place = parking_place(core, address);
        values[i] =
            place < core->parked_count ? core->parked[place].value : core->registers[address];
        if (address == core->busy_register && !sim_core_is_busy(core)) {
            trust_until(core, request->seen + TRUST);
        }
    }
}

bool sim_core_check_extent(const struct sim_core *core, const struct sim_request *request,
                           struct sim_verdict *verdict)
{
    int last = request->first + request->count - 1;
    return last < core->register_count ||
           sim_refuse(verdict, SIM_BAD_READ, "a read up to register %d; the map ends at %d", last,
                      core->register_count - 1);
}

static void park(struct sim_core *core, const struct sim_request *request)
{
    size_t place = parking_place(core, request->first);
    if (place < SIM_COUNT(core->parked)) {
        core->parked[place] = (struct sim_parked_write){request->first, request->values[0]};
        core->parked_count += place == core->parked_count;
    }
}

bool sim_core_admit(struct sim_core *core, const struct sim_request *request,
                    struct sim_verdict *verdict)
{
    bool busy = sim_core_is_busy(core);
    if (busy && request->earliest > core->trusted_until) {
        sim_blame(verdict, SIM_WRITE_WHILE_BUSY, "a write to register %u while %s", request->first,
                  core->maintenance ? "in maintenance" : "the busy flag is set");
    } else {
        trust_until(core, request->seen + TRUST);
    }
    if (busy && !core->maintenance && request->function == SIM_WRITE) {
        park(core, request);
    }
    verdict->ignored = busy;
    return !busy;
}

static bool run_has_just_changed(const struct sim_core *core, const struct sim_request *request)
{
    return request->earliest < core->run_changed_at + TRUST;
}

void sim_core_refuse_load(const struct sim_core *core, const struct sim_request *request,
                          struct sim_verdict *verdict)
{
    if (run_has_just_changed(core, request)) {
        verdict->exception = SIM_ILLEGAL_VALUE;
    } else {
        sim_refuse(verdict, SIM_LOAD_WHILE_RUNNING,
                   "a write to register %u would change the profile that is running",
                   request->first);
    }
}

bool sim_core_judge_start(struct sim_core *core, const struct sim_request *request,
                          int step_register, struct sim_verdict *verdict)
{
    /* A master that has not seen the profile stop may have meant to resume it. */
    bool blameless = core->start_step_sent || run_has_just_changed(core, request);
    if (!blameless) {
        sim_blame(verdict, SIM_START_WITHOUT_STEP, "a start without a write to register %d first",
                  step_register);
    }
    core->start_step_sent = false;
    return blameless;
}
