#include "gateway/frontends/modbus/units.h"

#include "gateway/chamber/chamber.h"

void units_init(struct units *units, struct chamber *const *chambers, size_t chamber_count)
{
    *units = (struct units){0};
    struct chamber *last_exposed = NULL;
    size_t exposed_count = 0;
    for (size_t i = 0; i < chamber_count; i++) {
        uint8_t id = chamber_config(chambers[i])->unit;
        if (id != 0) {
            units->by_id[id] = chambers[i];
            last_exposed = chambers[i];
            exposed_count++;
        }
    }
    /* Clients send these two to mean "the device that I am connected to". */
    if (exposed_count == 1) {
        units->by_id[0] = last_exposed;
        units->by_id[UINT8_MAX] = last_exposed;
    }
}

void units_forget_client(const struct units *units, const void *client, nanos now)
{
    for (size_t id = 0; id < COUNT_OF(units->by_id); id++) {
        if (units->by_id[id] != NULL) {
            chamber_forget_client(units->by_id[id], client, now);
        }
    }
}
