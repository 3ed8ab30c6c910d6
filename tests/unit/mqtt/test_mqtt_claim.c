#include "gateway/mqtt_client/claim.h"
#include "tests/unit/unit.h"

static enum claim_outcome hear(struct claim *claim, const struct claim *other, nanos now)
{
    char text[CLAIM_SIZE];
    return claim_hear(claim, claim_text(other, text), now);
}

TEST(of_two_gateways_exactly_one_loses_and_never_the_one_further_on)
{
    for (int roles = 0; roles < 9; roles++) {
        struct claim a;
        struct claim b;
        claim_init(&a, "pi", 1);
        claim_init(&b, "pi \"2\"", 2);
        a.role = (enum claim_role)(roles / 3);
        b.role = (enum claim_role)(roles % 3);
        assert_int_equal(hear(&a, &b, 0) == CLAIM_LOST, a.role < b.role);
        assert_int_equal(hear(&b, &a, 0) == CLAIM_LOST, a.role >= b.role);
    }
}

TEST(a_rival_that_stands_by_is_reported_until_it_falls_silent)
{
    struct claim a;
    struct claim b;
    char text[MQTT_FAULT_SIZE];
    claim_init(&a, "a", 1);
    claim_init(&b, "b", 2);
    b.role = CLAIM_STANDING_BY;
    assert_int_equal(hear(&a, &b, 0), CLAIM_WON_CONTESTED);
    assert_int_equal(hear(&a, &b, SECONDS(1)), CLAIM_WON);
    assert_true(claim_describe_rival(&a, SECONDS(5), text));
    assert_contains(text, "(b-00000002)");
    assert_false(claim_describe_rival(&a, SECONDS(6), text));
}

TEST(its_own_claim_and_other_text_are_no_rival)
{
    struct claim a;
    claim_init(&a, "a", 1);
    assert_int_equal(claim_hear(&a, "{\"instance\":\"b\",\"role\":\"king\"}", 0), CLAIM_NO_RIVAL);
    assert_int_equal(claim_hear(&a, "", 0), CLAIM_NO_RIVAL);
    assert_false(a.has_heard_itself);
    assert_int_equal(hear(&a, &a, 0), CLAIM_NO_RIVAL);
    assert_true(a.has_heard_itself);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(of_two_gateways_exactly_one_loses_and_never_the_one_further_on),
        cmocka_unit_test(a_rival_that_stands_by_is_reported_until_it_falls_silent),
        cmocka_unit_test(its_own_claim_and_other_text_are_no_rival),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
