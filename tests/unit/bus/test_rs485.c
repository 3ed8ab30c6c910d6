/* Direction control. No pseudo-terminal has it, so this file plays the driver's part. */
#include <linux/serial.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/unit/bus/far_end.h"

static struct {
    bool is_capable;
    int signals;
    char calls[256];
} driver;

static int note(const char *call)
{
    size_t length = strlen(driver.calls);
    snprintf(driver.calls + length, sizeof driver.calls - length, "%s ", call);
    return 0;
}

/* Stands in for the C library's, also in libmodbus. */
int ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    struct serial_rs485 *mode = argument;
    int *signals = argument;
    switch (driver.is_capable ? request : 0) {
    case TIOCGRS485:
        *mode = (struct serial_rs485){0};
        return 0;
    case TIOCSRS485:
        return note((mode->flags & SER_RS485_ENABLED) != 0 ? "rs485" : "rs232");
    case TIOCMGET:
        *signals = driver.signals;
        return 0;
    case TIOCMSET:
        driver.signals = *signals;
        return note((*signals & TIOCM_RTS) != 0 ? "send" : "listen");
    default:
        return (int)syscall(SYS_ioctl, fd, request, argument);
    }
}

#if __TIMESIZE == 32
/* With 64-bit times on a 32-bit system ioctl() has another name, but not in an older libmodbus. */
int old_ioctl(int fd, unsigned long request, ...) __asm__("ioctl")
    __attribute__((alias("__ioctl_time64"), nothrow, leaf));
#endif

/* One read, and one more after the adapter was unplugged and came back. */
static const char *calls_for(enum direction_control direction)
{
    driver.is_capable = true;
    driver.calls[0] = '\0';
    char link[64];
    snprintf(link, sizeof link, "rs485-port-%d", getpid());
    struct far_end far_end;
    far_end_open(&far_end);
    struct line_config config = far_end.config;
    config.port = link;
    config.direction = direction;
    struct line *line = line_create(&config);
    for (int plugging = 0; plugging < 2; plugging++) {
        assert_int_equal(symlink(far_end.path, link), 0);
        struct exchange read = far_end_answer(&far_end, line, READ_TEMPERATURE, BYTES(READ_REPLY));
        unlink(link);
        assert_int_equal(read.outcome, OUTCOME_OK);
        far_end_close(&far_end);
        line_exchange(line, &read);
        assert_false(line_port_status(line).is_open);
        far_end_open(&far_end);
    }
    line_destroy(line);
    far_end_close(&far_end);
    return driver.calls;
}

TEST(the_kernels_mode_is_set_at_every_opening)
{
    assert_string_equal(calls_for(DIRECTION_KERNEL), "rs485 rs485 ");
}

TEST(rts_is_raised_only_for_a_request_also_after_a_replug)
{
    assert_string_equal(calls_for(DIRECTION_RTS), "listen send listen listen send listen ");
}

TEST(an_automatic_adapter_is_left_alone)
{
    assert_string_equal(calls_for(DIRECTION_AUTOMATIC), "");
}

static void assert_unusable(enum direction_control direction, const char *cause)
{
    driver.is_capable = false;
    struct far_end far_end;
    far_end_open(&far_end);
    far_end.config.direction = direction;
    struct line *line = line_create(&far_end.config);
    assert_int_equal(far_end_answer(&far_end, line, READ_TEMPERATURE, BYTES(READ_REPLY)).outcome,
                     OUTCOME_NO_PORT);
    assert_int_equal(far_end.heard_size, 0);
    assert_contains(line_port_status(line).fault, cause);
    line_destroy(line);
    far_end_close(&far_end);
}

TEST(a_port_that_cannot_turn_the_line_around_is_not_used)
{
    assert_unusable(DIRECTION_KERNEL, "no RS-485 mode");
    assert_unusable(DIRECTION_RTS, "no RTS signal");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_kernels_mode_is_set_at_every_opening),
        cmocka_unit_test(rts_is_raised_only_for_a_request_also_after_a_replug),
        cmocka_unit_test(an_automatic_adapter_is_left_alone),
        cmocka_unit_test(a_port_that_cannot_turn_the_line_around_is_not_used),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
