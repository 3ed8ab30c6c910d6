/* One controller on the line: a model, its power switch, and the faults lined up for it. */
#pragma once

#include "drivers/simulator/exchange.h"
#include "drivers/simulator/faults.h"
#include "drivers/simulator/model.h"

enum {
    SIM_EXCHANGES_PER_WINDOW = 30
};

struct sim_deferred_write {
    sim_time due;
    uint16_t address;
    uint16_t value;
};

struct sim_controller {
    uint8_t address;
    const struct sim_model *model;
    void *state; /* the model's, owned */
    double time_scale;
    bool powered;
    bool still;
    struct sim_faults faults;

    sim_time now;
    struct sim_deferred_write deferred[16];
    size_t deferred_count;
    sim_time recent[SIM_EXCHANGES_PER_WINDOW]; /* a ring of the last requests' times */
    size_t request_count;
};

struct sim_response {
    struct sim_verdict verdict;
    struct sim_frame frame; /* empty for silence */
    sim_time delay;         /* injected */
    bool noisy;             /* the frame holds injected bytes besides the reply */
};

/* Fails only for want of memory. */
bool sim_controller_init(struct sim_controller *controller, uint8_t address,
                         const struct sim_model *model, time_t clock, sim_time now);
void sim_controller_release(struct sim_controller *controller);

/* Replaces the registers from 0 on, once the model has been configured. */
bool sim_controller_preset(struct sim_controller *controller, const uint16_t *values, size_t count,
                           struct sim_text *error);

void sim_controller_advance(struct sim_controller *controller, sim_time now);

/* Counts a request, and blames the one that is too many. */
void sim_controller_count(struct sim_controller *controller, const struct sim_request *request,
                          struct sim_verdict *verdict);

/* Notes a request that a fault, or the lack of power, kept from the controller. */
void sim_controller_miss(struct sim_controller *controller, const struct sim_request *request);

/* Carries out the exchange's request, which the controller has heard, and notes the outcome. */
struct sim_response sim_controller_serve(struct sim_controller *controller,
                                         struct sim_exchange *exchange);
