#include "gateway/base/memory.h"
#include "gateway/mqtt_client/inbox.h"
#include "tests/unit/unit.h"

enum {
    FLOOD = 100,
    PAYLOAD_SIZE = 200000,
};

struct tally {
    size_t deliveries;
    int last_token;
};

static void count(void *context, const struct event *event)
{
    struct tally *tally = context;
    tally->deliveries += event->kind == EVENT_DELIVERY;
    tally->last_token = event->token;
}

static void post_delivery(struct inbox *inbox)
{
    struct bytes payload = {allocate(PAYLOAD_SIZE + 1, 1), PAYLOAD_SIZE};
    inbox_post(inbox, (struct event){.kind = EVENT_DELIVERY, .delivery.payload = payload});
}

TEST(a_flood_costs_commands_but_never_an_acknowledgement)
{
    uv_loop_t loop;
    uv_async_t wakeup;
    struct inbox inbox;
    uv_loop_init(&loop);
    uv_async_init(&loop, &wakeup, NULL);
    inbox_init(&inbox, &wakeup);

    for (int i = 0; i < FLOOD; i++) {
        post_delivery(&inbox);
    }
    inbox_post(&inbox, (struct event){.kind = EVENT_PUBLISHED, .token = 7});
    struct tally tally = {0};
    size_t dropped = inbox_drain(&inbox, count, &tally);
    assert_in_range(dropped, 1, FLOOD - 1);
    assert_int_equal(tally.deliveries + dropped, FLOOD);
    assert_int_equal(tally.last_token, 7);

    post_delivery(&inbox);
    assert_int_equal(inbox_drain(&inbox, count, &tally), 0);

    inbox_destroy(&inbox);
    uv_close((uv_handle_t *)&wakeup, NULL);
    uv_run(&loop, UV_RUN_DEFAULT);
    uv_loop_close(&loop);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_flood_costs_commands_but_never_an_acknowledgement),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
