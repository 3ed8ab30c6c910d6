/* From a client's frame to its reply, through a real plant on the virtual clock. */
#include <stdio.h>
#include <stdlib.h>

#include "gateway/frontends/modbus/transaction.h"
#include "tests/unit/rig/lab.h"

#define READ_TEMPERATURE "03003d0001"
#define TEMPERATURE "030200e6"
#define WRITE_SETPOINT "06003c0190"

static struct lab lab;
static struct units units;
static struct transaction transaction;
static unsigned answers;

static void count_answer(struct transaction *answered)
{
    assert_ptr_equal(answered, &transaction);
    answers++;
}

static void open_lab(void)
{
    lab_open(&lab, NULL, NULL);
    units = (struct units){0};
    plant_subscribe(lab.plant, &units_subscriber, &units);
    transaction = (struct transaction){{"192.0.2.7", true}, .on_answered = count_answer};
}

static void begin(uint8_t unit, const char *hex)
{
    uint8_t pdu[MAX_PDU_SIZE];
    size_t size = strlen(hex) / 2;
    for (size_t i = 0; i < size; i++) {
        pdu[i] = (uint8_t)strtoul((char[]){hex[2 * i], hex[2 * i + 1], '\0'}, NULL, 16);
    }
    answers = 0;
    transaction_begin(&transaction, &units, &(struct frame){{0x1234, unit}, pdu, size},
                      clock_now());
}

/* The reply's PDU. */
static const char *finish(void)
{
    for (int i = 0; i < 300 && answers == 0; i++) {
        lab_run(&lab, MILLISECONDS(100));
    }
    assert_int_equal(answers, 1);
    uint8_t reply[MAX_FRAME_SIZE];
    size_t size = transaction_finish(&transaction, reply);
    assert_int_equal(word_at(reply), 0x1234);
    static char hex[2 * MAX_FRAME_SIZE];
    for (size_t i = FRAME_HEADER_SIZE; i < size; i++) {
        snprintf(hex + 2 * (i - FRAME_HEADER_SIZE), 3, "%02x", reply[i]);
    }
    return hex;
}

static const char *ask(uint8_t unit, const char *hex)
{
    begin(unit, hex);
    return finish();
}

TEST(reads_and_writes_are_answered_from_the_chamber)
{
    open_lab();
    const struct chamber *oven = lab_add(&lab, "oven", 1);
    assert_string_equal(ask(1, READ_TEMPERATURE), TEMPERATURE);
    assert_string_equal(ask(1, WRITE_SETPOINT), WRITE_SETPOINT);
    assert_string_equal(lab_tell("1 get 60"), "400");
    assert_string_equal(ask(1, "06003c7530"), "8603");
    assert_string_equal(ask(1, "0100000001"), "8101");
    assert_string_equal(ask(1, "03003d0000"), "8303");
    assert_contains(ask(1, "2b0e0100"), "2b0e0181");

    uint64_t failed = plant_chamber_info(oven)->failed_requests;
    assert_string_equal(ask(1, "10003c0001040190ffff"), "9003");
    assert_int_equal(plant_chamber_info(oven)->failed_requests, failed + 1);
    lab_close(&lab);
}

TEST(a_client_that_may_not_write_gets_exception_1_however_often_it_tries)
{
    open_lab();
    lab_add(&lab, "oven", 1);
    transaction.peer.may_write = false;
    for (int i = 0; i < 15; i++) {
        assert_string_equal(ask(1, WRITE_SETPOINT), "8601");
    }
    assert_string_equal(ask(1, READ_TEMPERATURE), TEMPERATURE);
    lab_run(&lab, SECONDS(5));
    assert_string_equal(lab_tell("1 get 60"), "250");
    lab_close(&lab);
}

TEST(after_a_stall_the_health_register_says_so_at_once)
{
    open_lab();
    lab_add(&lab, "oven", 1);
    assert_string_equal(ask(1, "0323280001"), "03020001");
    lab_stall(SECONDS(60));
    assert_string_equal(ask(1, "0323280001"), "03020000");
    assert_string_equal(ask(1, READ_TEMPERATURE), "830b");
    lab_close(&lab);
}

TEST(units_come_and_go_with_their_chambers_and_0_and_255_mean_the_only_one)
{
    open_lab();
    assert_string_equal(ask(1, READ_TEMPERATURE), "830a");
    const struct chamber *first = lab_add(&lab, "a", 1);
    struct chamber_config hidden = lab_chamber("ezt-570i", "hidden", 9);
    hidden.unit = 0;
    plant_add_chamber(lab.bus, &hidden);
    assert_string_equal(ask(0, READ_TEMPERATURE), TEMPERATURE);
    lab_add(&lab, "b", 2);
    assert_string_equal(ask(2, READ_TEMPERATURE), TEMPERATURE);
    assert_string_equal(ask(255, READ_TEMPERATURE), "830a");

    begin(1, WRITE_SETPOINT);
    assert_int_equal(answers, 0);
    plant_remove_chamber(first);
    assert_int_equal(answers, 1);
    assert_string_equal(finish(), "860b");
    assert_string_equal(ask(1, READ_TEMPERATURE), "830a");
    assert_string_equal(ask(255, READ_TEMPERATURE), TEMPERATURE);
    lab_close(&lab);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_and_writes_are_answered_from_the_chamber),
        cmocka_unit_test(a_client_that_may_not_write_gets_exception_1_however_often_it_tries),
        cmocka_unit_test(after_a_stall_the_health_register_says_so_at_once),
        cmocka_unit_test(units_come_and_go_with_their_chambers_and_0_and_255_mean_the_only_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
