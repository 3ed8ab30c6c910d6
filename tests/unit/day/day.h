/*
 * A day on one line, on a virtual clock: the real scheduler and chambers between the simulator's
 * controllers and random clients, with random faults. The seed decides all of it. After each step
 * a checker, which has its own figures from the manuals, judges every rule.
 */
#pragma once

#include <stdio.h>

#include "gateway/bus/transport/line_config.h"
#include "gateway/chamber/chamber_config.h"

#define DAY_RULES(X)                                                                               \
    X(RULE_PAUSE, "the line rests after every exchange")                                           \
    X(RULE_POLL_SPACING, "a poll leaves its controller 500 ms")                                    \
    X(RULE_RATE, "a controller sees at most 30 exchanges in 10 s")                                 \
    X(RULE_WINDOW, "a read is one allowed window")                                                 \
    X(RULE_OFFLINE, "three failures in a row, and only they, make a chamber offline")              \
    X(RULE_PROBE, "an offline chamber gets short reads, backing off to 30 s")                      \
    X(RULE_LATE_REPLY, "a late reply passes for no other")                                         \
    X(RULE_COMMAND_FIRST, "commands go before polls")                                              \
    X(RULE_STOP_FIRST, "a stop goes before other commands")                                        \
    X(RULE_TURNS, "clients take turns")                                                            \
    X(RULE_POLL_SHARE, "polls keep a third of the line")                                           \
    X(RULE_LIVE_SHARE, "live values keep half of the polling time")                                \
    X(RULE_PROBE_SHARE, "probes take at most a tenth of the line")                                 \
    X(RULE_PERIOD, "every class is read within its period")                                        \
    X(RULE_NO_IDLING, "the line does not idle while live values are due")                          \
    X(RULE_MERGE, "overdue polls merge")                                                           \
    X(RULE_STARVATION, "no chamber and no class starves")                                          \
    X(RULE_CONTROLLER, "the simulated controller finds no fault")                                  \
    X(RULE_ASKED_FOR, "every write is one that an open order may ask for")                         \
    X(RULE_LIMITS, "a set point lies within the limits")                                           \
    X(RULE_BUSY_CHECK, "the busy flag is read before a first write")                               \
    X(RULE_FRESH_BITS, "bits are changed in a word just read")                                     \
    X(RULE_UNBROKEN, "commands to one controller are not interleaved")                             \
    X(RULE_CONFIRMED, "success means that the effect was read back")                               \
    X(RULE_ONCE, "an action is never sent twice")                                                  \
    X(RULE_DEADLINE, "a command begins by its deadline, or never")                                 \
    X(RULE_ANSWER, "every request gets one true answer")                                           \
    X(RULE_TRUTH, "what is reported is what the controller last gave")                             \
    X(RULE_HEARTBEAT, "states are numbered, and come at least every 10 s")

enum rule {
#define X(constant, text) constant,
    DAY_RULES(X)
#undef X
    RULE_COUNT
};

const char *rule_text(enum rule rule);

struct day_setup {
    unsigned seed;
    nanos duration;
    FILE *trace; /* or NULL; it gets every event from `trace_from` on */
    nanos trace_from;
    /* Or NULL. Plants a fault by changing what the gateway is told, behind the checker's back. */
    void (*sabotage)(struct line_config *line, struct chamber_config *chamber);
};

struct day_report {
    char rig[160];
    unsigned long exchanges;
    unsigned long failed_exchanges;
    unsigned long requests;
    unsigned long done_requests;
    unsigned long loaded_profiles;
    unsigned long outages;
    unsigned long judged[RULE_COUNT];

    bool broken; /* the day ends at the first broken rule */
    enum rule rule;
    nanos broken_at;
    char detail[400];
};

struct day_report day_run(const struct day_setup *setup);
