#include <stdio.h>
#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/mqtt/outbox.h"
#include "tests/unit/unit.h"

static const struct outbox_limits roomy = {.retained_count = 100, .record_bytes = 100000};

static size_t add(struct outbox *outbox, enum message_kind kind, const char *topic,
                  const char *payload)
{
    return outbox_add(outbox,
                      message_create(kind, text_format("%s", topic), text_format("%s", payload)));
}

/* Sends and acknowledges all that waits. */
static void assert_delivers(struct outbox *outbox, const char *payloads)
{
    char delivered[200] = "";
    char *end = delivered;
    struct message *message;
    while ((message = outbox_launch(outbox, 1)) != NULL) {
        end += sprintf(end, "%s%s", end == delivered ? "" : " ", message->payload);
        outbox_settle(outbox, message);
    }
    assert_string_equal(delivered, payloads);
    assert_int_equal(outbox_count(outbox), 0);
}

TEST(the_present_goes_before_the_backlog)
{
    struct outbox outbox;
    outbox_init(&outbox, roomy);
    add(&outbox, MESSAGE_RECORD, "alarm", "on");
    add(&outbox, MESSAGE_SNAPSHOT, "state", "1");
    add(&outbox, MESSAGE_RECORD, "alarm", "off");
    add(&outbox, MESSAGE_PRESENCE, "availability", "online");
    add(&outbox, MESSAGE_SNAPSHOT, "state", "2");
    assert_delivers(&outbox, "1 online 2 on off");
}

TEST(an_acknowledgement_opens_the_window)
{
    struct outbox outbox;
    outbox_init(&outbox, roomy);
    add(&outbox, MESSAGE_RECORD, "result", "a");
    add(&outbox, MESSAGE_RECORD, "result", "b");
    add(&outbox, MESSAGE_RECORD, "result", "c");
    outbox_launch(&outbox, 2)->token = 7;
    outbox_launch(&outbox, 2)->token = 8;
    assert_null(outbox_launch(&outbox, 2));
    assert_null(outbox_find(&outbox, 9));
    assert_string_equal(outbox_find(&outbox, 8)->payload, "b");
    outbox_settle(&outbox, outbox_find(&outbox, 8));
    assert_string_equal(outbox_launch(&outbox, 2)->payload, "c");
    outbox_clear(&outbox);
}

TEST(a_lost_connection_keeps_records_in_order_and_forgets_states)
{
    struct outbox outbox;
    outbox_init(&outbox, roomy);
    add(&outbox, MESSAGE_SNAPSHOT, "state", "sent");
    add(&outbox, MESSAGE_RECORD, "result", "a");
    add(&outbox, MESSAGE_RECORD, "result", "b");
    add(&outbox, MESSAGE_RECORD, "result", "c");
    while (outbox_launch(&outbox, 3) != NULL) {
    }
    add(&outbox, MESSAGE_PRESENCE, "availability", "waiting");
    outbox_rewind(&outbox);
    assert_delivers(&outbox, "a b c");
}

TEST(a_response_that_keeps_breaking_the_connection_is_given_up)
{
    struct outbox outbox;
    outbox_init(&outbox, roomy);
    add(&outbox, MESSAGE_RESPONSE, "theirs", "response");
    add(&outbox, MESSAGE_RECORD, "result", "record");
    for (int connection = 0; connection < 2; connection++) {
        assert_string_equal(outbox_launch(&outbox, 2)->payload, "response");
        assert_string_equal(outbox_launch(&outbox, 2)->payload, "record");
        outbox_rewind(&outbox);
    }
    assert_delivers(&outbox, "record");
}

TEST(a_full_outbox_drops_the_oldest_records)
{
    size_t record_size = message_size(&(struct message){.topic = "result", .payload = "a"});
    struct outbox outbox;
    outbox_init(&outbox, (struct outbox_limits){100, 2 * record_size});
    assert_int_equal(add(&outbox, MESSAGE_RECORD, "result", "a"), 0);
    assert_int_equal(add(&outbox, MESSAGE_RECORD, "result", "b"), 0);
    assert_int_equal(add(&outbox, MESSAGE_SNAPSHOT, "state", "1"), 0);
    assert_int_equal(add(&outbox, MESSAGE_RECORD, "result", "c"), 1);
    assert_delivers(&outbox, "1 b c");
}

TEST(a_full_outbox_merges_states_and_keeps_online_behind_them)
{
    struct outbox outbox;
    outbox_init(&outbox, (struct outbox_limits){1, 100000});
    add(&outbox, MESSAGE_PRESENCE, "availability", "offline");
    add(&outbox, MESSAGE_SNAPSHOT, "state", "1");
    add(&outbox, MESSAGE_PRESENCE, "availability", "online");
    add(&outbox, MESSAGE_SNAPSHOT, "state", "2");
    assert_delivers(&outbox, "2 online");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_present_goes_before_the_backlog),
        cmocka_unit_test(an_acknowledgement_opens_the_window),
        cmocka_unit_test(a_lost_connection_keeps_records_in_order_and_forgets_states),
        cmocka_unit_test(a_response_that_keeps_breaking_the_connection_is_given_up),
        cmocka_unit_test(a_full_outbox_drops_the_oldest_records),
        cmocka_unit_test(a_full_outbox_merges_states_and_keeps_online_behind_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
