/* All that the HTTP front end shows: what it borrows, and the little that it keeps itself. */
#pragma once

#include "gateway/bus/health.h"
#include "gateway/bus/transport/line_config.h"
#include "gateway/chamber/chamber.h"
#include "gateway/frontends/http/trend.h"
#include "gateway/mqtt_client/health.h"

struct site_loop {
    const char *name;
    const struct point *points[2]; /* by enum trend_series */
    bool was_good[2];
    struct trend trend;
};

struct site_chamber {
    struct chamber *chamber;
    const char *name;
    const char *bus;
    struct site_loop *loops;
    size_t loop_count;
    nanos started;     /* the time from which its trends count */
    nanos recorded_at; /* the latest time in them */
    struct chamber_observer observer;
    uint64_t good_requests;
    uint64_t failed_requests;
};

struct site_bus {
    const struct line_config *line;
    const struct bus_health *health;
};

struct site_broker {
    const char *url; /* NULL where MQTT is off */
    struct mqtt_health (*health)(const void *context);
    const void *context;
};

struct site {
    const char *name;
    nanos started;
    struct site_broker broker;
    struct site_bus *buses;
    size_t bus_count;
    struct site_chamber *chambers;
    size_t chamber_count;
};

/* Has room for that many to be added. All that it is given must outlive it. */
struct site *site_create(const char *name, size_t buses, size_t chambers, nanos now);
void site_destroy(struct site *site);

void site_add_bus(struct site *site, const struct line_config *line,
                  const struct bus_health *health);

/* To the bus that was added last. */
void site_add_chamber(struct site *site, struct chamber *chamber);

/* Adds the present values to the trends. Call it more often than their shortest step. */
void site_record(struct site *site, nanos now);
