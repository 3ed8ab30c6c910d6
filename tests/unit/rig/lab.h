/*
 * A real plant with one line of the simulator's EZT-570i controllers, on a virtual clock. Only the
 * bus, which would need a thread and a port, is replaced. One lab at a time.
 */
#pragma once

#include "gateway/base/clock.h"
#include "gateway/plant/plant.h"
#include "tests/unit/unit.h"

struct lab {
    uv_loop_t loop;
    struct plant *plant;
    struct plant_bus *bus;
};

#define MAY_WRITE ((struct permission){.may_write = true})

/* Either folder may be NULL. */
void lab_open(struct lab *lab, const char *state_dir, const char *profile_dir);
void lab_close(struct lab *lab);

/* With a temperature loop, and its address as its unit id. */
struct chamber_config lab_chamber(const char *model, const char *name, uint8_t address);

/* Adds an EZT-570i, and runs until it is online. */
const struct chamber *lab_add(struct lab *lab, const char *name, uint8_t address);

void lab_run(struct lab *lab, nanos duration);

/* Time passes, and nothing runs. */
void lab_stall(nanos duration);

/* Gives the simulator a command, and returns its value. */
const char *lab_tell(const char *command);
