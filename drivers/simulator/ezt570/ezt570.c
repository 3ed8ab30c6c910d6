#include "drivers/simulator/ezt570/ezt570.h"

#include "drivers/simulator/ezt570/alarms.h"
#include "drivers/simulator/ezt570/panel.h"
#include "drivers/simulator/ezt570/process.h"
#include "drivers/simulator/ezt570/ranges.h"
#include "drivers/simulator/ezt570/runner.h"
#include "drivers/simulator/ezt570/setup.h"
#include "drivers/simulator/ezt570/writes.h"

static void advance_slice(struct ezt *ezt, double seconds)
{
    ezt->clock += seconds;
    ezt_process_advance(ezt, seconds, true);
    ezt_process_show(ezt);
    ezt_runner_advance(ezt, seconds);
    if (ezt_alarms_watch(ezt)) {
        ezt_runner_command(ezt, EZT_STOP_ALL_OFF);
        ezt->core.run_changed_at = ezt->core.now;
    }
}

static void operate(struct ezt *ezt, double seconds)
{
    int slices = sim_slice_count(seconds);
    for (int i = 0; i < slices; i++) {
        advance_slice(ezt, seconds / slices);
    }
    if (slices > 0) {
        ezt_process_show_slow_values(ezt);
    }
    ezt_runner_take_up_command(ezt);
    ezt_autotune_advance(ezt, seconds);
    if (sim_transfer_install(&ezt->transfer, &ezt->profile) && ezt_is_running(ezt)) {
        ezt_runner_command(ezt, EZT_STOP); /* started at the panel during the transfer */
    }
}

static void advance(void *self, const struct sim_tick *tick)
{
    struct ezt *ezt = self;
    if (tick->powered && !ezt->core.maintenance) {
        operate(ezt, tick->seconds);
    } else {
        ezt->clock += tick->seconds;
    }
    if (!tick->powered) {
        ezt_process_advance(ezt, tick->seconds, false);
        sim_transfer_lose_power(&ezt->transfer);
    }
    ezt->registers[EZT_ONLINE] = !ezt->core.maintenance;
    ezt->registers[EZT_BUSY] = sim_core_is_busy(&ezt->core);
}

static void judge_read(const void *self, const struct sim_request *request,
                       struct sim_verdict *verdict)
{
    const struct ezt *ezt = self;
    int last = request->first + request->count - 1;
    if (ezt->aligned_reads && request->first / EZT_ALIGNMENT != last / EZT_ALIGNMENT) {
        verdict->exception = SIM_ILLEGAL_ADDRESS;
    }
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
    ezt->core.start_step_sent |= address == EZT_START_STEP;
    if (sim_core_admit(&ezt->core, request, verdict) && address == EZT_STATUS && value == EZT_RUN &&
        !ezt_is_running(ezt)) {
        verdict->ignored = !sim_core_judge_start(&ezt->core, request, EZT_START_STEP, verdict);
    }
}

/* A set point gets here beyond the limits only if the panel has moved them. */
static uint16_t within_limits(const struct ezt *ezt, int address, uint16_t value)
{
    int loop = ezt_loop_of(address);
    if (loop < 0 || address != ezt_loop_register(loop, EZT_SETPOINT)) {
        return value;
    }
    return (uint16_t)sim_clamp((int16_t)value,
                               ezt_signed(ezt, ezt_loop_register(loop, EZT_LOWER_LIMIT)),
                               ezt_signed(ezt, ezt_loop_register(loop, EZT_UPPER_LIMIT)));
}

static void write_register(void *self, uint16_t address, uint16_t value)
{
    ezt_apply(self, address, within_limits(self, address, value));
}

static void write_block(void *self, const struct sim_request *request, struct sim_verdict *verdict)
{
    struct ezt *ezt = self;
    sim_transfer_receive(&ezt->transfer, request, verdict);
}

static void miss(void *self, const struct sim_request *request)
{
    struct ezt *ezt = self;
    sim_transfer_miss(&ezt->transfer, request);
}

static void describe_profile(const void *self, struct sim_text *json)
{
    const struct ezt *ezt = self;
    sim_profile_describe(&ezt->profile, ezt->transfer.format, json);
}

const struct sim_behaviour ezt_behaviour = {
    .create = ezt_create,
    .configure = ezt_configure,
    .preset = ezt_preset,
    .advance = advance,
    .judge_read = judge_read,
    .judge_write = judge_write,
    .write = write_register,
    .write_block = write_block,
    .miss = miss,
    .set = ezt_set,
    .alarm = ezt_alarm,
    .describe_profile = describe_profile,
    .verbs = ezt_verbs,
    .verb_count = SIM_COUNT(ezt_verbs),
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
