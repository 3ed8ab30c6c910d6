/* The table of front ends. They start, take a new configuration and stop together. */
#pragma once

#include "gateway/plant/plant.h"

enum {
    FRONT_END_COUNT = 3
};

/* Its owner sets the first two members, and zeroes the rest. */
struct front_ends {
    uv_loop_t *loop;
    struct plant *plant;
    void *running[FRONT_END_COUNT]; /* NULL where one is off */
    bool is_new[FRONT_END_COUNT];   /* started by the last front_ends_prepare() */
};

/*
 * Starts those that `config` turns on, and readies the others for it. If one cannot, it logs why,
 * all is as it was, and this returns false.
 */
bool front_ends_prepare(struct front_ends *self, const struct config *config);

/* Follows a prepare on a reload. They then borrow only `config`; those that it turns off stop. */
void front_ends_commit(struct front_ends *self, const struct config *config);

void front_ends_stop(struct front_ends *self);
