#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "gateway/mqtt_client/fault.h"
#include "tests/unit/unit.h"

enum {
    LOG_SIZE = 8192
};

/* Runs `scenario` with the log diverted into `text`, and returns the number of lines. */
static int log_of(void (*scenario)(struct fault *fault), char text[LOG_SIZE])
{
    int original = dup(STDERR_FILENO);
    int file = memfd_create("log", 0);
    dup2(file, STDERR_FILENO);
    scenario(&(struct fault){0});
    dup2(original, STDERR_FILENO);
    memset(text, 0, LOG_SIZE);
    assert_true(pread(file, text, LOG_SIZE - 1, 0) > 0);
    close(file);
    close(original);

    int lines = 0;
    for (const char *c = text; *c != '\0'; c++) {
        lines += *c == '\n';
    }
    return lines;
}

static void an_hour_without_a_broker(struct fault *fault)
{
    for (int second = 0; second < 3600; second++) {
        fault_report(fault, SECONDS(second), "no broker");
    }
    fault_end(fault, "back");
    fault_end(fault, "back again");
}

static void ever_new_reasons(struct fault *fault)
{
    for (int second = 0; second < 500; second++) {
        fault_report(fault, SECONDS(second), "reason %d", second);
    }
}

TEST(a_repeating_fault_is_logged_at_its_start_and_end_and_now_and_then)
{
    char text[LOG_SIZE];
    assert_int_equal(log_of(an_hour_without_a_broker, text), 1 + 5 + 1);
    assert_contains(text, "no broker\n");
    assert_contains(text, "no broker (601 times so far)\n");
    assert_contains(text, "back\n");
}

TEST(a_new_reason_is_logged_but_cannot_flood_the_log)
{
    char text[LOG_SIZE];
    assert_int_equal(log_of(ever_new_reasons, text), 10);
    assert_contains(text, "reason 1\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_repeating_fault_is_logged_at_its_start_and_end_and_now_and_then),
        cmocka_unit_test(a_new_reason_is_logged_but_cannot_flood_the_log),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
