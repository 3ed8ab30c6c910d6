#include "drivers/simulator/ezt570/ezt570.h"

#include <math.h>

#include "drivers/simulator/ezt570/alarms.h"
#include "drivers/simulator/ezt570/panel.h"
#include "drivers/simulator/ezt570/process.h"
#include "drivers/simulator/ezt570/ranges.h"
#include "drivers/simulator/ezt570/runner.h"
#include "drivers/simulator/ezt570/setup.h"
#include "drivers/simulator/ezt570/transfer.h"
#include "drivers/simulator/ezt570/writes.h"

/* Time passes in slices of a second, or in longer ones where that would take too long. */
enum {
    MOST_SLICES = 200
};

static void advance_slice(struct ezt *ezt, double seconds)
{
    ezt->clock += seconds;
    ezt_process_advance(ezt, seconds, true);
    ezt_process_show(ezt);
    ezt_runner_advance(ezt, seconds);
    if (ezt_alarms_watch(ezt)) {
        ezt_runner_command(ezt, EZT_STOP_ALL_OFF);
        ezt->run_changed_at = ezt->now;
    }
}

static void operate(struct ezt *ezt, double seconds)
{
    int slices = (int)fmin(ceil(seconds), MOST_SLICES);
    for (int i = 0; i < slices; i++) {
        advance_slice(ezt, seconds / slices);
    }
    if (slices > 0) {
        ezt_process_show_slow_values(ezt);
    }
    ezt_runner_take_up_command(ezt);
    ezt_autotune_advance(ezt, seconds);
    ezt_transfer_advance(ezt);
}

static void advance(void *self, const struct sim_tick *tick)
{
    struct ezt *ezt = self;
    ezt->now = tick->now;
    if (tick->powered && !ezt->maintenance) {
        operate(ezt, tick->seconds);
    } else {
        ezt->clock += tick->seconds;
    }
    if (!tick->powered) {
        ezt_process_advance(ezt, tick->seconds, false);
        ezt_transfer_lose_power(ezt);
    }
    ezt_update_busy(ezt);
}

static void trust_master(struct ezt *ezt, const struct sim_request *request)
{
    ezt->trusted_until = sim_later(ezt->trusted_until, request->seen + EZT_TRUST);
}

static void read_registers(void *self, const struct sim_request *request, uint16_t *values,
                           struct sim_verdict *verdict)
{
    struct ezt *ezt = self;
    int last = request->first + request->count - 1;
    if (request->count < 1 || request->count > EZT_LONGEST_READ) {
        sim_refuse(verdict, SIM_BAD_READ, "a read of %u registers; 1 to %d are allowed",
                   request->count, EZT_LONGEST_READ);
        verdict->exception = SIM_ILLEGAL_VALUE;
    } else if (last >= EZT_REGISTERS) {
        sim_refuse(verdict, SIM_BAD_READ, "a read up to register %d; the map ends at %d", last,
                   EZT_REGISTERS - 1);
    } else if (ezt->aligned_reads && request->first / EZT_LONGEST_READ != last / EZT_LONGEST_READ) {
        verdict->exception = SIM_ILLEGAL_ADDRESS;
    } else {
        for (int i = 0; i < request->count; i++) {
            values[i] = ezt_visible(ezt, request->first + i);
        }
        if (last == EZT_BUSY && !ezt_is_busy(ezt)) {
            trust_master(ezt, request);
        }
    }
}

/* Returns false if the controller is busy, and so ignores the write. */
static bool check_not_busy(struct ezt *ezt, const struct sim_request *request,
                           struct sim_verdict *verdict)
{
    if (ezt_is_busy(ezt) && request->earliest > ezt->trusted_until) {
        sim_blame(verdict, SIM_WRITE_WHILE_BUSY, "a write to register %u while %s", request->first,
                  ezt->maintenance ? "in maintenance" : "the busy flag is set");
    } else {
        trust_master(ezt, request);
    }
    verdict->ignored = ezt_is_busy(ezt);
    return !verdict->ignored;
}

static void judge_start(struct ezt *ezt, const struct sim_request *request,
                        struct sim_verdict *verdict)
{
    bool may_mean_resume = request->earliest < ezt->run_changed_at + EZT_TRUST;
    if (!ezt->start_step_sent && !may_mean_resume) {
        sim_blame(verdict, SIM_START_WITHOUT_STEP, "a start without a write to register %d first",
                  EZT_START_STEP);
        verdict->ignored = true;
    }
    ezt->start_step_sent = false;
}

static void judge_write(void *self, const struct sim_request *request, struct sim_verdict *verdict)
{
    struct ezt *ezt = self;
    uint16_t address = request->first;
    uint16_t value = request->values[0];
    if (!ezt_check_write(ezt, address, value, verdict)) {
        return;
    }
    ezt->transfer.interrupted = true;
    ezt->start_step_sent |= address == EZT_START_STEP;
    if (!check_not_busy(ezt, request, verdict)) {
        ezt->is_parked[address] = !ezt->maintenance;
        ezt->parked[address] = value;
    } else if (address == EZT_STATUS && value == EZT_RUN && !ezt_is_running(ezt)) {
        judge_start(ezt, request, verdict);
    }
}

/* A set point gets here beyond the limits only if the panel has moved them. */
static uint16_t within_limits(const struct ezt *ezt, int address, uint16_t value)
{
    int loop = ezt_loop_of(address);
    if (loop < 0 || address != ezt_loop_register(loop, EZT_SETPOINT)) {
        return value;
    }
    uint16_t lower = ezt->registers[ezt_loop_register(loop, EZT_LOWER_LIMIT)];
    uint16_t upper = ezt->registers[ezt_loop_register(loop, EZT_UPPER_LIMIT)];
    if ((int16_t)value < (int16_t)lower) {
        return lower;
    }
    return (int16_t)value > (int16_t)upper ? upper : value;
}

static void write_register(void *self, uint16_t address, uint16_t value)
{
    ezt_apply(self, address, within_limits(self, address, value));
}

static void write_block(void *self, const struct sim_request *request, struct sim_verdict *verdict)
{
    struct ezt *ezt = self;
    if (!ezt_is_profile_register(request->first)) {
        sim_blame(verdict, SIM_MULTIPLE_WRITE,
                  "function 16 at register %u, outside the profile area, has no effect",
                  request->first);
        verdict->ignored = true;
    } else if (check_not_busy(ezt, request, verdict)) {
        ezt_transfer_receive(ezt, request, verdict);
        ezt_update_busy(ezt);
    } else {
        ezt_transfer_forget(ezt);
    }
}

static void miss(void *self, const struct sim_request *request)
{
    if (request->function == SIM_WRITE_BLOCK && ezt_is_profile_register(request->first)) {
        ezt_transfer_spoil(self, request);
    }
}

const struct sim_behaviour ezt_behaviour = {
    .create = ezt_create,
    .configure = ezt_configure,
    .preset = ezt_preset,
    .advance = advance,
    .read = read_registers,
    .judge_write = judge_write,
    .write = write_register,
    .write_block = write_block,
    .miss = miss,
    .command = ezt_command,
};

const struct ezt_variant ezt_570i = {
    .high_alarm_type = 3,
    .most_step_hours = 999,
    .product_control_writable = true,
    .autotune_off_writable = true,
    .start_step_readable = true,
    .soak_band_signed = true,
};

const struct ezt_variant ezt_570s = {
    .high_alarm_type = 1,
    .most_step_hours = 9999,
    .advances_only_in_hold = true,
    .has_vibration = true,
};
