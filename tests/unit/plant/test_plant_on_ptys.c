/* The plant with real buses, threads and pseudo-terminals, changed while requests are under way. */
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "gateway/base/clock.h"
#include "gateway/bus/transport/rtu_frame.h"
#include "gateway/plant/plant.h"
#include "tests/unit/bus/far_end.h"

enum {
    LINES = 3
};

struct bench {
    uv_loop_t loop;
    struct plant *plant;
    struct far_end far_ends[LINES];
    unsigned writes_heard[LINES];
    unsigned unanswered; /* requests */
};

/* As controllers that are ready and allow -70 to 190 degrees. They never answer a write. */
static void answer(struct bench *bench, size_t line)
{
    static const uint16_t registers[256] = {[0] = 1, [64] = 1900, [65] = (uint16_t)-700};
    int descriptor = bench->far_ends[line].descriptor;
    uint8_t frame[FRAME_SIZE];
    if (poll(&(struct pollfd){descriptor, POLLIN, 0}, 1, 1) != 1 ||
        read(descriptor, frame, REQUEST_SIZE) != REQUEST_SIZE) {
        return;
    }
    if (frame[1] != FUNCTION_READ) {
        bench->writes_heard[line]++;
        return;
    }
    size_t first = (size_t)frame[2] << 8 | frame[3];
    size_t count = frame[5];
    frame[2] = (uint8_t)(2 * count);
    for (size_t i = 0; i < count; i++) {
        uint16_t word = first + i < COUNT_OF(registers) ? registers[first + i] : 0;
        frame[3 + 2 * i] = (uint8_t)(word >> 8);
        frame[4 + 2 * i] = (uint8_t)word;
    }
    frame_append_crc(frame, 3 + 2 * count);
    assert_true(write(descriptor, frame, 3 + 2 * count + CRC_SIZE) > 0);
}

#define RUN_UNTIL(bench, condition)                                                                \
    for (nanos give_up_at = clock_now() + SECONDS(120); !(condition); step(bench)) {               \
        assert_true(clock_now() < give_up_at);                                                     \
    }

static void step(struct bench *bench)
{
    uv_run(&bench->loop, UV_RUN_NOWAIT);
    for (size_t line = 0; line < LINES; line++) {
        answer(bench, line);
    }
}

static const struct chamber *add(struct plant_bus *bus, const char *name, uint8_t address)
{
    struct chamber_config config = {
        .address = address,
        .model = model_named("ezt-570i"),
        .type = model_named("ezt-570i")->types,
        .equipment = {.loops = {channel_named("temperature", 'C')},
                      .loop_count = 1,
                      .temperature_unit = 'C'},
        .poll_period = SECONDS(1),
    };
    snprintf(config.name, sizeof config.name, "%s", name);
    return plant_add_chamber(bus, &config);
}

static void on_reply(void *context, const struct result *result)
{
    struct bench *bench = context;
    assert_non_null(result->error);
    assert_true(bench->unanswered-- > 0);
}

/* Returns with one write on the wire and another waiting. */
static void give_writes(struct bench *bench, const struct chamber *chamber, size_t line)
{
    RUN_UNTIL(bench, chamber_is_online(chamber))
    struct request request = {{"test", bench},
                              NEVER,
                              {on_reply, bench, REPLY_WHEN_CONFIRMED},
                              .kind = REQUEST_REGISTERS,
                              .writes = &(struct register_write){37, UINT16_MAX, 1},
                              .count = 1};
    for (int i = 0; i < 2; i++) {
        bench->unanswered++;
        plant_submit(chamber, &request, (struct permission){.may_write = true}, clock_now());
    }
    RUN_UNTIL(bench, bench->writes_heard[line] > 0)
    assert_int_equal(bench->unanswered, 2);
}

static void destroy(void *context)
{
    struct bench *bench = context;
    plant_destroy(bench->plant);
    bench->plant = NULL;
}

TEST(chambers_and_buses_come_and_go_under_traffic_and_every_request_is_answered)
{
    struct bench bench = {0};
    assert_int_equal(uv_loop_init(&bench.loop), 0);
    bench.plant = plant_create(&bench.loop, &(struct config){.name = "lab"});
    struct plant_bus *buses[LINES];
    const struct chamber *chambers[LINES];
    for (size_t line = 0; line < LINES; line++) {
        far_end_open(&bench.far_ends[line]);
        buses[line] = plant_add_bus(bench.plant, &bench.far_ends[line].config);
        chambers[line] = add(buses[line], (char[]){(char)('a' + line), '\0'}, 1);
    }
    give_writes(&bench, chambers[0], 0);
    plant_remove_chamber(chambers[0]);
    assert_int_equal(bench.unanswered, 0);
    add(buses[0], "a", 2);

    give_writes(&bench, chambers[1], 1);
    plant_remove_bus(buses[1], clock_now());
    assert_int_equal(bench.unanswered, 0);
    assert_null(plant_find_chamber(bench.plant, "b", 1));
    for (int round = 0; round < 20; round++) {
        struct far_end far_end;
        far_end_open(&far_end);
        far_end.config.timeout = MILLISECONDS(50);
        struct plant_bus *bus = plant_add_bus(bench.plant, &far_end.config);
        add(bus, "b", 1);
        for (int i = 0; i < round; i++) {
            step(&bench);
        }
        plant_remove_bus(bus, clock_now() + SECONDS(60));
        far_end_close(&far_end);
    }

    give_writes(&bench, chambers[2], 2);
    assert_int_equal(chamber_status(chambers[2])->failed_exchanges, 0);
    plant_stop(bench.plant, clock_now(), destroy, &bench);
    uv_run(&bench.loop, UV_RUN_DEFAULT);
    assert_null(bench.plant);
    assert_int_equal(bench.unanswered, 0);
    assert_int_equal(uv_loop_close(&bench.loop), 0);
    for (size_t line = 0; line < LINES; line++) {
        far_end_close(&bench.far_ends[line]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            chambers_and_buses_come_and_go_under_traffic_and_every_request_is_answered),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
