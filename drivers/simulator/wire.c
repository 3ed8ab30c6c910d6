#include "drivers/simulator/wire.h"

#include <string.h>

#include "drivers/simulator/text.h"

sim_time sim_wire_duration(const struct sim_wire *wire, size_t characters)
{
    return wire->character * (sim_time)characters;
}

bool sim_wire_add(struct sim_wire *wire, const struct sim_burst *burst)
{
    if (wire->count == SIM_COUNT(wire->bursts)) {
        return false;
    }
    size_t place = wire->count++;
    for (; place > 0 && wire->bursts[place - 1].start > burst->start; place--) {
        wire->bursts[place] = wire->bursts[place - 1];
    }
    wire->bursts[place] = *burst;
    for (size_t i = 1; i < wire->count; i++) {
        const struct sim_burst *before = &wire->bursts[i - 1];
        sim_time free_at = before->start + sim_wire_duration(wire, before->frame.length);
        wire->bursts[i].start = sim_later(wire->bursts[i].start, free_at);
    }
    return true;
}

sim_time sim_wire_next_due(const struct sim_wire *wire)
{
    const struct sim_burst *first = &wire->bursts[0];
    return wire->count == 0 ? SIM_NEVER : first->start + sim_wire_duration(wire, first->sent + 1);
}

bool sim_wire_take(struct sim_wire *wire, sim_time now, struct sim_frame *out)
{
    struct sim_burst *first = &wire->bursts[0];
    out->length = 0;
    while (sim_wire_next_due(wire) <= now) {
        out->bytes[out->length++] = first->frame.bytes[first->sent++];
        if (first->sent == first->frame.length) {
            return true;
        }
    }
    return false;
}

void sim_wire_remove_first(struct sim_wire *wire)
{
    wire->count--;
    memmove(wire->bursts, wire->bursts + 1, wire->count * sizeof wire->bursts[0]);
}

const struct sim_burst *sim_wire_obstacle(const struct sim_wire *wire, sim_time now)
{
    for (size_t i = 0; i < wire->count; i++) {
        if (!wire->bursts[i].late || wire->bursts[i].start <= now) {
            return &wire->bursts[i];
        }
    }
    return NULL;
}

bool sim_wire_holds_reply_from(const struct sim_wire *wire, uint8_t address)
{
    for (size_t i = 0; i < wire->count; i++) {
        if (wire->bursts[i].is_reply && wire->bursts[i].exchange.request.address == address) {
            return true;
        }
    }
    return false;
}
