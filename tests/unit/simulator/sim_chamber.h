/* One simulated controller on a virtual clock, with the wire left out. */
#pragma once

#include "drivers/simulator/commands.h"
#include "tests/unit/unit.h"

enum {
    MINUTE = 60,
    HOUR = 3600
};

/* Replaces the controller with one of "MODEL[,KEY=VALUE...]", on Thursday 2010-11-04 at 10:29:32.
 */
void new_chamber(const char *spec);
struct sim_controller *controller(void);
void pass(double seconds);

/* The answer to a control command, valid until the next. */
const char *answer_to(const char *text);

/* Runs a control command that must succeed, and returns its number. */
long command(const char *text);

/* Each returns the name of the rule that the request breaks, or else "done", "ignored" or
 * "failed". */
const char *try_read(int first, int count);
const char *try_write(int address, int value);
const char *try_words(int first, const int *words, size_t count);

/* Reads a register that must be readable. */
int get(int address);

#define put(address, value) assert_string_equal(try_write(address, value), "done")
#define expect(address, value) assert_int_equal(get(address), value)
