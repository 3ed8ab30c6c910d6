/* A transfer that a Modbus-TCP client makes itself, a block at a time. */
#include "tests/unit/rig/profiles.h"

static const char scada[] = "scada";

static void note_reply(void *context, const struct result *result)
{
    const struct error *error = result->error;
    *(int *)context = error != NULL ? error->exception : 0;
}

/* Returns the exception that the client is answered with, or 0. */
static int send_words(struct rig *rig, const void *client, unsigned address, const uint16_t *words,
                      size_t count)
{
    struct register_write writes[MAX_BLOCK_WORDS];
    for (size_t i = 0; i < count; i++) {
        writes[i] = (struct register_write){(uint16_t)(address + i), UINT16_MAX, words[i]};
    }
    int exception = -1;
    struct request request = rig_request(rig, client);
    request.reply = (struct reply){note_reply, &exception, REPLY_WHEN_ACKNOWLEDGED};
    request_write(rig->controllers[0].chamber, &request, writes, count, rig->now);
    while (exception < 0) {
        rig_run(rig, MILLISECONDS(10));
    }
    return exception;
}

static int send_block(struct rig *rig, const void *client, const struct profile *profile,
                      unsigned block)
{
    uint16_t words[MAX_BLOCK_WORDS];
    rig->controllers[0].config.model->profiles->encode(profile, block, words);
    return send_words(rig, client, 200 + 15 * block, words, 15);
}

static void note_read(struct register_read *read, const struct error *error)
{
    assert_null(error);
    read->count = 0;
}

static uint16_t busy_flag(struct rig *rig)
{
    struct register_read read = {180, 1, .done = note_read};
    chamber_read(rig->controllers[0].chamber, &read, rig->now);
    assert_int_equal(read.count, 0);
    return read.words[0];
}

TEST(a_client_that_follows_the_manual_loads_and_starts_however_fast_it_sends)
{
    struct rig *rig = simulated("ezt-570i", 2);
    assert_int_equal(busy_flag(rig), 0);
    for (unsigned block = 0; block <= 2; block++) {
        assert_int_equal(send_block(rig, scada, test_profile("SCADA", 2), block), 0);
        assert_int_equal(busy_flag(rig), 1);
    }
    while (busy_flag(rig) == 1) {
        rig_run(rig, MILLISECONDS(10));
    }
    assert_int_equal(rig->note_count, 3);
    assert_string_equal(rig->notes[1].values, "profile/block=1 ");
    assert_string_equal(rig->notes[2].values, "profile/name=\"SCADA\" profile/steps=2 ");
    assert_ok(rig_write(rig, 37, 2));
    assert_ok(rig_write(rig, 24, 4));
    assert_string_equal(rig_write_trace(rig), "b200 b215 b230 w37=2 w24=4");
    assert_string_equal(rig_value(rig, "profile/step").text, "2");
    rig_destroy(rig);
}

TEST(the_chamber_belongs_to_that_client_until_its_transfer_lapses)
{
    struct rig *rig = simulated("ezt-570s", 1);
    const struct profile *profile = test_profile("SCADA", 2);
    assert_int_equal(send_block(rig, scada, profile, 0), 0);
    assert_int_equal(send_block(rig, "other", profile, 1), 6);
    assert_int_equal(send_block(rig, "other", profile, 0), 6);
    assert_string_equal(rig_write(rig, 60, 100)->code, "busy");
    rig_run(rig, SECONDS(13));
    assert_int_equal(send_block(rig, scada, profile, 1), 0);

    rig_run(rig, SECONDS(15));
    assert_int_equal(transfer_of(rig)->state, TRANSFER_FAILED);
    assert_int_equal(busy_flag(rig), 0);
    assert_int_equal(send_block(rig, scada, profile, 2), 4);
    assert_int_equal(send_block(rig, scada, profile, 0), 6);
    rig_run(rig, SECONDS(5));
    assert_int_equal(send_block(rig, scada, profile, 0), 0);
    assert_string_equal(rig_write_trace(rig), "b200 b215 b200");
    rig_destroy(rig);
}

TEST(a_block_that_is_refused_or_lost_ends_the_transfer_and_bars_the_start)
{
    static const int exceptions[] = {3, 4, 4, 3, 0x0B, 2};
    for (size_t i = 0; i < COUNT_OF(exceptions); i++) {
        struct rig *rig = simulated("ezt-570s", 1);
        assert_ok(load(rig, test_profile("OLD", 1), false));
        rig->record_count = 0;
        struct profile *profile = test_profile("SCADA", 3);
        assert_int_equal(send_block(rig, scada, profile, 0), 0);
        profile->steps[0].setpoints[0] = i == 0 ? 190.1 : 20;
        rig_tell(rig, i == 4 ? "1 fault drop function=16" : "1 fault exception 2 function=16");
        unsigned block = i == 1 ? 2 : i != 2; /* out of turn, or a second header */
        assert_int_equal(i == 3 ? send_words(rig, scada, 215, (uint16_t[]){1}, 1)
                                : send_block(rig, scada, profile, block),
                         exceptions[i]);
        assert_int_equal(send_block(rig, scada, profile, 2), 4);
        assert_outcome(rig_write(rig, 24, 4), "wrong_state", "has just failed");
        assert_string_equal(rig_write_trace(rig), i < 4 ? "b200" : "b200 b215!");
        rig_destroy(rig);
    }
}

TEST(a_client_that_leaves_gives_up_its_transfer_unless_it_has_sent_all)
{
    struct rig *rig = simulated("ezt-570s", 1);
    struct chamber *chamber = rig->controllers[0].chamber;
    const struct profile *profile = test_profile("SCADA", 1);
    assert_int_equal(send_block(rig, scada, profile, 0), 0);
    chamber_forget_client(chamber, "other", rig->now);
    assert_int_equal(transfer_of(rig)->state, TRANSFER_SENDING);
    chamber_forget_client(chamber, scada, rig->now);
    assert_int_equal(send_block(rig, scada, profile, 1), 4);

    rig_run(rig, SECONDS(20));
    assert_int_equal(send_block(rig, scada, profile, 0), 0);
    assert_int_equal(send_block(rig, scada, profile, 1), 0);
    chamber_forget_client(chamber, scada, rig->now);
    rig_run(rig, SECONDS(10));
    assert_int_equal(transfer_of(rig)->state, TRANSFER_DONE);
    rig_destroy(rig);
}

TEST(a_read_only_chamber_takes_no_profile)
{
    struct rig *rig = simulated("ezt-570s", 1);
    rig->controllers[0].config.read_only = true;
    assert_int_equal(send_block(rig, scada, test_profile("SCADA", 1), 0), 2);
    assert_outcome(load(rig, test_profile("MQTT", 1), false), "forbidden", "read_only");
    assert_string_equal(rig_write_trace(rig), "");
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_client_that_follows_the_manual_loads_and_starts_however_fast_it_sends),
        cmocka_unit_test(the_chamber_belongs_to_that_client_until_its_transfer_lapses),
        cmocka_unit_test(a_block_that_is_refused_or_lost_ends_the_transfer_and_bars_the_start),
        cmocka_unit_test(a_client_that_leaves_gives_up_its_transfer_unless_it_has_sent_all),
        cmocka_unit_test(a_read_only_chamber_takes_no_profile),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
