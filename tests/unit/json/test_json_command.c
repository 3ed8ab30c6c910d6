#include <stdio.h>
#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/json/command.h"
#include "tests/unit/unit.h"

static struct payload payload_of(const char *text)
{
    return (struct payload){text, strlen(text)};
}

static struct parsed_command set_of(const char *text)
{
    struct parsed_command command;
    struct error error;
    if (!parse_set(&command, payload_of(text), &error)) {
        fail_msg("%s: %s", text, error.message);
    }
    return command;
}

static void assert_refused(bool ok, const struct error *error, const char *cause)
{
    assert_false(ok);
    assert_int_equal(error->code, ERROR_INVALID);
    assert_contains(error->message, cause);
}

static void assert_set_refused(const char *text, const char *cause)
{
    struct parsed_command command;
    struct error error;
    assert_refused(parse_set(&command, payload_of(text), &error), &error, cause);
    parsed_command_free(&command);
}

static void assert_id(const char *text, const char *id)
{
    struct parsed_command command;
    struct error error;
    parse_set(&command, payload_of(text), &error);
    assert_string_equal(command.id != NULL ? command.id : "(none)", id);
    parsed_command_free(&command);
}

static void assert_plain(const char *text, const char *expected)
{
    struct parsed_command command;
    struct error error;
    assert_true(parse_plain(&command, "a/b", payload_of(text), &error));
    assert_int_equal(command.count, 1);
    assert_string_equal(command.assignments[0].name, "a/b");
    assert_int_equal(command.assignments[0].value.kind, VALUE_PLAIN);
    assert_string_equal(command.assignments[0].value.text, expected);
    parsed_command_free(&command);
}

static bool same_dedup_key(const char *command_a, const char *a, const char *command_b,
                           const char *b)
{
    struct parsed_command first;
    struct parsed_command second;
    struct error error;
    assert_true(parse_command(&first, command_a, payload_of(a), &error));
    assert_true(parse_command(&second, command_b, payload_of(b), &error));
    bool same = first.dedup_key != NULL && second.dedup_key != NULL &&
                strcmp(first.dedup_key, second.dedup_key) == 0;
    parsed_command_free(&first);
    parsed_command_free(&second);
    return same;
}

TEST(a_set_is_flattened_in_the_order_given)
{
    struct parsed_command command = set_of("{\"loops\": {\"a\": {\"setpoint\": -40.5, \"alarm\": "
                                           "{\"type\": \"high\"}}, \"b\": {}}, \"light\": true, "
                                           "\"x\": null, \"id\": 1, \"expires_s\": 2.5}");
    const struct assignment *got = command.assignments;
    assert_int_equal(command.count, 4);
    assert_string_equal(got[0].name, "loops/a/setpoint");
    assert_true(got[0].value.kind == VALUE_NUMBER && got[0].value.number == -40.5);
    assert_string_equal(got[1].name, "loops/a/alarm/type");
    assert_int_equal(got[1].value.kind, VALUE_TEXT);
    assert_string_equal(got[1].value.text, "high");
    assert_string_equal(got[2].name, "light");
    assert_true(got[2].value.kind == VALUE_BOOL && got[2].value.flag);
    assert_int_equal(got[3].value.kind, VALUE_NULL);
    assert_int_equal(command.timeout, MILLISECONDS(2500));
    parsed_command_free(&command);
}

TEST(an_empty_key_does_not_vanish_from_the_path)
{
    struct parsed_command command = set_of("{\"\": {\"light\": true}}");
    assert_string_equal(command.assignments[0].name, "/light");
    parsed_command_free(&command);
}

TEST(a_byte_order_mark_is_skipped)
{
    struct parsed_command command = set_of("\xEF\xBB\xBF{\"light\": true}");
    assert_int_equal(command.count, 1);
    assert_int_equal(command.timeout, REQUEST_DEFAULT_TIMEOUT);
    parsed_command_free(&command);
    assert_plain("\xEF\xBB\xBFON", "ON");
}

TEST(a_malformed_set_is_refused_with_its_cause)
{
    assert_set_refused("{\n  \"light\": tru\n}", "line 2, column 14");
    assert_set_refused("{\"light\": true} x", "end of file expected");
    assert_set_refused("{\"light\": \"\xFF\"}", "unable to decode byte 0xff");
    assert_set_refused("85", "must be a JSON object");
    assert_set_refused("{}", "empty");
    assert_set_refused("{\"id\": 1, \"loops\": {}}", "empty");
    assert_set_refused("{\"light\": true, \"light\": false}", "duplicate object key");
    assert_set_refused("{\"events\": {\"a/b\": 1}}", "events/a/b: a key cannot contain '/'");
    assert_set_refused("{\"events\": [1]}", "events: expected a single value, not an array");
    assert_set_refused("{\"a\":{\"b\":{\"c\":{\"d\":{\"e\":{\"f\":{\"g\":1}}}}}}}",
                       "a/b/c/d/e/f: nested more than 6 deep");
    assert_set_refused("{\"id\": true, \"light\": true}", "id: expected a string or a number");
    assert_set_refused("{\"expires_s\": \"5\", \"light\": true}", "expires_s");
    assert_set_refused("{\"expires_s\": -1, \"light\": true}", "expires_s");
    assert_set_refused("{\"expires_s\": 1e30, \"light\": true}", "expires_s");
}

/* The longest that fits is taken whole; one byte more is refused, never cut. */
static void assert_length_limit(const char *before, int limit, const char *after, const char *cause)
{
    char *fits = text_format("%s%0*d%s", before, limit, 0, after);
    char *too_long = text_format("%s%0*d%s", before, limit + 1, 0, after);
    struct parsed_command command = set_of(fits);
    parsed_command_free(&command);
    assert_set_refused(too_long, cause);
    free(fits);
    free(too_long);
}

TEST(lengths_are_limited)
{
    assert_length_limit("{\"a\": \"", VALUE_TEXT_SIZE - 1, "\"}", "a: the text is longer");
    assert_length_limit("{\"a\": {\"", PATH_SIZE - 3, "\": 1}}", "the path is too long");
    assert_length_limit("{\"a\": 1, \"id\": \"", COMMAND_MAX_ID_LENGTH, "\"}", "id: longer");
    assert_length_limit("{\"a\": 0.", COMMAND_MAX_SIZE - 9, "}", "the limit is 262144");
}

TEST(a_payload_of_nothing_but_brackets_is_refused)
{
    char *brackets = allocate(COMMAND_MAX_SIZE + 1, 1);
    memset(brackets, '[', COMMAND_MAX_SIZE);
    assert_set_refused(brackets, "nested far too deep");
    free(brackets);
}

TEST(a_payload_may_have_256_kib_and_no_more)
{
    char *text = text_format("%-*s", 256 * 1024 + 1, "{\"light\": true}");
    assert_set_refused(text, "the payload has 262145 bytes; the limit is 262144");
    text[strlen(text) - 1] = '\0';
    struct parsed_command command = set_of(text);
    parsed_command_free(&command);
    free(text);
}

TEST(a_path_that_fills_its_buffer_cannot_be_extended)
{
    char *text = text_format("{\"%0*d\": {\"\": 1}}", PATH_SIZE - 1, 0);
    assert_set_refused(text, "the path is too long");
    free(text);
}

TEST(the_number_of_values_is_limited)
{
    char text[16 * COMMAND_MAX_ASSIGNMENTS] = "{";
    char *end = text + 1;
    for (int i = 0; i < COMMAND_MAX_ASSIGNMENTS; i++) {
        end += sprintf(end, "\"%d\":1,", i);
    }
    sprintf(end, "\"last\":1}");
    assert_set_refused(text, "more than 256 values");
}

TEST(an_id_is_kept_as_given)
{
    assert_id("{\"id\": \"7\"}", "\"7\"");
    assert_id("{\"id\": 9007199254740993}", "9007199254740993");
    assert_id("{\"id\": 0.1}", "0.1");
    assert_id("{\"id\": 0.30000000000000004}", "0.30000000000000004");
    assert_id("{\"id\": null}", "(none)");
}

TEST(an_id_survives_a_refusal)
{
    assert_id("{\"id\": 1, \"a\": []}", "1");
    assert_id("{\"id\": 2, \"a\": 1, \"a\": 2}", "2");
    assert_id("{\"expires_s\": false, \"id\": 3}", "3");
}

TEST(a_plain_value_loses_white_space_and_one_pair_of_quotes)
{
    assert_plain(" 85\r\n", "85");
    assert_plain(" \"-40.5\" ", "-40.5");
    assert_plain("'on'", "on");
    assert_plain("\"\"85\"\"", "\"85\"");
    assert_plain("\"85", "\"85");
    assert_plain("\"", "\"");
    assert_plain("  ", "");
}

TEST(a_plain_value_is_not_cut_at_a_nul)
{
    struct parsed_command command;
    struct error error;
    bool ok = parse_plain(&command, "a", (struct payload){"8\0x", 3}, &error);
    assert_refused(ok, &error, "NUL");
    parsed_command_free(&command);
}

TEST(a_command_takes_single_values)
{
    struct parsed_command command;
    struct error error;
    assert_true(parse_command(&command, "v", payload_of("{\"id\":1,\"step\":4}"), &error));
    assert_int_equal(command.count, 1);
    assert_string_equal(command.assignments[0].name, "step");
    parsed_command_free(&command);

    bool ok = parse_command(&command, "v", payload_of("{\"step\": {}}"), &error);
    assert_refused(ok, &error, "step: expected a single value, not an object");
    parsed_command_free(&command);
}

TEST(a_dedup_key_stands_for_command_id_and_arguments)
{
    const char *first = "{\"id\":1,\"a\":1,\"b\":2}";
    assert_true(
        same_dedup_key("v", first, "v", "{\"b\": 2, \"expires_s\": 3, \"a\": 1, \"id\": 1}"));
    assert_false(same_dedup_key("v", first, "w", first));
    assert_false(same_dedup_key("v", first, "v", "{\"id\":\"1\",\"a\":1,\"b\":2}"));
    assert_false(same_dedup_key("v", first, "v", "{\"id\":1,\"a\":1,\"b\":3}"));
    assert_false(same_dedup_key("v", "{}", "v", "{}"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_set_is_flattened_in_the_order_given),
        cmocka_unit_test(an_empty_key_does_not_vanish_from_the_path),
        cmocka_unit_test(a_byte_order_mark_is_skipped),
        cmocka_unit_test(a_malformed_set_is_refused_with_its_cause),
        cmocka_unit_test(lengths_are_limited),
        cmocka_unit_test(a_payload_of_nothing_but_brackets_is_refused),
        cmocka_unit_test(a_payload_may_have_256_kib_and_no_more),
        cmocka_unit_test(a_path_that_fills_its_buffer_cannot_be_extended),
        cmocka_unit_test(the_number_of_values_is_limited),
        cmocka_unit_test(an_id_is_kept_as_given),
        cmocka_unit_test(an_id_survives_a_refusal),
        cmocka_unit_test(a_plain_value_loses_white_space_and_one_pair_of_quotes),
        cmocka_unit_test(a_plain_value_is_not_cut_at_a_nul),
        cmocka_unit_test(a_command_takes_single_values),
        cmocka_unit_test(a_dedup_key_stands_for_command_id_and_arguments),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
