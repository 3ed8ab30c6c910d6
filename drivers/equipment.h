/* What one chamber has, and what its owner calls it. No register tells this: it is configured. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum {
    NAME_SIZE = 33,
    UNIT_SIZE = 16,
    MAX_LOOPS = 5,
    MAX_MONITORS = 8,
    MAX_EVENTS = 15,
    MAX_DECIMALS = 3,
};

/* What a table row can depend on. */
enum feature {
    FEATURE_DEFROST = 1 << 0,
    FEATURE_PRODUCT_CONTROL = 1 << 1,
    FEATURE_CONDENSATION = 1 << 2,
    FEATURE_PRODUCT_LOOP = 1 << 3,
    FEATURE_CELSIUS = 1 << 4,
    FEATURE_FAHRENHEIT = 1 << 5,
    FEATURE_TWO_PLENUMS = 1 << 6,
    FEATURE_ONE_PLENUM = 1 << 7,
    FEATURE_FIRST_VARIANT = 1 << 8, /* from here up, a driver's own: see model.variant */
};

enum quantity {
    QUANTITY_OTHER,
    QUANTITY_TEMPERATURE,
    QUANTITY_HUMIDITY,
    QUANTITY_ALTITUDE,
    QUANTITY_PRODUCT,
};

/* A loop or a monitor input. */
struct channel {
    char name[NAME_SIZE];
    char unit[UNIT_SIZE]; /* empty if it has none */
    enum quantity quantity;
    double min; /* bounds of its set point, or infinite */
    double max;
    int decimals; /* -1 unless configured */
};

struct equipment {
    struct channel loops[MAX_LOOPS];
    size_t loop_count;
    struct channel monitors[MAX_MONITORS];
    size_t monitor_count;
    char events[MAX_EVENTS][NAME_SIZE]; /* by position; empty where not fitted */
    char customer_events[MAX_EVENTS][NAME_SIZE];
    unsigned options;      /* the features that the configuration lists */
    char temperature_unit; /* 'C' or 'F' */
};

/* The things of which a chamber can have several. */
enum scope {
    SCOPE_CHAMBER,
    SCOPE_LOOP,
    SCOPE_MONITOR,
    SCOPE_EVENT,
    SCOPE_CUSTOMER_EVENT,
};

/* An unbounded channel with the quantity and unit that its name implies, if any. */
struct channel channel_named(const char *name, char temperature_unit);

/* Whether it has a `min` or a `max`. */
bool channel_is_bounded(const struct channel *channel);

/* "°C" or "°F". */
const char *degrees_spelled(char temperature_unit);
const char *equipment_degrees(const struct equipment *equipment);

unsigned equipment_features(const struct equipment *equipment);

/* The name at a zero-based position, or NULL if nothing is fitted there. The chamber's is "". */
const char *equipment_name(const struct equipment *equipment, enum scope scope, size_t position);

/* The position of that name, or -1. */
int equipment_position(const struct equipment *equipment, enum scope scope, const char *name);
