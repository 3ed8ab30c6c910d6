/* What happens to a plant without the gateway's doing. */
#include <math.h>

#include "tests/unit/day/actors.h"

static void cut_power(struct world *world, struct oven *oven)
{
    static const long longest_s[] = {3, 60, 900};
    site_tell(oven, "off");
    oven->recovers_at = world->now + SECONDS(pick(world, 1, PICK_FROM(world, longest_s)));
}

static void begin_maintenance(struct world *world, struct oven *oven)
{
    site_tell(oven, "maintenance on");
    oven->recovers_at = world->now + SECONDS(pick(world, 1, 90));
}

static void turn_busy(struct world *world, struct oven *oven)
{
    site_tell(oven, "busy %ld", pick(world, 1, 20));
}

static void switch_alarm(struct world *world, struct oven *oven)
{
    site_tell(oven, "alarm %s %s", oven->manual->alarm, happens(world, 0.5) ? "on" : "off");
}

static void switch_event(struct world *world, struct oven *oven)
{
    struct series events = oven->manual->events;
    size_t position = (size_t)pick(world, 2, 3);
    uint16_t address = series_at(events, position);
    site_tell(oven, "set %u %u", address,
              site_register(oven, address) ^ (events.stride == 0 ? 1U << position : 1U));
}

static void move_setpoint(struct world *world, struct oven *oven)
{
    site_tell(oven, "set %u %ld", oven->manual->setpoints.address, pick(world, 0, 100));
}

static void move_limit(struct world *world, struct oven *oven)
{
    if (oven->manual->high_limits.address != 0) {
        site_tell(oven, "set %u %ld", oven->manual->high_limits.address,
                  pick(world, 100, 190) * lround(pow(10, oven->decimals)));
    }
}

static void unplug_port(struct world *world, struct oven *oven)
{
    (void)oven;
    if (happens(world, 0.3)) {
        world_trace(world, "the port is unplugged");
        world->port_back_at = world->now + MILLISECONDS(pick(world, 100, 40000));
    }
}

void mishaps_strike(struct world *world)
{
    static void (*const mishaps[])(struct world *, struct oven *) = {
        cut_power,    begin_maintenance, turn_busy,  switch_alarm, switch_event,
        switch_event, move_setpoint,     move_limit, unplug_port,
    };
    struct oven *oven = pick_oven(world);
    PICK_FROM(world, mishaps)(world, oven);
}

nanos mishaps_mend(struct world *world)
{
    nanos next = NEVER;
    for (size_t i = 0; i < world->oven_count; i++) {
        struct oven *oven = &world->ovens[i];
        if (world->now >= oven->recovers_at) {
            oven->recovers_at = NEVER;
            site_tell(oven, "on");
            site_tell(oven, "maintenance off");
        }
        next = earlier(next, oven->recovers_at);
    }
    return next;
}
