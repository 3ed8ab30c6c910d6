/* The driver interface carries a made-up model with a sparse map, run-time decimals and sequences.
 */
#include "tests/unit/plant.h"

#define SETPOINT "loops/temperature/setpoint"

static const struct span spans[] = {{100, 8}, {200, 1}, {300, 2}, {606, 2}, {4000, 3}};

static const struct point_row points[] = {
    {"loops/*/value", .scope = SCOPE_LOOP, .address = 100, .stride = 4, .decimals_address = 606,
     .decimals_stride = 1},
    {"loops/*/setpoint", .scope = SCOPE_LOOP, .address = 300, .stride = 1, .decimals_address = 606,
     .decimals_stride = 1, .writable = true, .role = ROLE_SETPOINT},
};

static const struct action_row actions[] = {
    {"select", .address = 4000, .low = 1, .high = 1, .repeatable = true},
    {"step", .address = 4001, .low = 1, .high = 64, .repeatable = true},
    {"go", .address = 4002, .low = 5, .high = 5, .effect = {200, 0xFFFF, .value = 2}},
};

static const struct verb verbs[] = {
    {"go", .writes = {{4000, .value = 1}, {4001, .value = 3}, {4002, .value = 5}},
     .write_count = 3},
};

static const struct model sparse = {
    "sparse",
    "Sparse",
    .max_read = 60,
    .spans = spans,
    .span_count = COUNT_OF(spans),
    .points = points,
    .point_count = COUNT_OF(points),
    .actions = actions,
    .action_count = COUNT_OF(actions),
    .verbs = verbs,
    .verb_count = COUNT_OF(verbs),
    .busy = {200, 0xFFFF, .value = 1},
};

static struct plant *sparse_plant(uint16_t decimals)
{
    struct plant *plant = plant_create("ezt-570s", 1);
    plant->controllers[0].config.model = &sparse;
    plant->controllers[0].registers[100] = (uint16_t)-1234;
    plant->controllers[0].registers[606] = decimals;
    plant_start(plant);
    return plant;
}

TEST(values_are_scaled_by_the_controllers_decimals)
{
    static const char *const shown[] = {"-1234", "-123.4", "-12.34", "-1.234"};
    static const char *const written[] = {"w300=13", "w300=125", "w300=1250", "w300=12500"};
    for (uint16_t decimals = 0; decimals <= 3; decimals++) {
        struct plant *plant = sparse_plant(decimals);
        assert_string_equal(plant_value(plant, "loops/temperature/value").text, shown[decimals]);
        assert_string_equal(plant_set(plant, SETPOINT, "12.5")->code, "ok");
        assert_string_equal(plant_write_trace(plant), written[decimals]);
        plant_destroy(plant);
    }
}

TEST(nothing_is_scaled_while_the_decimals_make_no_sense)
{
    struct plant *plant = sparse_plant(9);
    assert_string_equal(plant_value(plant, "loops/temperature/value").text, "null");
    assert_contains(plant_set(plant, SETPOINT, "12.5")->problem.message, "decimal places");
    assert_string_equal(plant_write_trace(plant), "");
    plant_destroy(plant);
}

static void run_on_go(struct controller *controller, uint16_t address, uint16_t word)
{
    controller->registers[address] = word;
    controller->registers[200] = address == 4002 ? 2 : controller->registers[200];
}

TEST(a_sequence_is_not_interleaved_with_another_clients_write)
{
    struct plant *plant = sparse_plant(1);
    plant->controllers[0].on_write = run_on_go;
    struct order order = plant_order(plant, plant);
    order_verb(plant->controllers[0].chamber, &order, "go", NULL, 0, plant->now);
    plant_give_write(plant, 0, "other", 4001, 9);
    plant_await(plant, 2);
    assert_string_equal(plant->notes[0].code, "ok");
    assert_string_equal(plant_write_trace(plant), "w4000=1 w4001=3 w4002=5 w4001=9");
    plant_destroy(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_are_scaled_by_the_controllers_decimals),
        cmocka_unit_test(nothing_is_scaled_while_the_decimals_make_no_sense),
        cmocka_unit_test(a_sequence_is_not_interleaved_with_another_clients_write),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
