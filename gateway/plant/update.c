#include "gateway/plant/update.h"

#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"

/* For the exchange that is under way on a bus that is removed. */
#define TIME_TO_CLOSE MILLISECONDS(1500)

/* `gap` is left out: it can change in place, and its default follows the models on the line. */
static bool is_same_line(const struct line_config *a, const struct line_config *b)
{
    return strcmp(a->port, b->port) == 0 && a->baud == b->baud && a->parity == b->parity &&
           a->timeout == b->timeout && a->direction == b->direction && a->echo == b->echo &&
           a->aligned_reads == b->aligned_reads;
}

static const struct bus_config *find_bus(const struct config *config, const char *name)
{
    for (size_t i = 0; i < config->bus_count; i++) {
        if (strcmp(config->buses[i].line.name, name) == 0) {
            return &config->buses[i];
        }
    }
    return NULL;
}

static const struct chamber_config *find_chamber(const struct bus_config *bus, const char *name)
{
    for (size_t i = 0; bus != NULL && i < bus->chamber_count; i++) {
        if (strcmp(bus->chambers[i].name, name) == 0) {
            return &bus->chambers[i];
        }
    }
    return NULL;
}

static void remove_chambers(struct plant *plant, const struct config *config)
{
    const struct chamber *chamber = NULL;
    for (size_t i = 0; (chamber = plant_next_chamber(plant, &i)) != NULL;) {
        const struct chamber_config *old = chamber_config(chamber);
        const struct line_config *line = plant_chamber_info(chamber)->bus->line;
        const struct bus_config *bus = find_bus(config, line->name);
        const struct chamber_config *next = find_chamber(bus, old->name);
        if (next == NULL || !is_same_line(line, &bus->line) ||
            !chamber_config_can_become(old, next)) {
            log_info("reload: chamber %s is removed from %s%s", old->name, line->name,
                     next != NULL ? ", to begin afresh with its new settings" : "");
            plant_remove_chamber(chamber);
        }
    }
}

static void remove_buses(struct plant *plant, const struct config *config)
{
    struct plant_bus *bus = NULL;
    for (size_t i = 0; (bus = plant_next_bus(plant, &i)) != NULL;) {
        const struct bus_config *next = find_bus(config, bus->line->name);
        if (next == NULL || !is_same_line(bus->line, &next->line)) {
            log_info("reload: bus %s is removed%s", bus->line->name,
                     next != NULL ? ", to begin afresh with its new settings" : "");
            plant_remove_bus(bus, clock_now() + TIME_TO_CLOSE);
        }
    }
}

static bool have_same_limits(const struct equipment *a, const struct equipment *b)
{
    size_t i = 0;
    while (i < a->loop_count && a->loops[i].min == b->loops[i].min &&
           a->loops[i].max == b->loops[i].max) {
        i++;
    }
    return i == a->loop_count;
}

static void log_change(const struct chamber_config *old, const struct chamber_config *next)
{
    /* The old one with the new equipment but the old limits, to tell the two changes apart. */
    struct chamber_config renamed = *old;
    renamed.equipment = next->equipment;
    for (size_t i = 0; i < old->equipment.loop_count; i++) {
        renamed.equipment.loops[i].min = old->equipment.loops[i].min;
        renamed.equipment.loops[i].max = old->equipment.loops[i].max;
    }
    log_info("reload: chamber %s has changed:%s%s%s%s%s%s%s", old->name,
             have_same_limits(&old->equipment, &next->equipment) ? "" : " limits",
             chamber_config_equal(old, &renamed) ? "" : " equipment",
             old->unit == next->unit ? "" : " unit",
             old->poll_period == next->poll_period ? "" : " poll_ms",
             old->read_only == next->read_only ? "" : " read_only",
             old->allow_limit_changes == next->allow_limit_changes ? "" : " allow_limit_changes",
             old->locks_alarm_settings == next->locks_alarm_settings ? "" : " allow_alarm_changes");
}

static void update_bus(struct plant *plant, const struct bus_config *config, bool is_logged)
{
    const struct line_config *line = &config->line;
    struct plant_bus *bus = plant_find_bus(plant, line->name);
    if (bus == NULL) {
        if (is_logged) {
            log_info("reload: bus %s is added, on %s", line->name, line->port);
        }
        bus = plant_add_bus(plant, line);
    } else if (bus->line->gap != line->gap || bus->line->gap_is_given != line->gap_is_given) {
        log_info("reload: bus %s has a gap of %d ms", line->name,
                 (int)(line->gap / MILLISECONDS(1)));
        plant_change_gap(bus, line);
    }
    for (size_t i = 0; i < config->chamber_count; i++) {
        const struct chamber_config *next = &config->chambers[i];
        const struct chamber *chamber = plant_find_chamber(plant, next->name, strlen(next->name));
        if (chamber == NULL) {
            if (is_logged) {
                log_info("reload: chamber %s is added to %s", next->name, line->name);
            }
            plant_add_chamber(bus, next);
        } else if (!chamber_config_equal(chamber_config(chamber), next)) {
            log_change(chamber_config(chamber), next);
            plant_change_chamber(chamber, next);
        }
    }
}

/* Removals come first, so that a name, an address or a port can pass from one to another. */
void plant_update(struct plant *plant, const struct config *config)
{
    bool is_empty = plant_next_bus(plant, &(size_t){0}) == NULL;
    remove_chambers(plant, config);
    remove_buses(plant, config);
    for (size_t i = 0; i < config->bus_count; i++) {
        update_bus(plant, &config->buses[i], !is_empty);
    }
    plant_sort(plant, config);
}
