/* The controller's own file, and both forms as editors and spreadsheets save them. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/unit/profile/profile_bench.h"

#define HEADER "0,1,256,0,17732,20301,8224,8224,8224,2,1.5,0,0,0,0,0,0\n"
#define STEP_1 "0,7680,1,0,0,0,0,0,1,0,-20.5,0,0,0,0,0,0\n"
#define STEP_2 "2,0,1,0,1,1,0,-20.5,1,3,-20.5,0,0,0,0,0,0\n"
#define CLEAN HEADER STEP_1 STEP_2

static const char json[] =
    "{\"name\":\"DEMO\",\"soak_band\":{\"temperature\":1.5},\"steps\":[{\"time\":\"0:30:00\","
    "\"setpoints\":{\"temperature\":-20.5,\"humidity\":0.0,\"product\":0.0},\"events\":["
    "\"chamber\"]},{\"time\":\"2:00:00\",\"guaranteed_soak\":[\"temperature\"],\"wait\":{\"loop\":"
    "\"temperature\",\"value\":-20.5},\"jump\":{\"to\":1,\"count\":3}}]}";

static void assert_bytes_are_demo(const void *bytes, size_t size)
{
    struct bench bench;
    bench_init(&bench);
    if (!profile_from_bytes(&bench.profile, bytes, size, &bench.equipment, &bench.error)) {
        fail_msg("%s", bench.error.message);
    }
    json_t *read = profile_to_json(&bench.profile, &bench.equipment);
    char *text = json_dumps(read, JSON_COMPACT | JSON_REAL_PRECISION(15));
    assert_string_equal(text, json);
    free(text);
    json_decref(read);
}

/* The clean file, with each character of `from` replaced by the text at its place in `to`. */
static void assert_is_demo_with(const char *start, const char *from, const char *const *to)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    fputs(start, out);
    for (const char *at = CLEAN; *at != '\0'; at++) {
        const char *found = strchr(from, *at);
        fputs(found != NULL ? to[found - from] : (char[]){*at, '\0'}, out);
    }
    fclose(out);
    if (size > 0 && text[size - 1] == '"') {
        size--; /* it would have opened another line */
    }
    assert_bytes_are_demo(text, size);
    free(text);
}

#define ASSERT_IS_DEMO_WITH(start, from, ...)                                                      \
    assert_is_demo_with(start, from, (const char *const[]){__VA_ARGS__})

static void assert_is_demo(const char *text)
{
    assert_bytes_are_demo(text, strlen(text));
}

TEST(unused_lines_and_spare_columns_make_no_difference)
{
    assert_is_demo(CLEAN);
    assert_is_demo(CLEAN "8,0,1,0,0,0,0,0,1,0,25.0,0,0,0,0,0,0\nnot even numbers\n\n\n");
    assert_is_demo("0,1,256,0,17732,20301,8224,8224,8224,2,1.5,0,0,0,0\n"
                   "0,7680,1,0,0,0,0,0,1,0,-20.5,0,0,0,0\n"
                   "2.0,0.00,1,0,1,1,0,-20.50,1,3,-20.46,0,0,0,0");
}

TEST(separators_quotes_and_line_ends_make_no_difference)
{
    ASSERT_IS_DEMO_WITH("\xEF\xBB\xBF", "\n", "\r\n");
    ASSERT_IS_DEMO_WITH("", "\n", "\r");
    ASSERT_IS_DEMO_WITH("\n\n", "\n", "\r\r\n");
    ASSERT_IS_DEMO_WITH("", ",", ";");
    ASSERT_IS_DEMO_WITH("sep=;\n", ",.", ";", ",");
    ASSERT_IS_DEMO_WITH("", ",.", "\t", ",");
    ASSERT_IS_DEMO_WITH("", ",\n", " , ", "\u00A0,,\t\n");
    ASSERT_IS_DEMO_WITH("\"", ",.\n", "\",\"", ",", "\"\n\"");
    ASSERT_IS_DEMO_WITH("\"", ",.\n", "\";\"", ",", "\"\n\"");
    ASSERT_IS_DEMO_WITH("\"", "\n", "\"\n\"");
    ASSERT_IS_DEMO_WITH("", "-", "\u2212");
}

TEST(captions_and_empty_rows_above_the_header_are_skipped)
{
    assert_is_demo("Cold test, 2027\n,,,,,,,,,,,,,,,,\nhours,min/s,events\n" CLEAN);
}

TEST(both_forms_are_read_from_utf_16)
{
    const char *const forms[] = {CLEAN, json};
    for (size_t form = 0; form < 2; form++) {
        uint8_t bytes[1024] = {0xFF, 0xFE};
        size_t length = strlen(forms[form]);
        for (size_t i = 0; i < length; i++) {
            bytes[2 + 2 * i] = (uint8_t)forms[form][i];
        }
        assert_bytes_are_demo(bytes, 2 + 2 * length);
    }
}

TEST(what_is_ambiguous_or_damaged_is_refused_with_its_place)
{
    static const char *const cases[][2] = {
        {"hello", "neither JSON nor a controller's lines"},
        {"PK\3\4", "is a ZIP archive"},
        {"0,1,256\n", "line 1 has 3 columns; a controller's profile file has 15 or 17"},
        {STEP_1 STEP_2, "line 1: header: name: character 1 has the code 0"},
        {HEADER STEP_1, "ends at line 2, after 1 of the 2 steps"},
        {HEADER STEP_1 "2,0,1,0,1,1,0,-20.5,1,3,-2", "line 3, which is step 2, has 11 columns"},
        {HEADER ",,,,,,,,,,,,,,,,\n" STEP_1 STEP_2, "line 2, which is step 1, has 0 columns"},
        {HEADER "0,7680,1,0,0,0,0,0,1,0,-20,5,0,0,0,0,0,0", "a decimal comma between commas"},
        {"0,1,256,0,17732,20301,8224,8224,8224,1,0,0,0,0,0\n"
         "2,0,1,0,1,1,0,-20,5,1,3,-20,5,0,0,0,0",
         "has 17 columns where the header has 15"},
        {HEADER "0;7.680;1;0;0;0;0;0;1;0;5;0;0;0;0;0;0",
         "line 2, column 2: \"7.680\" may have three decimals or a thousands separator"},
        {HEADER "0,0,1,0,0,0,0,0,1,0,'1,250',0,0,0,0,0,0", "column 11: \"1,250\" may have"},
        {HEADER "0,0,1,0,0,0,0,0,1,0,25 °C,0,0,0,0,0,0", "column 11: \"25 °C\" is not a plain"},
        {HEADER "0,0,1,0,0,0,0,0,1,0,,0,0,0,0,0,0", "line 2, column 11 is empty"},
        {"," HEADER, "line 1, column 1 is empty"},
        {HEADER "0,0,1,0,0,0,0,0,1,0,0.000000000000000000000000000000001e35,0,0,0,0,0,0",
         "...\" is not a plain number"},
        {HEADER "1.5,0,1,0,0,0,0,0,1,0,5,0,0,0,0,0,0", "column 1: \"1.5\" is not a whole number"},
        {HEADER "65537,0,1,0,0,0,0,0,1,0,5,0,0,0,0,0,0", "from 0 to 65535"},
        {HEADER "0,0,1,0,0,0,0,0,1,0,3276.8,0,0,0,0,0,0", "which holds -3276.8 to 3276.7"},
        {HEADER "\n0,0,1,0,0,1,1,0,1,0,5,0,0,0,0,0,0", "line 3: step 1: wait: there are 2 waits"},
        {HEADER STEP_1 "1000,0,1,0,0,0,0,0,1,0,5,0,0,0,0,0,0", "longer than an EZT-570i allows"},
    };
    struct bench bench;
    bench_init(&bench);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(bench_load(&bench, cases[i][0]));
        assert_contains(bench.error.message, cases[i][1]);
    }
}

/* A header up to its bands, for one step; and a step up to its value to wait for. */
#define BANDS "0,1,256,0,17732,20301,8224,8224,8224,1,"
#define NO_WAIT "\n0,7680,1,0,0,0,0,"
#define WAIT "\n0,7680,1,0,0,1,0,"

TEST(two_decimal_commas_in_each_line_are_not_taken_for_spare_columns)
{
    static const char *const cases[][2] = {
        {BANDS "1,5,2,5,0,0,0" NO_WAIT "0,1,0,20,5,50,5,0,0,0", "line 1"},
        {BANDS "0,0,0,0,0,0,0" NO_WAIT "0,1,0,25,0,50,0,0,0,0", "line 2"},
        {BANDS "0,0,0,0,0,0,0" NO_WAIT "0,1,0,-0,5,0,0,0,0,0", "line 2"},
        {BANDS "0,00,0,00,0,0,0" NO_WAIT "0,1,0,20,50,45,00,0,0,0", "line 2"},
        {BANDS "1,500,2,000,0,0,0" NO_WAIT "0,1,0,20,500,45,000,0,0,0", "line 1"},
        {BANDS "0,0,0,0,0,0,0" NO_WAIT "0,1,0,20,25,45,5,0,0,0", "line 2"},
        {BANDS "0,0,0,0,0,0,0" NO_WAIT "0,1,0,20,30,40,50,5,60,5", "line 2"},
        {BANDS "0,0,0,0,0,0,0" WAIT "20,1,1,0,20,1,0,0,0,0", "line 2"},
        {BANDS "0,0,0,0,0,0,0" WAIT "20,0,1,0,20,0,0,0,0,0", "line 2"},
        {BANDS "0,0,0,0,0,0,0" WAIT "0,1,1,0,0,1,0,0,0,0", "line 2"},
        {BANDS "0,0,0,0,0,0,0" NO_WAIT "20,1,1,0,20,1,0,0,0,0", "line 2"},
        {BANDS "0,0,0,0,0,0,'0'" NO_WAIT "'0','1','0',20,5,50,5,0,0,'0',,", "line 2"},
    };
    struct bench bench;
    bench_init(&bench);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(bench_load(&bench, cases[i][0]));
        assert_contains(bench.error.message, cases[i][1]);
        assert_contains(bench.error.message, "may be 17 columns, or 15 with two decimal commas");
    }
}

TEST(bare_decimal_commas_are_refused_in_any_number)
{
    struct bench bench;
    bench_init(&bench);
    for (int spares = 0; spares <= 2; spares += 2) {
        for (int commas = 1; commas <= 5; commas++) {
            char tail[32];
            char text[160];
            snprintf(tail, sizeof tail, "%.*s%.*s", 4 * commas - 1, "1,5,1,5,1,5,1,5,1,5",
                     2 * (5 - commas + spares), ",0,0,0,0,0,0");
            snprintf(text, sizeof text, BANDS "%s" NO_WAIT "0,1,0,%s", tail, tail);
            assert_false(bench_load(&bench, text));
            assert_contains(bench.error.message, "decimal comma");
        }
    }
}

/* As a spreadsheet saves a controller's file again: without the ".0". */
TEST(seventeen_whole_numbers_are_read_where_no_decimal_comma_could_change_them)
{
    static const struct {
        const char *text;
        double setpoints[2];
    } cases[] = {
        {BANDS "2,0,0,0,0,0,0" NO_WAIT "0,1,0,-40,0,0,0,0,0,0", {-40, 0}},
        {BANDS "0,0,0,0,0,0,0" NO_WAIT "0,1,0,25,50,30,0,0,0,0", {25, 50}},
        {BANDS "0,0,0,0,0,0,0" NO_WAIT "0,1,3,85,85,0,0,0,0,0", {85, 85}},
        {BANDS "0,0,0,0,0,0,0" WAIT "-5,1,0,-5,0,0,0,0,0,0", {-5, 0}},
        {BANDS "2,5,0,0,0,0,0" NO_WAIT "0,1,0,25.0,5,0,0,0,0,0", {25, 5}},
        {BANDS "2,5,0,0,0,0,0" NO_WAIT "0,1,0,\"25,5\",5,0,0,0,0,0", {25.5, 5}},
        {BANDS "0,0,0,0,0,0,0" NO_WAIT "0,1,0,\"25\",\"5\",0,0,0,0,0", {25, 5}},
        {BANDS "0,0,0,0,0,0,0\n0;7680;1;0;0;0;0;0;1;0;25;5;0;0;0;0;0", {25, 5}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct profile profile;
        struct error error;
        if (!profile_from_text(&profile, cases[i].text, NULL, &error)) {
            fail_msg("case %zu: %s", i, error.message);
        }
        assert_memory_equal(profile.steps[0].setpoints, cases[i].setpoints, 2 * sizeof(double));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(unused_lines_and_spare_columns_make_no_difference),
        cmocka_unit_test(separators_quotes_and_line_ends_make_no_difference),
        cmocka_unit_test(captions_and_empty_rows_above_the_header_are_skipped),
        cmocka_unit_test(both_forms_are_read_from_utf_16),
        cmocka_unit_test(what_is_ambiguous_or_damaged_is_refused_with_its_place),
        cmocka_unit_test(two_decimal_commas_in_each_line_are_not_taken_for_spare_columns),
        cmocka_unit_test(bare_decimal_commas_are_refused_in_any_number),
        cmocka_unit_test(seventeen_whole_numbers_are_read_where_no_decimal_comma_could_change_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
