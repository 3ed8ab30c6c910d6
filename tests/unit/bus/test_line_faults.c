/* What one exchange makes of echoes, noise and a network that delivers nothing. */
#include <arpa/inet.h>
#include <errno.h>
#include <linux/filter.h>
#include <poll.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "gateway/base/clock.h"
#include "gateway/bus/transport/port.h"
#include "tests/unit/bus/far_end.h"

static enum outcome outcome_on_a_new_line(struct far_end *far_end, struct exchange exchange,
                                          struct bytes reply)
{
    struct line *line = line_create(&far_end->config);
    enum outcome outcome = far_end_answer(far_end, line, exchange, reply).outcome;
    line_destroy(line);
    return outcome;
}

TEST(with_echo_the_reply_is_what_follows_the_request)
{
    struct far_end far_end;
    far_end_open(&far_end);
    far_end.config.echo = true;
    assert_int_equal(
        outcome_on_a_new_line(&far_end, READ_TEMPERATURE, BYTES(READ_REQUEST, READ_REPLY)),
        OUTCOME_OK);
    assert_int_equal(
        outcome_on_a_new_line(&far_end, WRITE_SETPOINT, BYTES(WRITE_REQUEST, WRITE_REQUEST)),
        OUTCOME_OK);
    far_end.config.timeout = MILLISECONDS(300);
    assert_int_equal(outcome_on_a_new_line(&far_end, WRITE_SETPOINT, BYTES(WRITE_REQUEST)),
                     OUTCOME_SILENCE);
    far_end_close(&far_end);
}

TEST(without_echo_a_line_that_has_heard_itself_believes_no_acknowledgement)
{
    struct far_end far_end;
    far_end_open(&far_end);
    struct line *line = line_create(&far_end.config);
    assert_int_equal(far_end_answer(&far_end, line, READ_TEMPERATURE, BYTES(READ_REQUEST)).outcome,
                     OUTCOME_ECHO);
    assert_int_equal(far_end_answer(&far_end, line, WRITE_SETPOINT, BYTES(WRITE_REQUEST)).outcome,
                     OUTCOME_ECHO);

    assert_int_equal(far_end_answer(&far_end, line, READ_TEMPERATURE, BYTES(READ_REPLY)).outcome,
                     OUTCOME_OK);
    assert_int_equal(far_end_answer(&far_end, line, WRITE_SETPOINT, BYTES(WRITE_REQUEST)).outcome,
                     OUTCOME_OK);
    line_destroy(line);
    far_end_close(&far_end);
}

/* The high byte of the address passes for a byte count of 3, and then the CRC is right. */
TEST(an_echo_that_looks_like_a_sound_frame_is_known_too)
{
    struct far_end far_end;
    far_end_open(&far_end);
    struct exchange read = {.device = 1, .function = FUNCTION_READ, .range = {0x0300, 1}};
    struct bytes echo = BYTES(0x01, 0x03, 0x03, 0x00, 0x00, 0x01, 0x84, 0x4E);
    assert_int_equal(outcome_on_a_new_line(&far_end, read, echo), OUTCOME_ECHO);
    assert_memory_equal(far_end.heard, echo.data, echo.size);
    far_end_close(&far_end);
}

TEST(a_trickle_of_bytes_does_not_hold_the_line)
{
    struct far_end far_end;
    far_end_open(&far_end);
    far_end.config.timeout = SECONDS(2);
    far_end.babble = MILLISECONDS(200); /* the 250 bytes that are announced would take 50 s */
    nanos began = clock_now();
    assert_int_equal(outcome_on_a_new_line(&far_end, READ_TEMPERATURE, BYTES(0x01, 0x03, 250)),
                     OUTCOME_CORRUPT);
    assert_true(clock_now() - began < line_longest_exchange(&far_end.config));
    far_end_close(&far_end);
}

TEST(nothing_is_sent_into_a_line_that_does_not_fall_silent)
{
    struct far_end far_end;
    far_end_open(&far_end);
    far_end.config.gap = SECONDS(10);
    far_end.config.timeout = 0; /* so the first stray byte uses it up */
    struct line *line = line_create(&far_end.config);
    assert_int_equal(write(far_end.descriptor, "noise", 5), 5);
    assert_int_equal(far_end_answer(&far_end, line, WRITE_SETPOINT, BYTES(WRITE_REQUEST)).outcome,
                     OUTCOME_NOISE);
    assert_int_equal(far_end.heard_size, 0);
    assert_int_equal(line_port_status(line).stray_bytes, 5);
    line_destroy(line);
    far_end_close(&far_end);
}

TEST(a_line_that_is_held_sends_nothing)
{
    struct far_end far_end;
    far_end_open(&far_end);
    struct line *line = line_create(&far_end.config);
    line_hold(line, true);
    assert_int_equal(far_end_answer(&far_end, line, WRITE_SETPOINT, BYTES(WRITE_REQUEST)).outcome,
                     OUTCOME_NO_PORT);
    assert_int_equal(far_end.heard_size, 0);
    line_destroy(line);
    far_end_close(&far_end);
}

TEST(after_a_second_reply_no_write_is_sent_to_that_address)
{
    struct far_end far_end;
    far_end_open(&far_end);
    struct line *line = line_create(&far_end.config);
    assert_int_equal(far_end_answer(&far_end, line, READ_TEMPERATURE, BYTES(READ_REPLY)).outcome,
                     OUTCOME_OK);
    assert_int_equal(write(far_end.descriptor, (const uint8_t[]){READ_REPLY}, 7), 7);
    assert_int_equal(poll(&(struct pollfd){far_end.terminal, POLLIN, 0}, 1, 30000), 1);

    struct exchange write = far_end_answer(&far_end, line, WRITE_SETPOINT, BYTES(WRITE_REQUEST));
    assert_false(exchange_was_sent(&write));
    assert_int_equal(write.shared_address, 1);
    assert_int_equal(far_end.heard_size, 0);
    line_destroy(line);
    far_end_close(&far_end);
}

/* A read that finds nothing gives 0, as it does when the device is gone. */
TEST(input_that_another_program_took_is_told_from_a_device_that_is_gone)
{
    struct far_end far_end;
    far_end_open(&far_end);
    struct port port = {.config = &far_end.config};
    assert_true(port_open(&port));
    assert_int_equal(read(port.descriptor, far_end.heard, 1), 0);
    port_lose(&port, ECONNRESET);
    assert_contains(port.fault, "another program reads from it");

    assert_true(port_open(&port));
    far_end_close(&far_end);
    port_lose(&port, ECONNRESET);
    assert_contains(port.fault, "the device is gone");
}

static int listen_on_loopback(char service[8])
{
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    struct sockaddr_in address = {AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    assert_int_equal(bind(listener, (struct sockaddr *)&address, size), 0);
    assert_int_equal(listen(listener, 1), 0);
    assert_int_equal(getsockname(listener, (struct sockaddr *)&address, &size), 0);
    snprintf(service, 8, "%u", ntohs(address.sin_port));
    return listener;
}

/* While the cable is out, its packets vanish unacknowledged. */
static void set_cable(int connection, bool is_in)
{
    struct sock_filter keep_bytes = BPF_STMT(BPF_RET | BPF_K, is_in ? UINT32_MAX : 0);
    struct sock_fprog program = {1, &keep_bytes};
    assert_int_equal(setsockopt(connection, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program),
                     0);
}

TEST(a_write_that_the_network_held_up_is_not_delivered_after_its_time_out)
{
    char service[8];
    int listener = listen_on_loopback(service);
    struct line *line = line_create(&(struct line_config){"line1", "tcp://", "127.0.0.1", service,
                                                          9600, 'E', .timeout = MILLISECONDS(500)});
    struct exchange exchange = READ_TEMPERATURE;
    line_exchange(line, &exchange);
    int server = accept(listener, NULL, NULL);
    uint8_t heard[REQUEST_SIZE];
    assert_int_equal(read(server, heard, sizeof heard), REQUEST_SIZE);
    assert_true(line_port_status(line).is_open);

    set_cable(server, false);
    exchange = WRITE_SETPOINT;
    line_exchange(line, &exchange);
    assert_int_equal(exchange.outcome, OUTCOME_SILENCE);
    assert_contains(line_port_status(line).fault, "the device server does not answer");

    /* With the cable back nothing is retransmitted, and the server finds the connection gone. */
    set_cable(server, true);
    assert_int_equal(poll(&(struct pollfd){server, POLLIN, 0}, 1, 2000), 0);
    assert_int_equal(write(server, "", 1), 1);
    assert_true(read(server, heard, sizeof heard) < 0 && errno == ECONNRESET);
    line_destroy(line);
    close(server);
    close(listener);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(with_echo_the_reply_is_what_follows_the_request),
        cmocka_unit_test(without_echo_a_line_that_has_heard_itself_believes_no_acknowledgement),
        cmocka_unit_test(an_echo_that_looks_like_a_sound_frame_is_known_too),
        cmocka_unit_test(a_trickle_of_bytes_does_not_hold_the_line),
        cmocka_unit_test(nothing_is_sent_into_a_line_that_does_not_fall_silent),
        cmocka_unit_test(a_line_that_is_held_sends_nothing),
        cmocka_unit_test(after_a_second_reply_no_write_is_sent_to_that_address),
        cmocka_unit_test(input_that_another_program_took_is_told_from_a_device_that_is_gone),
        cmocka_unit_test(a_write_that_the_network_held_up_is_not_delivered_after_its_time_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
