#include <stdlib.h>

#include "gateway/json/messages.h"
#include "tests/unit/unit.h"

#define BAD "\xEF\xBF\xBD"

static void assert_text(const char *bytes, const char *expected)
{
    json_t *text = encode_text(bytes);
    assert_string_equal(json_string_value(text), expected);
    json_decref(text);
}

static void assert_dump(json_t *form, const char *expected)
{
    char *text = encode_line(form);
    assert_string_equal(text, expected);
    free(text);
}

static void assert_result(const struct result *result, const char *id, const char *after_time)
{
    struct result named = *result;
    named.id = id;
    char *text = encode_result_text(&named, 0);
    assert_string_equal(text + strlen("{\"time\":\"2026-12-21T09:41:07.250Z\","), after_time);
    free(text);
}

TEST(valid_text_is_untouched)
{
    const char *text = "a\x7F \xC2\xB0 \xE2\x82\xAC \xF0\x9F\x94\xA5 \xF4\x8F\xBF\xBF";
    assert_text(text, text);
}

TEST(each_invalid_byte_is_replaced)
{
    assert_text("\xB0x\xFF", BAD "x" BAD);
    assert_text("cut \xE2\x82", "cut " BAD BAD);
    assert_text("overlong \xC0\xAF", "overlong " BAD BAD);
    assert_text("surrogate \xED\xA0\x80", "surrogate " BAD BAD BAD);
    assert_text("beyond \xF4\x90\x80\x80", "beyond " BAD BAD BAD BAD);
}

TEST(a_path_is_a_place_in_the_tree)
{
    json_t *tree = encode_object();
    tree_put(tree, "a/b/c", json_true());
    tree_put(tree, "a/d", json_null());
    assert_true(json_is_true(tree_get(tree, "a/b/c")));
    assert_null(tree_get(tree, "a/x/c"));
    assert_dump(tree, "{\"a\":{\"b\":{\"c\":true},\"d\":null}}");
}

TEST(numbers_have_no_stray_digits_and_counts_no_point)
{
    const struct value values[] = {
        {.kind = VALUE_NUMBER, .number = 23.6},
        {.kind = VALUE_NUMBER, .number = 40},
        {.kind = VALUE_NUMBER, .number = 40, .whole = true},
        {.kind = VALUE_NULL},
    };
    json_t *list = encode_array();
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        json_array_append_new(list, encode_value(&values[i]));
    }
    assert_dump(list, "[23.6,40.0,40,null]");
}

TEST(a_result_lists_what_was_written_by_path)
{
    struct sender sender = {.source = "mqtt"};
    struct written written = {.path = "events/purge", .value = value_bool(true)};
    struct result result = {&sender, NULL, "set", NULL, &written, 1, .repeated = true};
    assert_result(&result, "0.30000000000000004",
                  "\"id\":0.30000000000000004,\"command\":\"set\",\"source\":\"mqtt\",\"ok\":true,"
                  "\"repeated\":true,\"values\":{\"events/purge\":true}}");
}

TEST(a_failed_result_lists_values_only_if_some_were_written)
{
    struct sender sender = {.source = "mqtt"};
    struct written written = {.path = "light", .value = value_bool(true)};
    struct error error = {.code = ERROR_OFFLINE, .message = "\"\n\xC3"};
    struct result result = {&sender, NULL, "set", &error, &written, 0, .repeated = false};
    assert_result(&result, NULL,
                  "\"id\":null,\"command\":\"set\",\"source\":\"mqtt\",\"ok\":false,"
                  "\"error\":{\"code\":\"offline\",\"message\":\"\\\"\\n" BAD "\"}}");
    result.value_count = 1;
    char *text = encode_result_text(&result, 0);
    assert_contains(text, "\"ok\":false,\"values\":{\"light\":true}");
    free(text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(valid_text_is_untouched),
        cmocka_unit_test(each_invalid_byte_is_replaced),
        cmocka_unit_test(a_path_is_a_place_in_the_tree),
        cmocka_unit_test(numbers_have_no_stray_digits_and_counts_no_point),
        cmocka_unit_test(a_result_lists_what_was_written_by_path),
        cmocka_unit_test(a_failed_result_lists_values_only_if_some_were_written),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
