#include "gateway/frontends/modbus/health_registers.h"

#include <assert.h>
#include <string.h>

bool health_registers_cover(uint16_t address, uint16_t count)
{
    return address >= HEALTH_FIRST_ADDRESS &&
           address + count <= HEALTH_FIRST_ADDRESS + HEALTH_COUNT;
}

/* Saturates, since an age that wrapped would pass for a fresh one. */
static uint16_t age_in_tenths(nanos age)
{
    nanos tenths = age / MILLISECONDS(100);
    return tenths < UINT16_MAX ? (uint16_t)tenths : UINT16_MAX;
}

void health_registers_read(struct register_read *read, const struct chamber_status *status,
                           nanos now)
{
    assert(health_registers_cover(read->address, read->count));
    const uint16_t words[HEALTH_COUNT] = {
        [HEALTH_ONLINE] = status->quality != QUALITY_OFFLINE && status->quality != QUALITY_STALE,
        [HEALTH_AGE] = age_in_tenths(now - status->read_at),
        [HEALTH_GOOD_EXCHANGES] = (uint16_t)status->good_exchanges,
        [HEALTH_FAILED_EXCHANGES] = (uint16_t)status->failed_exchanges,
    };
    memcpy(read->words, &words[read->address - HEALTH_FIRST_ADDRESS],
           read->count * sizeof words[0]);
}
