#include "drivers/simulator/ezt570/alarms.h"

enum {
    LATCHES = 1 << 0,
    SHUTS_DOWN = 1 << 5,
    PUMPDOWN_DISABLED = 1 << 4,
    VIBRATION_NOTICES = 0x00E0,
};

/* Users type the names that the gateway publishes. The notices come last. */
static const struct alarm {
    const char *name;
    enum ezt_register word;
    int bit;
} alarms[] = {
    {"input_1_sensor_break", EZT_SENSOR_ALARMS, 0},
    {"input_2_sensor_break", EZT_SENSOR_ALARMS, 1},
    {"input_3_sensor_break", EZT_SENSOR_ALARMS, 2},
    {"input_4_sensor_break", EZT_SENSOR_ALARMS, 3},
    {"input_5_sensor_break", EZT_SENSOR_ALARMS, 4},
    {"input_6_sensor_break", EZT_SENSOR_ALARMS, 5},
    {"input_7_sensor_break", EZT_SENSOR_ALARMS, 6},
    {"input_8_sensor_break", EZT_SENSOR_ALARMS, 7},
    {"input_9_sensor_break", EZT_SENSOR_ALARMS, 8},
    {"input_10_sensor_break", EZT_SENSOR_ALARMS, 9},
    {"input_11_sensor_break", EZT_SENSOR_ALARMS, 10},
    {"input_12_sensor_break", EZT_SENSOR_ALARMS, 11},
    {"input_13_sensor_break", EZT_SENSOR_ALARMS, 12},
    {"loop_communications_failure", EZT_SENSOR_ALARMS, 14},
    {"input_1_alarm", EZT_INPUT_ALARMS, 0},
    {"input_2_alarm", EZT_INPUT_ALARMS, 1},
    {"input_3_alarm", EZT_INPUT_ALARMS, 2},
    {"input_4_alarm", EZT_INPUT_ALARMS, 3},
    {"input_5_alarm", EZT_INPUT_ALARMS, 4},
    {"input_6_alarm", EZT_INPUT_ALARMS, 5},
    {"input_7_alarm", EZT_INPUT_ALARMS, 6},
    {"input_8_alarm", EZT_INPUT_ALARMS, 7},
    {"input_9_alarm", EZT_INPUT_ALARMS, 8},
    {"input_10_alarm", EZT_INPUT_ALARMS, 9},
    {"input_11_alarm", EZT_INPUT_ALARMS, 10},
    {"input_12_alarm", EZT_INPUT_ALARMS, 11},
    {"input_13_alarm", EZT_INPUT_ALARMS, 12},
    {"heater_high_limit", EZT_CHAMBER_ALARMS, 0},
    {"external_product_safety", EZT_CHAMBER_ALARMS, 1},
    {"boiler_over_temperature", EZT_CHAMBER_ALARMS, 2},
    {"boiler_low_water", EZT_CHAMBER_ALARMS, 3},
    {"dehumidifier_system_fault", EZT_CHAMBER_ALARMS, 4},
    {"motor_overload", EZT_CHAMBER_ALARMS, 5},
    {"fluid_system_high_limit", EZT_CHAMBER_ALARMS, 6},
    {"fluid_system_high_pressure", EZT_CHAMBER_ALARMS, 7},
    {"fluid_system_low_flow", EZT_CHAMBER_ALARMS, 8},
    {"door_open", EZT_CHAMBER_ALARMS, 9},
    {"system_b_boiler_low_water", EZT_CHAMBER_ALARMS, 10},
    {"emergency_stop", EZT_CHAMBER_ALARMS, 12},
    {"power_failure", EZT_CHAMBER_ALARMS, 13},
    {"transfer_error", EZT_CHAMBER_ALARMS, 14},
    {"system_1_high_low_pressure", EZT_REFRIGERATION_ALARMS, 0},
    {"system_1_low_oil_pressure", EZT_REFRIGERATION_ALARMS, 1},
    {"system_1_high_discharge_temperature", EZT_REFRIGERATION_ALARMS, 2},
    {"system_1_compressor_protection_module", EZT_REFRIGERATION_ALARMS, 3},
    {"pumpdown_disabled", EZT_REFRIGERATION_ALARMS, 4},
    {"system_1_floodback_monitor", EZT_REFRIGERATION_ALARMS, 5},
    {"system_2_high_low_pressure", EZT_REFRIGERATION_ALARMS, 8},
    {"system_2_low_oil_pressure", EZT_REFRIGERATION_ALARMS, 9},
    {"system_2_high_discharge_temperature", EZT_REFRIGERATION_ALARMS, 10},
    {"system_2_compressor_protection_module", EZT_REFRIGERATION_ALARMS, 11},
    {"system_b_floodback_monitor", EZT_REFRIGERATION_ALARMS, 13},
    {"humidity_water_reservoir_low", EZT_NOTICES, 0},
    {"humidity_disabled", EZT_NOTICES, 1},
    {"humidity_high_dewpoint_limit", EZT_NOTICES, 2},
    {"humidity_low_dewpoint_limit", EZT_NOTICES, 3},
    {"door_open", EZT_NOTICES, 4},
    {"vibration_door_switch_bypass", EZT_NOTICES, 5},
    {"vibration_inhibit", EZT_NOTICES, 6},
    {"vibration_enable", EZT_NOTICES, 7},
    {"service_air_circulators", EZT_NOTICES, 8},
    {"service_heating_cooling_system", EZT_NOTICES, 9},
    {"service_humidity_system", EZT_NOTICES, 10},
    {"service_purge_system", EZT_NOTICES, 11},
    {"service_altitude_system", EZT_NOTICES, 12},
    {"service_transfer_mechanism", EZT_NOTICES, 13},
};

bool ezt_alarms_set(struct ezt *ezt, char *words, bool notice, struct sim_text *error)
{
    const char *name = sim_next_word(&words);
    bool on = false;
    size_t first = 0;
    while (notice && alarms[first].word != EZT_NOTICES) {
        first++;
    }
    const struct alarm *alarm = sim_choose(name, notice ? "notice" : "alarm", &alarms[first],
                                           SIM_COUNT(alarms) - first, sizeof *alarms, error);
    if (alarm == NULL || !sim_parse_last_switch(words, "an alarm's name", &on, error)) {
        return false;
    }
    unsigned bit = 1U << alarm->bit;
    if (alarm->word == EZT_NOTICES && (bit & VIBRATION_NOTICES) != 0 &&
        !ezt->variant->has_vibration) {
        return sim_fail(error, "this model has no %s", name);
    }
    sim_set_bits(&ezt->registers[alarm->word], bit, on);
    return true;
}

static int setting(const struct ezt *ezt, int input, enum ezt_alarm_word word)
{
    return ezt_signed(ezt, ezt_alarm_register(input, word));
}

/* Whether the input is outside its alarm band, once that is narrowed by `margin`. */
static bool is_outside(const struct ezt *ezt, int input, int margin)
{
    int type = setting(ezt, input, EZT_ALARM_TYPE);
    int value = ezt_signed(ezt, ezt_value_register(input));
    int high = setting(ezt, input, EZT_ALARM_HIGH);
    int low = setting(ezt, input, EZT_ALARM_LOW);
    if (type >= EZT_DEVIATION_HIGH && input < EZT_LOOPS) {
        value -= ezt_signed(ezt, ezt_loop_register(input, EZT_SETPOINT));
        low = low > 0 ? -low : low;
    }
    bool watches_high = type != EZT_ABSOLUTE_LOW && type != EZT_DEVIATION_LOW;
    bool watches_low = type >= EZT_ABSOLUTE_LOW && type != EZT_DEVIATION_HIGH;
    return type != EZT_NO_ALARM &&
           ((watches_high && value > high - margin) || (watches_low && value < low + margin));
}

static bool is_tripped(const struct ezt *ezt, int input)
{
    return (ezt->tripped >> input & 1) != 0;
}

static void set_tripped(struct ezt *ezt, int input, bool on)
{
    sim_set_bits(&ezt->tripped, 1U << input, on);
    sim_set_bits(&ezt->registers[EZT_INPUT_ALARMS], 1U << input, on);
}

static void clear_if_recovered(struct ezt *ezt, int input)
{
    if (is_tripped(ezt, input) &&
        !is_outside(ezt, input, setting(ezt, input, EZT_ALARM_HYSTERESIS))) {
        set_tripped(ezt, input, false);
    }
}

bool ezt_alarms_watch(struct ezt *ezt)
{
    bool shut_down = false;
    for (int input = 0; input < EZT_INPUTS; input++) {
        if (!ezt_input_is_fitted(ezt, input)) {
            continue;
        }
        int modes = setting(ezt, input, EZT_ALARM_MODES);
        if (!is_tripped(ezt, input) && is_outside(ezt, input, 0)) {
            set_tripped(ezt, input, true);
            shut_down |= (modes & SHUTS_DOWN) != 0;
        } else if ((modes & LATCHES) == 0) {
            clear_if_recovered(ezt, input);
        }
    }
    return shut_down;
}

void ezt_alarms_reset(struct ezt *ezt, uint16_t command)
{
    if (command == EZT_RESET_PUMPDOWN) {
        sim_set_bits(&ezt->registers[EZT_REFRIGERATION_ALARMS], PUMPDOWN_DISABLED, false);
    } else if (command == EZT_RESET_ALARMS) {
        for (int input = 0; input < EZT_INPUTS; input++) {
            clear_if_recovered(ezt, input);
        }
    }
}
