#include "tests/fuzz/order_trial.h"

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

struct plant *order_trial_begin(void)
{
    struct plant *plant = plant_create("ezt-570i", 1);
    plant_start(plant);
    return plant;
}

static void check_write(uint16_t address, int16_t value)
{
    assert(address != 0 && address != BUSY_FLAG);
    assert(address != TEMPERATURE_LIMIT_HIGH && address != TEMPERATURE_LIMIT_LOW);
    assert(address < FIRST_OF_UNFITTED_LOOPS || address > LAST_OF_UNFITTED_LOOPS);
    assert(address != TEMPERATURE_SETPOINT || (value >= -700 && value <= 1900));
    assert(address != HUMIDITY_SETPOINT || (value >= 0 && value <= 1000));
}

void order_trial_end(struct plant *plant, size_t orders)
{
    if (orders > 0) {
        plant_await(plant, orders);
    }
    plant_stop(plant);
    assert(plant->note_count == orders);
    for (size_t i = 0; i < plant->record_count; i++) {
        const struct exchange *exchange = &plant->records[i].exchange;
        if (exchange->function == FUNCTION_WRITE) {
            check_write(exchange->range.address, (int16_t)exchange->words[0]);
        }
    }
    plant_destroy(plant);
}
