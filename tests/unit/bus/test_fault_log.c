/* An hour of each kind of fault, at one exchange a second on the virtual clock. */
#include "gateway/bus/fault_log.h"
#include "tests/unit/rig/log_capture.h"

enum {
    HOUR = 3600
};

static const struct port_status open_port = {.is_open = true};
static const struct port_status unplugged = {.fault = "no such device"};
static const struct port_status hung_up = {.fault = "lost"};

static const struct line_config line = {.name = "line1", .port = "/dev/adapter"};

struct scene {
    struct fault_log log;
    nanos now;
};

static void repeat(struct scene *scene, int times, uint8_t address, enum outcome outcome,
                   const struct port_status *port)
{
    for (int i = 0; i < times; i++) {
        scene->now += SECONDS(1);
        struct exchange exchange = {.device = address,
                                    .function = FUNCTION_READ,
                                    .range = {60, 2},
                                    .exception = 2,
                                    .outcome = outcome,
                                    .cause = outcome == OUTCOME_MISMATCH ? CAUSE_LATE_REPLY
                                                                         : CAUSE_UNKNOWN,
                                    .ended = scene->now};
        fault_log_note(&scene->log, &exchange, port);
    }
}

/* With the port open, and the line that says so left out. */
static void begin(struct scene *scene)
{
    *scene = (struct scene){.log.line = &line};
    log_capture_begin();
    repeat(scene, 1, 1, OUTCOME_OK, &open_port);
    assert_contains(log_capture_end(), "info: line1: opened /dev/adapter\n");
    log_capture_begin();
}

TEST(a_controller_that_is_silent_for_an_hour_is_logged_at_the_start_the_end_and_between)
{
    struct scene scene;
    begin(&scene);
    repeat(&scene, HOUR, 1, OUTCOME_SILENCE, &open_port);
    repeat(&scene, HOUR, 1, OUTCOME_OK, &open_port);
    const char *log = log_capture_end();
    assert_contains(log, "warning: line1: address 1: function 3 on registers 60-61 got no reply; "
                         "check its power, address, parity and wiring\n");
    assert_contains(log, "wiring (failure 3001)\n");
    assert_contains(log, "info: line1: address 1 answers reliably again, after 3600 failures\n");
    assert_int_equal(occurrences(log, "\n"), 1 + 5 + 1);
}

TEST(a_port_that_is_gone_for_an_hour_is_logged_likewise_and_no_controller_is_blamed)
{
    struct scene scene;
    begin(&scene);
    repeat(&scene, 1, 1, OUTCOME_SILENCE, &hung_up);
    repeat(&scene, HOUR, 1, OUTCOME_NO_PORT, &unplugged);
    repeat(&scene, HOUR, 1, OUTCOME_OK, &open_port);
    const char *log = log_capture_end();
    assert_contains(log, "error: line1: /dev/adapter: lost\n");
    assert_int_equal(occurrences(log, "error: line1: /dev/adapter: no such device"), 1 + 5);
    assert_contains(log, "info: line1: opened /dev/adapter\n");
    assert_int_equal(occurrences(log, "\n"), 1 + 6 + 1);
}

TEST(a_fault_that_comes_and_goes_cannot_flood_the_log)
{
    struct scene scene;
    begin(&scene);
    for (int minute = 0; minute < 60; minute++) {
        repeat(&scene, 1, 1, OUTCOME_CORRUPT, &open_port);
        repeat(&scene, 59, 1, OUTCOME_OK, &open_port);
    }
    const char *log = log_capture_end();
    assert_int_equal(occurrences(log, "check termination"), 6 + 5);
    assert_int_equal(occurrences(log, "reliably again, after 1 failure\n"), 6 + 5);

    begin(&scene);
    for (int i = 0; i < HOUR / 2; i++) {
        repeat(&scene, 1, 1, OUTCOME_NO_PORT, &hung_up);
        repeat(&scene, 1, 1, OUTCOME_OK, &open_port);
    }
    log = log_capture_end();
    assert_int_equal(occurrences(log, "lost"), 6 + 5);
    assert_int_equal(occurrences(log, "opened"), 6 + 5);
}

TEST(each_new_cause_is_logged_at_once_with_what_to_check)
{
    struct scene scene;
    begin(&scene);
    for (enum outcome outcome = OUTCOME_EXCEPTION; outcome <= OUTCOME_NOISE; outcome++) {
        repeat(&scene, 5, 1, outcome, &open_port);
    }
    repeat(&scene, 5, 2, OUTCOME_SILENCE, &open_port);
    const char *log = log_capture_end();
    assert_contains(log, "got exception 2; it lacks one of these registers");
    assert_contains(log, "got a damaged reply; check termination");
    assert_contains(log, "got a late reply to an earlier request; raise timeout_ms");
    assert_contains(log, "got our own request back; set \"echo\": true");
    assert_contains(log, "got no silence to send it in; check biasing");
    assert_contains(log, "address 2: function 3 on registers 60-61 got no reply");
    assert_int_equal(occurrences(log, "\n"), 6 + 1);
}

TEST(each_exception_has_its_own_advice_and_aligned_reads_only_where_it_can_help)
{
    static const struct {
        enum function function;
        uint16_t count;
        bool is_aligned;
        uint8_t code;
        const char *advice;
        bool suggests_aligned_reads;
    } rows[] = {
        {FUNCTION_READ, 2, false, 1, "does not know this function", false},
        {FUNCTION_READ, 2, false, 2, "lacks one of these registers", true},
        {FUNCTION_READ, 2, true, 2, "lacks one of these registers", false},
        {FUNCTION_READ, 1, false, 2, "lacks one of these registers", false},
        {FUNCTION_WRITE_BLOCK, 2, false, 2, "lacks one of these registers", false},
        {FUNCTION_READ, 2, false, 3, "refuses this read", true},
        {FUNCTION_WRITE, 1, false, 3, "does not accept the value", false},
        {FUNCTION_READ, 2, false, 4, "a fault of its own", false},
        {FUNCTION_READ, 2, false, 5, "is busy", false},
        {FUNCTION_READ, 2, false, 6, "is busy", false},
        {FUNCTION_READ, 2, false, 10, "has no route", false},
        {FUNCTION_READ, 2, false, 11, "on the way got no reply", false},
        {FUNCTION_READ, 2, false, 99, "an unusual code", false},
    };
    for (size_t i = 0; i < sizeof rows / sizeof rows[0]; i++) {
        struct exchange exchange = {.function = rows[i].function,
                                    {60, rows[i].count},
                                    .device = 1,
                                    .exception = rows[i].code,
                                    .outcome = OUTCOME_EXCEPTION};
        char text[FAULT_TEXT_SIZE];
        fault_describe(&(struct line_config){.aligned_reads = rows[i].is_aligned}, &exchange,
                       &open_port, text);
        assert_contains(text, rows[i].advice);
        assert_int_equal(occurrences(text, "aligned_reads"), rows[i].suggests_aligned_reads);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            a_controller_that_is_silent_for_an_hour_is_logged_at_the_start_the_end_and_between),
        cmocka_unit_test(
            a_port_that_is_gone_for_an_hour_is_logged_likewise_and_no_controller_is_blamed),
        cmocka_unit_test(a_fault_that_comes_and_goes_cannot_flood_the_log),
        cmocka_unit_test(each_new_cause_is_logged_at_once_with_what_to_check),
        cmocka_unit_test(
            each_exception_has_its_own_advice_and_aligned_reads_only_where_it_can_help),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
