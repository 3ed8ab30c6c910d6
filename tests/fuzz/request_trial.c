#include "tests/fuzz/request_trial.h"

#include <assert.h>

/* From the manual, not from the driver. */
enum {
    TEMPERATURE_SETPOINT = 60,
    TEMPERATURE_LIMIT_HIGH = 64,
    TEMPERATURE_LIMIT_LOW = 65,
    HUMIDITY_SETPOINT = 72,
    FIRST_OF_UNFITTED_LOOPS = 84,
    LAST_OF_UNFITTED_LOOPS = 119,
    BUSY_FLAG = 180,
};

struct rig *request_trial_begin(void)
{
    struct rig *rig = rig_create("ezt-570i", 1);
    rig_start(rig);
    return rig;
}

static void check_write(uint16_t address, int16_t value)
{
    assert(address != 0 && address != BUSY_FLAG);
    assert(address != TEMPERATURE_LIMIT_HIGH && address != TEMPERATURE_LIMIT_LOW);
    assert(address < FIRST_OF_UNFITTED_LOOPS || address > LAST_OF_UNFITTED_LOOPS);
    assert(address != TEMPERATURE_SETPOINT || (value >= -700 && value <= 1900));
    assert(address != HUMIDITY_SETPOINT || (value >= 0 && value <= 1000));
}

void request_trial_end(struct rig *rig, size_t requests)
{
    if (requests > 0) {
        rig_await(rig, requests);
    }
    rig_stop(rig);
    assert(rig->note_count == requests);
    for (size_t i = 0; i < rig->record_count; i++) {
        const struct exchange *exchange = &rig->records[i].exchange;
        if (exchange->function == FUNCTION_WRITE) {
            check_write(exchange->range.address, (int16_t)exchange->words[0]);
        }
    }
    rig_destroy(rig);
}
