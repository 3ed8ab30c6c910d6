/* What chamberctl calls live, on a virtual clock. */
#include "gateway/cli/remote/view.h"
#include "tests/unit/unit.h"

#define START SECONDS(1000)
#define START_UTC SECONDS(1800000000) /* 2027-01-15T08:00:00Z */
#define STATE_AT(time) "{\"time\": \"2027-01-15T" time "Z\"}"

enum delivery {
    FRESH,
    REPLAYED,
};

static void hear(struct view *view, const char *subtopic, const char *text, enum delivery delivery,
                 nanos after)
{
    struct view_message message = {
        .chamber = strcmp(subtopic, "status") == 0 ? NULL : "oven",
        .subtopic = subtopic,
        .text = text,
        .json = json_loads(text, 0, NULL),
        .retained = delivery == REPLAYED,
        .arrived = START + after,
        .arrived_utc = START_UTC + after,
    };
    view_take(view, &message);
    json_decref(message.json);
}

static struct view retaining(const char *oven_state)
{
    struct view view = {0};
    view_reset(&view, true, START);
    hear(&view, "state", oven_state, REPLAYED, 0);
    hear(&view, "availability", "online", REPLAYED, 0);
    hear(&view, "status", "online", REPLAYED, 0);
    return view;
}

static enum liveness oven(const struct view *view, nanos after)
{
    return view_liveness(view, view_find(view, "oven"), START + after);
}

TEST(a_recent_state_is_live_until_it_is_15_s_old)
{
    struct view view = retaining(STATE_AT("07:59:55.250"));
    nanos limit = MILLISECONDS(10250);
    assert_int_equal(view_next_change(&view, START), START + limit);
    assert_int_equal(oven(&view, limit - 1), LIVENESS_LIVE);
    assert_int_equal(oven(&view, limit), LIVENESS_UNCONFIRMED);
    assert_int_equal(view_next_change(&view, START + limit), START + SECONDS(15));
    assert_int_equal(oven(&view, SECONDS(15)), LIVENESS_STALE);
    assert_int_equal(view_next_change(&view, START + SECONDS(15)), NEVER);
    view_free(&view);
}

TEST(a_replayed_state_without_a_recent_time_is_never_live)
{
    static const char *const states[] = {
        STATE_AT("07:59:45.000"),
        STATE_AT("08:00:02.001"),
        STATE_AT("08:00:00"),
        "{}",
        "",
        "no",
        "{\"time\": 1800000000}",
        "{\"time\": \"9999-01-15T08:00:00.000Z\"}",
    };
    for (size_t i = 0; i < sizeof states / sizeof *states; i++) {
        struct view view = retaining(states[i]);
        for (int second = 0; second < 60; second++) {
            assert_int_equal(oven(&view, SECONDS(second)),
                             second < 15 ? LIVENESS_UNCONFIRMED : LIVENESS_STALE);
        }
        view_free(&view);
    }
}

TEST(a_new_state_is_live_for_15_s_whatever_the_clocks_say)
{
    struct view view = retaining(STATE_AT("05:00:00.000"));
    hear(&view, "state", STATE_AT("05:00:09.000"), FRESH, SECONDS(9));
    assert_int_equal(oven(&view, SECONDS(24) - 1), LIVENESS_LIVE);
    assert_int_equal(oven(&view, SECONDS(24)), LIVENESS_STALE);
    view_free(&view);
}

TEST(only_a_state_keeps_a_chamber_live)
{
    struct view view = retaining(STATE_AT("08:00:00.000"));
    hear(&view, "availability", "online", FRESH, SECONDS(14));
    hear(&view, "status", "online", FRESH, SECONDS(14));
    hear(&view, "settings", STATE_AT("08:00:14.000"), FRESH, SECONDS(14));
    assert_int_equal(oven(&view, SECONDS(15)), LIVENESS_STALE);
    view_free(&view);
}

TEST(a_cleared_state_is_not_live)
{
    struct view view = retaining(STATE_AT("08:00:00.000"));
    hear(&view, "state", "", FRESH, 0);
    assert_int_equal(oven(&view, 0), LIVENESS_UNCONFIRMED);
    view_free(&view);
}

TEST(both_the_gateway_and_the_chamber_must_say_online)
{
    static const struct {
        const char *subtopic;
        const char *text;
        enum liveness liveness;
    } cases[] = {
        {"status", "offline", LIVENESS_GATEWAY_OFFLINE},
        {"status", "Online", LIVENESS_GATEWAY_OFFLINE},
        {"status", "", LIVENESS_UNREPORTED},
        {"availability", "offline", LIVENESS_CHAMBER_OFFLINE},
        {"availability", "", LIVENESS_UNREPORTED},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct view view = retaining(STATE_AT("08:00:00.000"));
        hear(&view, cases[i].subtopic, cases[i].text, FRESH, 0);
        assert_int_equal(oven(&view, 0), cases[i].liveness);
        view_free(&view);
    }
}

TEST(nothing_is_carried_over_to_the_next_connection)
{
    struct view view = retaining(STATE_AT("08:00:00.000"));
    view_reset(&view, false, START);
    assert_int_equal(oven(&view, 0), LIVENESS_NO_BROKER);
    view_reset(&view, true, START);
    hear(&view, "status", "online", FRESH, 0);
    assert_int_equal(oven(&view, 0), LIVENESS_UNREPORTED);
    hear(&view, "availability", "online", FRESH, 0);
    assert_int_equal(oven(&view, 0), LIVENESS_UNCONFIRMED);
    view_free(&view);
}

TEST(a_closed_view_ignores_other_chambers)
{
    struct view view = {0};
    view_add(&view, "fridge");
    view.has_fixed_chambers = true;
    hear(&view, "availability", "online", REPLAYED, 0);
    assert_null(view_find(&view, "oven"));
    view_free(&view);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_recent_state_is_live_until_it_is_15_s_old),
        cmocka_unit_test(a_replayed_state_without_a_recent_time_is_never_live),
        cmocka_unit_test(a_new_state_is_live_for_15_s_whatever_the_clocks_say),
        cmocka_unit_test(only_a_state_keeps_a_chamber_live),
        cmocka_unit_test(a_cleared_state_is_not_live),
        cmocka_unit_test(both_the_gateway_and_the_chamber_must_say_online),
        cmocka_unit_test(nothing_is_carried_over_to_the_next_connection),
        cmocka_unit_test(a_closed_view_ignores_other_chambers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
