/* A bus with its thread and a real loop, on a line where nobody answers. */
#include <poll.h>
#include <stdlib.h>

#include "gateway/base/clock.h"
#include "gateway/bus/bus.h"
#include "tests/unit/bus/far_end.h"
#include "tests/unit/rig/requests.h"

struct rig {
    struct far_end far_end;
    uv_loop_t loop;
    struct bus *bus;
    struct chamber_config config;
    struct chamber *chamber;
    bool has_stopped;
};

/* Returns with the first request on the wire. */
static void rig_start(struct rig *rig, nanos timeout)
{
    const struct model *model = model_named("ezt-570s");
    *rig = (struct rig){
        .config = {.name = "oven",
                   .address = 1,
                   .model = model,
                   .type = model->types,
                   .equipment = {.loops = {channel_named("temperature", 'C')}, .loop_count = 1},
                   .poll_period = SECONDS(1)}};
    far_end_open(&rig->far_end);
    rig->far_end.config.timeout = timeout;
    assert_int_equal(uv_loop_init(&rig->loop), 0);
    rig->bus = bus_create(&rig->loop, &rig->far_end.config);
    rig->chamber = chamber_create(&rig->config, bus_scheduler(rig->bus), (struct chamber_past){0},
                                  clock_now());
    while (poll(&(struct pollfd){rig->far_end.descriptor, POLLIN, 0}, 1, 10) == 0) {
        uv_run(&rig->loop, UV_RUN_NOWAIT);
    }
}

static void on_stopped(void *context)
{
    ((struct rig *)context)->has_stopped = true;
}

static void rig_stop(struct rig *rig, nanos timeout)
{
    bus_stop(rig->bus, clock_now() + timeout, on_stopped, rig);
    uv_run(&rig->loop, UV_RUN_DEFAULT);
    assert_true(rig->has_stopped);
}

static void rig_destroy(struct rig *rig)
{
    assert_int_equal(uv_loop_close(&rig->loop), 0);
    chamber_destroy(rig->chamber, clock_now());
    bus_destroy(rig->bus);
    far_end_close(&rig->far_end);
}

TEST(a_stop_waits_for_the_exchange_under_way_which_shows_in_the_health)
{
    struct rig rig;
    rig_start(&rig, MILLISECONDS(200));
    rig_stop(&rig, SECONDS(600));
    const struct bus_health *health = bus_health(rig.bus);
    assert_true(health->port_open);
    assert_int_equal(health->exchanges[OUTCOME_OK], 0);
    assert_true(health->exchanges[OUTCOME_SILENCE] > 0);
    assert_contains(health->last_fault, "address 1: ");
    assert_contains(health->last_fault, "no reply; check its power");
    rig_destroy(&rig);
}

TEST(a_stop_does_not_wait_beyond_its_deadline)
{
    struct rig rig;
    rig_start(&rig, SECONDS(60));
    rig_stop(&rig, MILLISECONDS(10));
    assert_int_equal(bus_health(rig.bus)->exchanges[OUTCOME_SILENCE], 0);
    assert_int_equal(chamber_status(rig.chamber)->failed_exchanges, 1);
    rig_destroy(&rig);
}

TEST(a_bus_is_hung_only_once_its_exchange_has_outlasted_every_time_out)
{
    struct rig rig;
    rig_start(&rig, SECONDS(60));
    assert_false(bus_is_hung(rig.bus, clock_now() + SECONDS(5 * 60 - 30)));
    assert_true(bus_is_hung(rig.bus, clock_now() + SECONDS(5 * 60 + 5)));
    rig_stop(&rig, 0);
    assert_false(bus_is_hung(rig.bus, NEVER));
    rig_destroy(&rig);
}

static void keep_error(void *context, const struct result *result)
{
    assert_non_null(result->error);
    *(struct error *)context = *result->error;
}

/* The front ends go on serving while another bus finishes its exchange. */
TEST(a_bus_that_has_stopped_refuses_a_request_at_once)
{
    struct rig rig;
    rig_start(&rig, MILLISECONDS(50));
    rig_stop(&rig, SECONDS(600));
    struct error error = {0};
    struct request request = {{"test", &rig}, NEVER, .reply = {keep_error, .context = &error}};
    request_write(rig.chamber, &request, &(struct register_write){60, UINT16_MAX, 200}, 1,
                  clock_now());
    assert_int_equal(error.code, ERROR_OFFLINE);
    rig_destroy(&rig);
}

static void free_bus(void *context)
{
    struct rig *rig = context;
    chamber_destroy(rig->chamber, clock_now());
    bus_destroy(rig->bus);
    rig->has_stopped = true;
}

TEST(a_bus_is_freed_from_its_callback_while_the_loop_runs_on_and_another_takes_its_port)
{
    struct rig rig;
    rig_start(&rig, MILLISECONDS(200));
    for (int round = 0; round < 3; round++) {
        /* With the deadline past, the exchange is left to its thread. */
        bus_stop(rig.bus, round == 0 ? LONG_AGO : NEVER - 1, free_bus, &rig);
        for (rig.has_stopped = false; !rig.has_stopped;) {
            uv_run(&rig.loop, UV_RUN_ONCE);
        }
        struct line_config *config = line_config_copy(&rig.far_end.config);
        rig.bus = bus_create(&rig.loop, config);
        free(config);
        uv_run(&rig.loop, UV_RUN_NOWAIT); /* so that the chamber joins a bus that is idle */
        rig.chamber = chamber_create(&rig.config, bus_scheduler(rig.bus), (struct chamber_past){0},
                                     clock_now());
        while (bus_health(rig.bus)->exchanges[OUTCOME_SILENCE] == 0) {
            uv_run(&rig.loop, UV_RUN_ONCE);
        }
    }
    rig_stop(&rig, SECONDS(600));
    rig_destroy(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stop_waits_for_the_exchange_under_way_which_shows_in_the_health),
        cmocka_unit_test(a_stop_does_not_wait_beyond_its_deadline),
        cmocka_unit_test(a_bus_is_hung_only_once_its_exchange_has_outlasted_every_time_out),
        cmocka_unit_test(a_bus_that_has_stopped_refuses_a_request_at_once),
        cmocka_unit_test(
            a_bus_is_freed_from_its_callback_while_the_loop_runs_on_and_another_takes_its_port),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
