#include <stdio.h>
#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/mqtt_client/outbox.h"
#include "tests/unit/unit.h"

static const struct outbox_limits roomy = {.retained_count = 100, .backlog_bytes = 100000};

static void add_while(bool connected, struct outbox *outbox, enum message_kind kind,
                      const char *topic, const char *payload)
{
    struct message *message =
        message_create(kind, text_format("%s", topic), text_format("%s", payload));
    message->history_topic = kind == MESSAGE_STATE ? text_format("past") : NULL;
    outbox_add(outbox, message, connected, 0);
}

static void add(struct outbox *outbox, enum message_kind kind, const char *topic,
                const char *payload)
{
    add_while(true, outbox, kind, topic, payload);
}

/* Sends and acknowledges all that waits. History is marked with a ~. */
static void assert_delivers(struct outbox *outbox, const char *payloads)
{
    char delivered[200] = "";
    char *end = delivered;
    struct message *message;
    while ((message = outbox_take_next(outbox, 1, true)) != NULL) {
        end += sprintf(end, "%s%s%s", end == delivered ? "" : " ",
                       strcmp(message->topic, "past") == 0 ? "~" : "", message->payload);
        outbox_finish(outbox, message);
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

TEST(a_withdrawn_message_never_leaves_and_takes_no_other_with_it)
{
    struct outbox outbox;
    outbox_init(&outbox, roomy);
    add(&outbox, MESSAGE_PRESENCE, "availability", "online");
    add(&outbox, MESSAGE_PRESENCE, "status", "online");
    add(&outbox, MESSAGE_PRESENCE, "status", "offline");
    outbox_withdraw(&outbox, "status", "online");
    assert_delivers(&outbox, "online offline");
}

TEST(an_acknowledgement_opens_the_window)
{
    struct outbox outbox;
    outbox_init(&outbox, roomy);
    add(&outbox, MESSAGE_RECORD, "result", "a");
    add(&outbox, MESSAGE_RECORD, "result", "b");
    add(&outbox, MESSAGE_RECORD, "result", "c");
    outbox_take_next(&outbox, 2, true)->token = 7;
    outbox_take_next(&outbox, 2, true)->token = 8;
    assert_null(outbox_take_next(&outbox, 2, true));
    assert_null(outbox_find(&outbox, 9));
    assert_string_equal(outbox_find(&outbox, 8)->payload, "b");
    outbox_finish(&outbox, outbox_find(&outbox, 8));
    assert_string_equal(outbox_take_next(&outbox, 2, true)->payload, "c");
    outbox_clear(&outbox);
}

TEST(a_lost_connection_keeps_records_in_request_and_forgets_snapshots)
{
    struct outbox outbox;
    outbox_init(&outbox, roomy);
    add(&outbox, MESSAGE_SNAPSHOT, "state", "sent");
    add(&outbox, MESSAGE_RECORD, "result", "a");
    add(&outbox, MESSAGE_RECORD, "result", "b");
    add(&outbox, MESSAGE_RECORD, "result", "c");
    while (outbox_take_next(&outbox, 3, true) != NULL) {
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
        assert_string_equal(outbox_take_next(&outbox, 2, true)->payload, "response");
        assert_string_equal(outbox_take_next(&outbox, 2, true)->payload, "record");
        outbox_rewind(&outbox);
    }
    assert_delivers(&outbox, "record");
}

TEST(states_of_a_lost_connection_become_history_behind_the_records)
{
    struct outbox outbox;
    outbox_init(&outbox, roomy);
    add(&outbox, MESSAGE_STATE, "state", "1");
    assert_string_equal(outbox_take_next(&outbox, 1, true)->topic, "state");
    add(&outbox, MESSAGE_STATE, "state", "2");
    outbox_rewind(&outbox);
    add_while(false, &outbox, MESSAGE_STATE, "state", "3");
    add_while(false, &outbox, MESSAGE_SNAPSHOT, "settings", "worthless");
    add_while(false, &outbox, MESSAGE_RECORD, "alarm", "on");
    add(&outbox, MESSAGE_STATE, "state", "4");
    assert_delivers(&outbox, "4 on ~1 ~2 ~3");
}

TEST(history_can_be_held_back)
{
    struct outbox outbox;
    outbox_init(&outbox, roomy);
    add_while(false, &outbox, MESSAGE_STATE, "state", "1");
    assert_null(outbox_take_next(&outbox, 1, false));
    assert_delivers(&outbox, "~1");
}

TEST(a_state_that_a_slow_broker_makes_wait_becomes_history)
{
    struct outbox outbox;
    outbox_init(&outbox, (struct outbox_limits){1, 100000});
    add(&outbox, MESSAGE_STATE, "state", "1");
    add(&outbox, MESSAGE_STATE, "state", "2");
    add(&outbox, MESSAGE_STATE, "state", "3");
    assert_delivers(&outbox, "3 ~1 ~2");
}

TEST(a_full_outbox_drops_the_oldest_states_and_only_then_records)
{
    size_t size = message_size(&(struct message){.topic = "past", .payload = "a"});
    struct outbox outbox;
    outbox_init(&outbox, (struct outbox_limits){100, 3 * size});
    add(&outbox, MESSAGE_RECORD, "done", "a");
    add_while(false, &outbox, MESSAGE_STATE, "state", "1");
    add_while(false, &outbox, MESSAGE_STATE, "state", "2");
    add(&outbox, MESSAGE_RECORD, "done", "b");
    assert_delivers(&outbox, "a b ~2");
    for (const char *const *name = (const char *[]){"c", "d", "e", "f", NULL}; *name != NULL;
         name++) {
        add(&outbox, MESSAGE_RECORD, "done", *name);
    }
    assert_delivers(&outbox, "d e f");
    assert_int_equal(outbox.dropped, 2);
}

TEST(only_records_overtake_a_spool_that_is_stuck)
{
    struct outbox outbox;
    outbox_init(&outbox, roomy);
    outbox.lanes[LANE_RECORDS].read_through = outbox.lanes[LANE_HISTORY].read_through =
        NOTHING_READ;
    add(&outbox, MESSAGE_RECORD, "alarm", "on");
    add_while(false, &outbox, MESSAGE_STATE, "state", "1");
    assert_null(outbox_take_next(&outbox, 2, true));
    outbox.spool_is_stuck = true;
    assert_string_equal(outbox_take_next(&outbox, 2, true)->payload, "on");
    assert_null(outbox_take_next(&outbox, 2, true));
    outbox_clear(&outbox);
}

TEST(a_full_outbox_merges_snapshots_and_keeps_online_behind_them)
{
    struct outbox outbox;
    outbox_init(&outbox, (struct outbox_limits){1, 100000});
    add(&outbox, MESSAGE_PRESENCE, "availability", "offline");
    add(&outbox, MESSAGE_SNAPSHOT, "state", "1");
    add(&outbox, MESSAGE_PRESENCE, "availability", "online");
    add(&outbox, MESSAGE_SNAPSHOT, "state", "2");
    assert_delivers(&outbox, "2 online");
}

TEST(a_refused_retained_message_is_tried_again_unless_a_newer_one_replaces_it)
{
    struct outbox outbox;
    outbox_init(&outbox, roomy);
    add(&outbox, MESSAGE_STATE, "state", "1");
    add(&outbox, MESSAGE_PRESENCE, "availability", "online");
    add(&outbox, MESSAGE_SNAPSHOT, "info", "info");
    outbox_refuse(&outbox, outbox_take_next(&outbox, 1, true));
    struct message *online = outbox_take_next(&outbox, 1, true);
    add(&outbox, MESSAGE_PRESENCE, "availability", "offline");
    outbox_refuse(&outbox, online);
    outbox_refuse(&outbox, outbox_take_next(&outbox, 1, true));
    outbox_refuse(&outbox, outbox_take_next(&outbox, 1, true));
    assert_null(outbox_take_next(&outbox, 1, true));

    add(&outbox, MESSAGE_STATE, "state", "2");
    assert_non_null(outbox_refused(&outbox, "state"));
    outbox.retry_before = 1;
    assert_delivers(&outbox, "2 info offline ~1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_refused_retained_message_is_tried_again_unless_a_newer_one_replaces_it),
        cmocka_unit_test(the_present_goes_before_the_backlog),
        cmocka_unit_test(a_withdrawn_message_never_leaves_and_takes_no_other_with_it),
        cmocka_unit_test(an_acknowledgement_opens_the_window),
        cmocka_unit_test(a_lost_connection_keeps_records_in_request_and_forgets_snapshots),
        cmocka_unit_test(a_response_that_keeps_breaking_the_connection_is_given_up),
        cmocka_unit_test(states_of_a_lost_connection_become_history_behind_the_records),
        cmocka_unit_test(history_can_be_held_back),
        cmocka_unit_test(a_state_that_a_slow_broker_makes_wait_becomes_history),
        cmocka_unit_test(a_full_outbox_drops_the_oldest_states_and_only_then_records),
        cmocka_unit_test(only_records_overtake_a_spool_that_is_stuck),
        cmocka_unit_test(a_full_outbox_merges_snapshots_and_keeps_online_behind_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
