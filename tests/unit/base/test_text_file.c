#include <stdlib.h>
#include <unistd.h>

#include "gateway/base/text_file.h"
#include "tests/unit/unit.h"

enum {
    LIMIT = 64
};

/* A string literal with its zero bytes. */
#define BYTES(literal) literal, sizeof(literal) - 1

static void assert_decodes(const char *bytes, size_t size, const char *expected)
{
    struct text_error error;
    char *text = text_decode(bytes, size, LIMIT, &error);
    assert_string_equal(text != NULL ? text : error.message, expected);
    free(text);
}

static void assert_refused(const char *bytes, size_t size, const char *cause)
{
    struct text_error error;
    assert_null(text_decode(bytes, size, LIMIT, &error));
    assert_contains(error.message, cause);
}

TEST(every_unicode_form_gives_the_same_text)
{
    const char *text = "a\u00B0\u20AC\U0001F321";
    assert_decodes(text, strlen(text), text);
    assert_decodes(BYTES("\uFEFFa\u00B0\u20AC\U0001F321"), text);
    assert_decodes(BYTES("\uFEFF\uFEFFa\u00B0\u20AC\U0001F321"), text);
    assert_decodes(BYTES("\xFF\xFE\x61\0\xB0\0\xAC\x20\x3C\xD8\x21\xDF"), text);
    assert_decodes(BYTES("\xFE\xFF\0\x61\0\xB0\x20\xAC\xD8\x3C\xDF\x21"), text);
    assert_decodes(BYTES("\x61\0\xB0\0\xAC\x20\x3C\xD8\x21\xDF"), text);
    assert_decodes(BYTES("\0\x61\0\xB0\x20\xAC\xD8\x3C\xDF\x21"), text);
}

TEST(every_line_end_becomes_a_newline)
{
    assert_decodes(BYTES("a\r\nb\rc\n\r\nd"), "a\nb\nc\n\nd");
    assert_decodes(BYTES("a\0\r\0\n\0b\0"), "a\nb");
}

TEST(padding_is_dropped_but_the_last_line_is_kept_whole)
{
    assert_decodes(BYTES("ab \r\n \t\r\n\r\n\x1A\0\0"), "ab ");
    assert_decodes(BYTES("a\0b\0\n"), "ab");
    assert_decodes(BYTES("a\0b\0\x1A"), "ab");
    assert_decodes(BYTES(" \n"), "");
    assert_decodes(BYTES("\uFEFF"), "");
    assert_decodes(NULL, 0, "");
}

TEST(a_legacy_code_page_is_named_with_its_place)
{
    assert_refused(BYTES("one\r\n\u00E9 \xB0 C"), "legacy code page");
    assert_refused(BYTES("one\r\n\u00E9 \xB0 C"), "line 2, column 3");
}

TEST(malformed_utf8_is_refused)
{
    assert_refused(BYTES("cut \xE2\x82"), "column 5");
    assert_refused(BYTES("overlong \xC0\xAF"), "column 10");
    assert_refused(BYTES("surrogate \xED\xA0\x80"), "column 11");
    assert_refused(BYTES("beyond \xF4\x90\x80\x80"), "column 8");
}

TEST(damaged_utf16_is_refused)
{
    assert_refused(BYTES("a\0\x3C\xD8"), "damaged UTF-16");
    assert_refused(BYTES("a\0\x3C\xD8z\0"), "damaged UTF-16");
    assert_refused(BYTES("a\0\x21\xDF"), "damaged UTF-16");
    assert_refused(BYTES("a\0b"), "damaged UTF-16");
}

TEST(what_is_not_text_is_named)
{
    assert_refused(BYTES("ab\0cd"), "zero byte at line 1, column 3");
    assert_refused(BYTES("PK\3\4\x14"), "spreadsheet");
    assert_refused(BYTES("{\\rtf1"), "RTF");
    assert_refused(BYTES("\xFF\xFE\0\0a\0\0\0"), "UTF-32");
}

TEST(a_file_is_read_up_to_the_limit)
{
    char path[] = "/tmp/test_text_file.XXXXXX";
    int file = mkstemp(path);
    assert_int_equal(write(file, "text\n", 5), 5);
    close(file);
    struct text_error error;
    char *text = text_file_read(path, 5, &error);
    char *too_much = text_file_read(path, 4, &error);
    unlink(path);

    assert_string_equal(text, "text");
    assert_null(too_much);
    assert_contains(error.message, "too large");
    free(text);
}

TEST(what_is_not_a_file_is_named)
{
    struct text_error error;
    assert_null(text_file_read("/", LIMIT, &error));
    assert_contains(error.message, "is a folder");
    assert_null(text_file_read("/nonexistent/file", LIMIT, &error));
    assert_contains(error.message, "No such file");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_unicode_form_gives_the_same_text),
        cmocka_unit_test(every_line_end_becomes_a_newline),
        cmocka_unit_test(padding_is_dropped_but_the_last_line_is_kept_whole),
        cmocka_unit_test(a_legacy_code_page_is_named_with_its_place),
        cmocka_unit_test(malformed_utf8_is_refused),
        cmocka_unit_test(damaged_utf16_is_refused),
        cmocka_unit_test(what_is_not_text_is_named),
        cmocka_unit_test(a_file_is_read_up_to_the_limit),
        cmocka_unit_test(what_is_not_a_file_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
