#include "drivers/simulator/controller.h"

#include <stdlib.h>

enum {
    LONGEST_READ = 60
};

#define RATE_WINDOW (10 * SIM_SECOND)

bool sim_controller_init(struct sim_controller *controller, uint8_t address,
                         const struct sim_model *model, time_t clock, sim_time now)
{
    *controller = (struct sim_controller){
        .address = address,
        .model = model,
        .state = model->behaviour->create(model->variant, clock),
        .time_scale = 1,
        .powered = true,
        .now = now,
    };
    return controller->state != NULL;
}

void sim_controller_release(struct sim_controller *controller)
{
    free(controller->state);
}

bool sim_controller_preset(struct sim_controller *controller, const uint16_t *values, size_t count,
                           struct sim_text *error)
{
    const struct sim_core *core = controller->state;
    if (count > (size_t)core->register_count) {
        return sim_fail(error, "%zu values for %d registers", count, core->register_count);
    }
    controller->model->behaviour->preset(controller->state, values, count);
    return true;
}

static void apply_due_writes(struct sim_controller *controller)
{
    size_t kept = 0;
    for (size_t i = 0; i < controller->deferred_count; i++) {
        struct sim_deferred_write write = controller->deferred[i];
        if (write.due <= controller->now) {
            controller->model->behaviour->write(controller->state, write.address, write.value);
        } else {
            controller->deferred[kept++] = write;
        }
    }
    controller->deferred_count = kept;
}

void sim_controller_advance(struct sim_controller *controller, sim_time now)
{
    now = sim_later(now, controller->now);
    double elapsed = sim_seconds(now - controller->now);
    struct sim_tick tick = {
        .seconds = controller->still ? 0 : elapsed * controller->time_scale,
        .powered = controller->powered,
    };
    struct sim_core *core = controller->state;
    controller->now = core->now = now;
    controller->model->behaviour->advance(controller->state, &tick);
    if (!sim_core_is_busy(core)) {
        core->parked_count = 0;
    }
    if (!controller->powered) {
        controller->deferred_count = 0;
    }
    apply_due_writes(controller);
}

void sim_controller_count(struct sim_controller *controller, const struct sim_request *request,
                          struct sim_verdict *verdict)
{
    sim_time *oldest = &controller->recent[controller->request_count % SIM_EXCHANGES_PER_WINDOW];
    sim_time span = request->seen - *oldest;
    if (controller->request_count >= SIM_EXCHANGES_PER_WINDOW && span < RATE_WINDOW) {
        sim_blame(verdict, SIM_TOO_OFTEN, "%d requests in %.2f s; at most %d in 10 s are allowed",
                  SIM_EXCHANGES_PER_WINDOW + 1, sim_seconds(span), SIM_EXCHANGES_PER_WINDOW);
    }
    *oldest = request->earliest;
    controller->request_count++;
}

void sim_controller_miss(struct sim_controller *controller, const struct sim_request *request)
{
    if (controller->model->behaviour->miss != NULL) {
        controller->model->behaviour->miss(controller->state, request);
    }
}

static void serve_read(struct sim_controller *controller, const struct sim_request *request,
                       uint16_t *values, struct sim_verdict *verdict)
{
    const struct sim_behaviour *behaviour = controller->model->behaviour;
    if (request->count < 1 || request->count > LONGEST_READ) {
        sim_refuse(verdict, SIM_BAD_READ, "a read of %u registers; 1 to %d are allowed",
                   request->count, LONGEST_READ);
        verdict->exception = SIM_ILLEGAL_VALUE;
    } else if (sim_core_check_extent(controller->state, request, verdict) &&
               behaviour->judge_read != NULL) {
        behaviour->judge_read(controller->state, request, verdict);
    }
    if (verdict->exception == SIM_NO_EXCEPTION) {
        sim_core_read(controller->state, request, values);
    }
}

static void serve_write(struct sim_controller *controller, const struct sim_request *request,
                        const struct sim_fault *fault, struct sim_verdict *verdict)
{
    const struct sim_behaviour *behaviour = controller->model->behaviour;
    behaviour->judge_write(controller->state, request, verdict);
    verdict->ignored |= fault->kind == SIM_FAULT_IGNORE;
    if (verdict->exception != SIM_NO_EXCEPTION || verdict->ignored) {
        return;
    }
    uint16_t value = request->values[0];
    if (fault->kind == SIM_FAULT_CLAMP) {
        value =
            (uint16_t)sim_clamp((int16_t)value, (int)fault->arguments[0], (int)fault->arguments[1]);
    }
    if (fault->kind == SIM_FAULT_APPLY_LATE &&
        controller->deferred_count < SIM_COUNT(controller->deferred)) {
        controller->deferred[controller->deferred_count++] = (struct sim_deferred_write){
            request->acknowledged + fault->arguments[0] * SIM_MS, request->first, value};
    } else {
        behaviour->write(controller->state, request->first, value);
    }
}

static void serve_block(struct sim_controller *controller, const struct sim_request *request,
                        struct sim_verdict *verdict)
{
    if (request->count == 0 || request->value_count != request->count) {
        sim_refuse(verdict, SIM_BAD_FRAME, "function 16 announces %u registers and carries %zu",
                   request->count, request->value_count);
    } else {
        controller->model->behaviour->write_block(controller->state, request, verdict);
    }
}

/* Returns the reply that is due unless the verdict is an exception. */
static struct sim_frame execute(struct sim_controller *controller,
                                const struct sim_request *request, const struct sim_fault *fault,
                                struct sim_verdict *verdict)
{
    uint16_t values[SIM_MAX_VALUES] = {0};
    switch (request->function) {
    case SIM_READ:
        serve_read(controller, request, values, verdict);
        for (size_t i = 0; fault->kind == SIM_FAULT_FILL && i < SIM_COUNT(values); i++) {
            values[i] = (uint16_t)fault->arguments[0];
        }
        return sim_frame_of_values(request->address, values,
                                   verdict->exception == SIM_NO_EXCEPTION ? request->count : 0);
    case SIM_WRITE:
        serve_write(controller, request, fault, verdict);
        break;
    case SIM_WRITE_BLOCK:
        serve_block(controller, request, verdict);
        break;
    case SIM_LOOP_BACK:
        break;
    default:
        sim_refuse(verdict, SIM_BAD_FUNCTION, "function %u is not one of 3, 6, 8 and 16",
                   request->function);
    }
    return sim_frame_of_acknowledgement(request);
}

static enum sim_outcome respond(struct sim_controller *controller,
                                const struct sim_request *request, const struct sim_fault *fault,
                                struct sim_response *response)
{
    if (fault->kind == SIM_FAULT_LOSE) {
        sim_controller_miss(controller, request);
        return SIM_LOST;
    }
    if (fault->kind == SIM_FAULT_EXCEPTION) {
        sim_controller_miss(controller, request);
        response->frame = sim_frame_of_exception(request, (uint8_t)fault->arguments[0]);
        return SIM_EXCEPTION;
    }
    struct sim_frame reply = execute(controller, request, fault, &response->verdict);
    if (response->verdict.exception == SIM_NO_EXCEPTION) {
        response->frame = reply;
        return response->verdict.ignored ? SIM_IGNORED : SIM_DONE;
    }
    if (!controller->model->sends_exceptions) {
        return SIM_REJECTED;
    }
    response->frame = sim_frame_of_exception(request, (uint8_t)response->verdict.exception);
    return SIM_EXCEPTION;
}

struct sim_response sim_controller_serve(struct sim_controller *controller,
                                         struct sim_exchange *exchange)
{
    const struct sim_request *request = &exchange->request;
    struct sim_fault fault = sim_faults_take(&controller->faults, request);
    struct sim_response response = {
        .delay = fault.kind == SIM_FAULT_LATE ? fault.arguments[0] * SIM_MS : 0};

    sim_controller_advance(controller, request->seen);
    exchange->fault = fault.name;
    exchange->outcome = respond(controller, request, &fault, &response);
    if (response.frame.length > 0) {
        response.noisy = sim_fault_mangle(&fault, request, &response.frame);
    }
    return response;
}
