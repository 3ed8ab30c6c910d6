/* The manuals' worked frames, CRC and all, through libmodbus and a real pseudo-terminal. */
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "gateway/bus/line.h"
#include "tests/unit/unit.h"

enum {
    REQUEST_SIZE = 8
};

#define BYTES(...) (const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__})

/* The far end: takes one request and gives one reply. */
struct controller {
    int descriptor;
    const uint8_t *reply;
    size_t reply_size;
    uint8_t heard[2 * REQUEST_SIZE];
    size_t heard_size;
    ssize_t replied;
};

static void *answer(void *argument)
{
    struct controller *controller = argument;
    while (controller->heard_size < REQUEST_SIZE) {
        ssize_t size = read(controller->descriptor, controller->heard + controller->heard_size,
                            sizeof controller->heard - controller->heard_size);
        if (size <= 0) {
            return NULL;
        }
        controller->heard_size += (size_t)size;
    }
    controller->replied = write(controller->descriptor, controller->reply, controller->reply_size);
    return NULL;
}

static struct exchange exchanged(struct exchange exchange, const uint8_t *request,
                                 size_t request_size, const uint8_t *reply, size_t reply_size)
{
    struct controller controller = {posix_openpt(O_RDWR | O_NOCTTY), reply,
                                    .reply_size = reply_size};
    assert_true(controller.descriptor >= 0);
    assert_int_equal(unlockpt(controller.descriptor), 0);
    struct line_config config = {.name = "line1",
                                 .port = ptsname(controller.descriptor),
                                 .baud = 9600,
                                 .parity = 'E',
                                 .timeout = SECONDS(30)};
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, answer, &controller), 0);

    struct line *line = line_create(&config);
    line_exchange(line, &exchange);
    assert_int_not_equal(exchange.outcome, OUTCOME_NO_PORT);
    line_destroy(line);
    pthread_join(thread, NULL);
    close(controller.descriptor);

    assert_int_equal(controller.heard_size, request_size);
    assert_memory_equal(controller.heard, request, request_size);
    assert_int_equal(controller.replied, reply_size);
    return exchange;
}

TEST(the_temperature_is_read)
{
    struct exchange read = exchanged((struct exchange){1, FUNCTION_READ, .range = {61, 1}},
                                     BYTES(0x01, 0x03, 0x00, 0x3D, 0x00, 0x01, 0x15, 0xC6),
                                     BYTES(0x01, 0x03, 0x02, 0x00, 0xEC, 0xB9, 0xC9));
    assert_int_equal(read.outcome, OUTCOME_OK);
    assert_int_equal(read.words[0], 236);
}

TEST(the_set_point_and_the_temperature_are_read)
{
    struct exchange read = exchanged((struct exchange){1, FUNCTION_READ, .range = {60, 2}},
                                     BYTES(0x01, 0x03, 0x00, 0x3C, 0x00, 0x02, 0x04, 0x07),
                                     BYTES(0x01, 0x03, 0x04, 0x01, 0x90, 0x01, 0x48, 0xFA, 0x44));
    assert_int_equal(read.outcome, OUTCOME_OK);
    assert_int_equal(read.words[0], 400);
    assert_int_equal(read.words[1], 328);
}

TEST(the_set_point_is_written)
{
    struct exchange write =
        exchanged((struct exchange){1, FUNCTION_WRITE, .range = {60, 1}, .words = {200}},
                  BYTES(0x01, 0x06, 0x00, 0x3C, 0x00, 0xC8, 0x48, 0x50),
                  BYTES(0x01, 0x06, 0x00, 0x3C, 0x00, 0xC8, 0x48, 0x50));
    assert_int_equal(write.outcome, OUTCOME_OK);
}

TEST(a_reply_with_its_crc_high_byte_first_does_not_count)
{
    struct exchange read = exchanged((struct exchange){1, FUNCTION_READ, .range = {61, 1}},
                                     BYTES(0x01, 0x03, 0x00, 0x3D, 0x00, 0x01, 0x15, 0xC6),
                                     BYTES(0x01, 0x03, 0x02, 0x00, 0xEC, 0xC9, 0xB9));
    assert_int_equal(read.outcome, OUTCOME_CORRUPT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_temperature_is_read),
        cmocka_unit_test(the_set_point_and_the_temperature_are_read),
        cmocka_unit_test(the_set_point_is_written),
        cmocka_unit_test(a_reply_with_its_crc_high_byte_first_does_not_count),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
