/* Whatever a client or a controller puts into a message, it stays one line of text. */
#include "gateway/base/log.h"
#include "tests/unit/rig/log_capture.h"

static const char *logged(const char *text)
{
    log_capture_begin();
    log_info("%s", text);
    return strstr(log_capture_end(), " info: ") + strlen(" info: ");
}

TEST(text_in_any_script_is_untouched)
{
    assert_string_equal(logged("85 \u00B0C %s \u6E29\u5EA6 \U0001F321"),
                        "85 \u00B0C %s \u6E29\u5EA6 \U0001F321\n");
}

TEST(nothing_can_begin_another_line)
{
    assert_string_equal(logged("a\nb\rc\vd\xC2\x85z\u2028z\u2029"), "a?b?c?d?z?z?\n");
}

TEST(nothing_can_steer_a_terminal_or_reverse_the_text)
{
    assert_string_equal(logged("\x1B[2J \xC2\x9BJ \x9BJ \x7F\b"), "?[2J ?J ?J ??\n");
    assert_string_equal(logged("\xE2\x80\xAExyz\xE2\x80\xAC \xE2\x81\xA7x\xE2\x81\xA9"),
                        "?xyz? ?x?\n");
}

TEST(what_is_not_utf_8_is_replaced)
{
    assert_string_equal(logged("\xFF \xC0\x8A \xED\xA0\x80 \xF4\x90\x80\x80 \xEF\xBF\xBF \xE2\x82"),
                        "? ?? ??? ???? ? ??\n");
}

TEST(a_long_message_is_cut_and_says_so_without_half_a_character)
{
    char text[2000] = "x";
    for (size_t length = 1; length + 2 < sizeof text; length += 2) {
        memcpy(text + length, "\u00B0", sizeof "\u00B0");
    }
    const char *line = logged(text);
    assert_int_equal(strlen(line), 1024);
    assert_contains(line, "\u00B0?...\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_in_any_script_is_untouched),
        cmocka_unit_test(nothing_can_begin_another_line),
        cmocka_unit_test(nothing_can_steer_a_terminal_or_reverse_the_text),
        cmocka_unit_test(what_is_not_utf_8_is_replaced),
        cmocka_unit_test(a_long_message_is_cut_and_says_so_without_half_a_character),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
