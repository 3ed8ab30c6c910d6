/* The state of a day, shared by those who act in it and those who judge it. */
#pragma once

#include <stdlib.h>

#include "drivers/simulator/line.h"
#include "gateway/config/config.h"
#include "tests/unit/day/day.h"
#include "tests/unit/day/manuals.h"
#include "tests/unit/rig/requests.h"

enum {
    MAX_OVENS = 31,
    MAX_CLIENTS = 5,
    MIRROR_SIZE = 4200,
    RATE_LIMIT = 30,
    UNFITTED_EVENT = 1,  /* of the first four */
    COMMANDED_LOOPS = 2, /* temperature and humidity */
};

#define RATE_WINDOW SECONDS(10)

struct client {
    struct oven *relays_to; /* while it sends a profile block by block, as a SCADA does */
    unsigned profile_number;
    size_t next_block;
    bool awaits_result;
    size_t open_errands;
};

/* A request, as the checker follows it. */
struct errand {
    struct oven *oven;
    unsigned long number;
    const char *what;
    struct client *client;
    struct wish wishes[4];
    size_t wish_count;
    bool forbidden; /* the guard must refuse it */
    bool stops;
    bool cancels;
    bool loads;
    bool relays; /* one block of a profile */
    bool continues_relay;
    bool alone;        /* its client had no other request open when it was given */
    bool on_calm_line; /* nor had anyone, of late */
    char profile_name[16];
    nanos given_at;
    nanos deadline;

    bool begun; /* it has had an exchange */
    unsigned writes;
    unsigned sent[4]; /* of each wish */
    bool seen[4];     /* read back since */
    unsigned overtaken_by[MAX_CLIENTS];
    TAILQ_ENTRY(errand) link;
};

struct reading {
    struct register_read read;
    struct oven *oven;
    nanos asked_at; /* NEVER while it is free */
};

/* A register as the wire has shown it. */
struct mirrored {
    nanos read_at;
    nanos tried_at;
    unsigned long read_for; /* the number of the errand, or 0 */
    uint16_t word;
    uint16_t acknowledged; /* the same, or what has been written since */
};

/* One chamber, with its controller. */
struct oven {
    struct world *world;
    uint8_t address;
    const struct manual *manual;
    size_t loops;
    unsigned decimals;
    bool bounded; /* to BOUNDED_LOW and BOUNDED_HIGH */
    bool read_only;
    bool allow_limit_changes;
    nanos poll_period;

    struct sim_controller *controller;
    nanos recovers_at; /* from a power cut or maintenance */
    struct chamber_config config;
    struct chamber *chamber;
    struct chamber_observer observer;
    struct reading reading;
    TAILQ_HEAD(, errand) errands; /* without a result, the oldest first */

    struct mirrored mirror[MIRROR_SIZE];
    nanos ends[RATE_LIMIT]; /* of its last exchanges, as a ring */
    unsigned long exchanges;
    nanos written_at;
    nanos loading_at;          /* when it last had a load open */
    unsigned failures;         /* in a row, those for a reader aside */
    bool given_up;             /* after three of them */
    uint16_t unanswered_count; /* of its last read, if that timed out */
    bool answers;              /* it has answered since it last failed three times */
    nanos answers_since;
    nanos probed_at;
    unsigned probes;
    struct range last_poll;
    nanos last_poll_at;

    unsigned failed_flag_polls; /* of the busy flag, in a row */
    nanos refused_at;           /* when a read last failed */

    const struct point *temperature;
    bool online; /* as announced */
    nanos online_since;
    uint64_t seq;
    nanos state_at;
};

enum {
    BOUNDED_LOW = -40,
    BOUNDED_HIGH = 125,
};

/* An exchange, with what the scheduler says it is for. The checker holds it to that. */
struct passage {
    struct exchange *exchange;
    struct oven *oven;
    nanos began;
    struct range wanted;   /* the request may be wider */
    struct client *client; /* NULL for a poll or a probe */
    struct errand *errand; /* likewise */
    bool for_reader;       /* only a client's read wants these registers */
    bool is_stop;
    bool is_probe;
    bool is_live;        /* it refreshes live values */
    bool for_slow_field; /* though perhaps only as passengers */
    bool takes_late_reply;
};

/* What a spell of the day is like. Each is the mean time between two such events, or NEVER. */
struct weather {
    nanos until;
    nanos request_interval;
    nanos flood_interval;
    nanos read_interval;
    nanos mishap_interval;
    double fault_rate;    /* of exchanges */
    size_t flooded_ovens; /* the first so many */
    bool flood_of_stops;
};

struct late_reply {
    struct sim_frame frame;
    uint8_t address;
    nanos at;
};

/* Line time that one kind of traffic has taken beyond its share. */
struct debts {
    nanos commands;
    nanos slow_polls;
    nanos probes;
    nanos probes_paid_at;
};

struct world {
    const struct day_setup *setup;
    struct day_report report;
    unsigned short chance[3];
    nanos now;
    struct weather weather;

    struct config *config;
    struct line_config line; /* as the gateway has it */
    struct scheduler *scheduler;
    bool woken;
    struct oven ovens[MAX_OVENS];
    size_t oven_count;
    struct client clients[MAX_CLIENTS];
    size_t client_count;

    struct sim_line simulator;
    nanos pause;
    nanos timeout;
    nanos turnaround;
    bool aligned;
    nanos port_back_at;
    struct late_reply late;

    struct passage passage; /* its exchange is NULL while there is none */
    nanos silent_until;     /* at least */
    nanos unanswered_for;   /* the time of the exchanges since the last that was answered */
    nanos free_at;          /* at the latest */
    nanos commanded_at;     /* when a request was last open */
    nanos failed_at;        /* when an exchange other than a probe last did */
    nanos disturbed_at;     /* by either, by a reader, or by a chamber that came back */
    struct debts debts;
    nanos most_given_up; /* at once, since all last answered */
    double slow_share;   /* of the recent polling time */
};

/* From `low` to `high`, both included. */
static inline long pick(struct world *world, long low, long high)
{
    return low + (long)(erand48(world->chance) * (double)(high - low + 1));
}

static inline bool happens(struct world *world, double probability)
{
    return erand48(world->chance) < probability;
}

#define PICK_FROM(world, array) ((array)[pick(world, 0, (long)COUNT_OF(array) - 1)])

static inline struct oven *pick_oven(struct world *world)
{
    return &world->ovens[pick(world, 0, (long)world->oven_count - 1)];
}

static inline double in_seconds(nanos duration)
{
    return (double)duration / (double)SECONDS(1);
}

static inline bool covers(struct range range, uint16_t address)
{
    return range_covers(range, (struct range){address, 1});
}

/* Counts a judgement, and ends the day with that detail unless the rule holds. */
#define JUDGE(world, rule, holds, ...)                                                             \
    ((world)->report.judged[rule]++, (holds) ? (void)0 : world_blame(world, rule, __VA_ARGS__))

__attribute__((format(printf, 3, 4))) void world_blame(struct world *world, enum rule rule,
                                                       const char *format, ...);
__attribute__((format(printf, 2, 3))) void world_trace(const struct world *world,
                                                       const char *format, ...);
