/* How a simulated EZT-570 receives a profile. */
#include "drivers/simulator/core.h"
#include "tests/unit/simulator/sim_ezt570.h"

TEST(ten_steps_take_three_seconds_to_install_and_a_start_meanwhile_never_runs)
{
    new_chamber("ezt-570i");
    send_block(0, HEADER(10));
    for (int step = 1; step <= 10; step++) {
        expect(BUSY, 0);
        send_block(step, STEP_OF(1, 250));
    }
    assert_string_equal(try_write(START_STEP, 1), "write_while_busy");
    assert_string_equal(try_write(STATUS, RUN), "write_while_busy");
    pass(1.9);
    expect(STATUS, RUN);
    expect(BUSY, 1);
    expect(LAST_STEP, 0);
    pass(0.2);
    expect(BUSY, 0);
    expect(26, 0x4554);
    expect(LAST_STEP, 10);
    expect(STATUS, STOP);
    assert_int_equal(command("starts"), 0);
}

TEST(blocks_come_in_order_and_a_second_apart)
{
    new_chamber("ezt-570i");
    assert_string_equal(try_block(1, STEP_OF(1, 250)), "block_order");
    send_block(0, HEADER(2));
    assert_string_equal(try_block(2, STEP_OF(1, 250)), "block_order");
    pass(20);
    assert_string_equal(try_block(0, HEADER(2)), "done");
    pass(0.999);
    assert_string_equal(try_block(1, STEP_OF(1, 250)), "block_too_soon");
}

TEST(a_lenient_controller_takes_hasty_blocks_but_no_wrong_ones)
{
    new_chamber("ezt-570i");
    ((struct sim_core *)controller()->state)->lenient = true;
    send_block(0, HEADER(3));
    assert_string_equal(try_block(0, HEADER(2)), "header_too_soon");
    assert_string_equal(try_block(1, STEP_OF(1, 250)), "block_too_soon");
    assert_string_equal(try_block(2, STEP_OF(1, 250)), "block_too_soon");
    pass(3);
    expect(LAST_STEP, 2);
    send_block(0, HEADER(3));
    assert_string_equal(try_block(2, STEP_OF(1, 250)), "block_order");
}

TEST(the_buffer_lasts_15_seconds_and_a_new_header_waits_20)
{
    new_chamber("ezt-570i");
    send_block(0, HEADER(3));
    pass(13.9);
    send_block(1, STEP_OF(1, 250));
    pass(14);
    assert_string_equal(try_block(2, STEP_OF(1, 250)), "block_order");
    pass(19.9);
    assert_string_equal(try_block(0, HEADER(1)), "header_too_soon");
    pass(20);
    LOAD(HEADER(1), STEP_OF(1, 250));
    expect(LAST_STEP, 1);
}

TEST(a_block_that_failed_is_not_sent_again_alone)
{
    static const char *const faults[] = {"fault lose", "fault drop", "fault exception 4"};
    new_chamber("ezt-570s");
    for (size_t i = 0; i < SIM_COUNT(faults); i++) {
        send_block(0, HEADER(2));
        command(faults[i]);
        try_block(1, STEP_OF(1, 250));
        pass(2);
        assert_string_equal(try_block(1, STEP_OF(1, 250)), "block_order");
        pass(20);
    }
}

TEST(a_write_is_blamed_only_if_the_transfer_then_goes_on)
{
    new_chamber("ezt-570i");
    send_block(0, HEADER(2));
    put(21, 1);
    pass(20);
    send_block(0, HEADER(2));
    send_block(1, STEP_OF(1, 250));
    put(21, 0);
    assert_string_equal(try_block(2, STEP_OF(1, 250)), "write_in_transfer");
}

TEST(a_power_cut_loses_the_transfer_and_keeps_the_old_profile)
{
    new_chamber("ezt-570i");
    LOAD(HEADER(1), STEP_OF(1, 250));
    send_block(0, HEADER(2));
    send_block(1, STEP_OF(1, 250));
    command("off");
    command("on");
    assert_string_equal(try_block(2, STEP_OF(1, 250)), "failed");
    pass(20);
    expect(LAST_STEP, 1);
}

TEST(a_profile_is_not_loaded_over_a_running_one)
{
    new_chamber("ezt-570i");
    RUN_PROFILE(HEADER(1), STEP_OF(10, 250));
    assert_string_equal(try_block(0, HEADER(1)), "load_while_running");
    command("set 24 0");
    command("set 37 1");
    command("set 24 4");
    assert_string_equal(try_block(0, HEADER(1)), "failed");
}

TEST(every_word_of_a_block_is_checked)
{
    static const struct {
        int block;
        int word;
        int value;
        const char *verdict;
    } cases[] = {
        {0, 0, 3, "out_of_range"},      {0, 0, 1, "out_of_range"},
        {0, 8, 0x2000, "out_of_range"}, {0, 9, 0, "out_of_range"},
        {0, 9, 100, "out_of_range"},    {1, 0, 999, "done"},
        {1, 0, 1000, "out_of_range"},   {1, 1, 60, "out_of_range"},
        {1, 2, 0x8000, "out_of_range"}, {1, 4, 4, "not_fitted"},
        {1, 4, 0x60, "out_of_range"},   {1, 5, 3, "out_of_range"},
        {1, 6, 1, "not_fitted"},        {1, 8, 0, "out_of_range"},
        {1, 8, 3, "out_of_range"},      {1, 9, 1000, "out_of_range"},
        {1, 10, 1901, "beyond_limits"}, {1, 11, -1, "beyond_limits"},
        {1, 12, 1, "not_fitted"},
    };
    new_chamber("ezt-570i");
    put(77, 100); /* 0 stays allowed for humidity */
    for (size_t i = 0; i < SIM_COUNT(cases); i++) {
        struct block blocks[] = {HEADER(2), JUMP(1, 250, 1, 1)};
        blocks[cases[i].block].words[cases[i].word] = cases[i].value;
        if (cases[i].block == 1) {
            send_block(0, blocks[0]);
        }
        assert_string_equal(try_block(cases[i].block, blocks[cases[i].block]), cases[i].verdict);
        pass(20);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ten_steps_take_three_seconds_to_install_and_a_start_meanwhile_never_runs),
        cmocka_unit_test(blocks_come_in_order_and_a_second_apart),
        cmocka_unit_test(a_lenient_controller_takes_hasty_blocks_but_no_wrong_ones),
        cmocka_unit_test(the_buffer_lasts_15_seconds_and_a_new_header_waits_20),
        cmocka_unit_test(a_block_that_failed_is_not_sent_again_alone),
        cmocka_unit_test(a_write_is_blamed_only_if_the_transfer_then_goes_on),
        cmocka_unit_test(a_power_cut_loses_the_transfer_and_keeps_the_old_profile),
        cmocka_unit_test(a_profile_is_not_loaded_over_a_running_one),
        cmocka_unit_test(every_word_of_a_block_is_checked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
