#include "drivers/equipment.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *name;
    enum quantity quantity;
    const char *unit; /* NULL for degrees */
} known_channels[] = {
    {"temperature", QUANTITY_TEMPERATURE, NULL},
    {"humidity", QUANTITY_HUMIDITY, "%RH"},
    {"altitude", QUANTITY_ALTITUDE, "kft"},
    {"product", QUANTITY_PRODUCT, NULL},
};

const char *degrees_spelled(char temperature_unit)
{
    return temperature_unit == 'F' ? "°F" : "°C";
}

struct channel channel_named(const char *name, char temperature_unit)
{
    struct channel channel = {.min = -INFINITY, .max = INFINITY, .decimals = -1};
    snprintf(channel.name, sizeof channel.name, "%s", name);
    for (size_t i = 0; i < sizeof known_channels / sizeof known_channels[0]; i++) {
        if (strcmp(name, known_channels[i].name) == 0) {
            const char *unit = known_channels[i].unit;
            snprintf(channel.unit, sizeof channel.unit, "%s",
                     unit != NULL ? unit : degrees_spelled(temperature_unit));
            channel.quantity = known_channels[i].quantity;
        }
    }
    return channel;
}

bool channel_is_bounded(const struct channel *channel)
{
    return isfinite(channel->min) || isfinite(channel->max);
}

const char *equipment_degrees(const struct equipment *equipment)
{
    return degrees_spelled(equipment->temperature_unit);
}

unsigned equipment_features(const struct equipment *equipment)
{
    unsigned features = equipment->options;
    features |= equipment->temperature_unit == 'F' ? FEATURE_FAHRENHEIT : FEATURE_CELSIUS;
    features |= (features & FEATURE_TWO_PLENUMS) == 0 ? FEATURE_ONE_PLENUM : 0;
    for (size_t i = 0; i < equipment->loop_count; i++) {
        if (equipment->loops[i].quantity == QUANTITY_PRODUCT) {
            features |= FEATURE_PRODUCT_LOOP;
        }
    }
    return features;
}

static const char *event_name(const char names[MAX_EVENTS][NAME_SIZE], size_t position)
{
    return position < MAX_EVENTS && names[position][0] != '\0' ? names[position] : NULL;
}

const char *equipment_name(const struct equipment *equipment, enum scope scope, size_t position)
{
    switch (scope) {
    case SCOPE_CHAMBER:
        return position == 0 ? "" : NULL;
    case SCOPE_LOOP:
        return position < equipment->loop_count ? equipment->loops[position].name : NULL;
    case SCOPE_MONITOR:
        return position < equipment->monitor_count ? equipment->monitors[position].name : NULL;
    case SCOPE_EVENT:
        return event_name(equipment->events, position);
    case SCOPE_CUSTOMER_EVENT:
        return event_name(equipment->customer_events, position);
    }
    return NULL;
}

int equipment_position(const struct equipment *equipment, enum scope scope, const char *name)
{
    for (size_t position = 0; position < MAX_EVENTS; position++) {
        const char *candidate = equipment_name(equipment, scope, position);
        if (candidate != NULL && strcmp(candidate, name) == 0) {
            return (int)position;
        }
    }
    return -1;
}
