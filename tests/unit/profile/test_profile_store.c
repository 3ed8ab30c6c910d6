/* The profiles in a folder. Each test has one, `profiles`, inside a working directory of its own.
 */
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "gateway/profile/store.h"
#include "tests/unit/profile/profile_bench.h"

static void save(const char *path, const char *name)
{
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fprintf(file,
            "{\"name\": \"%s\", \"steps\": [{\"time\": 1, \"events\": [],"
            "\"setpoints\": {\"loop1\": 5}}]}",
            name);
    fclose(file);
}

static int enter_scratch(void **state)
{
    char *path = strdup("/tmp/chamberd-store-XXXXXX");
    *state = path;
    return path == NULL || mkdtemp(path) == NULL || chdir(path) || mkdir("profiles", 0700);
}

static int remove_entry(const char *path, const struct stat *status __attribute__((unused)),
                        int kind __attribute__((unused)), struct FTW *walk __attribute__((unused)))
{
    return remove(path);
}

static int leave_scratch(void **state)
{
    int failed = chdir("/") || nftw(*state, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
    free(*state);
    return failed;
}

static void assert_reads(const char *name, const char *expected)
{
    struct profile profile;
    struct error error;
    if (!profile_store_read(&profile, "profiles", name, NULL, &error)) {
        fail_msg("%s", error.message);
    }
    assert_string_equal(profile.name, expected);
}

static void assert_refused(const char *name, const char *message)
{
    struct profile profile;
    struct error error;
    assert_false(profile_store_read(&profile, "profiles", name, NULL, &error));
    assert_error(error, ERROR_INVALID, message);
}

static void assert_lists(const char *folder, const char *expected)
{
    json_t *names = profile_store_list(folder);
    char *text = json_dumps(names, JSON_COMPACT);
    assert_string_equal(text, expected);
    free(text);
    json_decref(names);
}

TEST(a_name_works_with_or_without_its_extension)
{
    save("profiles/v1.2.json", "B");
    save("profiles/GALAXY.TXT", "A");
    save("profiles/sheet.Csv", "C");
    assert_lists("profiles/", "[\"GALAXY.TXT\",\"sheet.Csv\",\"v1.2.json\"]");
    assert_reads("GALAXY", "A");
    assert_reads("GALAXY.txt", "A");
    assert_reads("v1.2", "B");
    assert_reads("sheet.Csv", "C");
    assert_refused("v1", "there is no stored profile \"v1\"");
    assert_refused("GALAXY.json", "there is no stored profile");
}

TEST(a_name_that_two_files_answer_to_is_refused)
{
    save("profiles/cycle.json", "A");
    save("profiles/cycle.txt", "B");
    assert_refused("cycle", "could be cycle.json or cycle.txt");
    assert_reads("cycle.txt", "B");
}

TEST(no_name_or_link_reaches_outside_the_folder)
{
    save("outside.json", "OUT");
    save("profiles-old.json", "OUT");
    assert_int_equal(mkdir("profiles/sub", 0700), 0);
    save("profiles/sub/in.json", "IN");
    save("profiles/.hidden.json", "IN");
    assert_int_equal(symlink("../outside.json", "profiles/out.json"), 0);
    assert_int_equal(symlink("../profiles-old.json", "profiles/old.json"), 0);
    assert_int_equal(symlink("sub/in.json", "profiles/latest.json"), 0);
    const char *const names[] = {
        "../outside.json", "sub/in", "sub\\in", ".hidden", "..", "", "a\n"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        assert_refused(names[i], "no folder and no leading dot");
    }
    assert_refused("out.json", "there is no stored profile");
    assert_refused("old", "there is no stored profile");
    assert_reads("latest", "IN");
    assert_lists("profiles", "[\"latest.json\"]");
}

TEST(only_regular_files_with_a_known_extension_are_profiles)
{
    assert_int_equal(mkfifo("profiles/pipe.json", 0600), 0);
    assert_int_equal(mkdir("profiles/folder.json", 0700), 0);
    assert_int_equal(symlink("gone.json", "profiles/dangling.json"), 0);
    save("profiles/notes", "A");
    save("profiles/cycle.json~", "A");
    save("profiles/k\xE4lte.json", "A");
    assert_lists("profiles", "[]");
    const char *const names[] = {"pipe.json", "folder", "dangling", "notes", "cycle.json~"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        assert_refused(names[i], "there is no stored profile");
    }
}

TEST(a_files_size_is_bounded_and_its_mistakes_name_it)
{
    save("profiles/big.json", "A");
    assert_int_equal(truncate("profiles/big.json", PROFILE_MAX_BYTES), 0);
    assert_reads("big", "A");
    assert_int_equal(truncate("profiles/big.json", PROFILE_MAX_BYTES + 1), 0);
    assert_refused("big", "big: the profile is too large");
}

TEST(a_crowded_folder_is_listed_in_part_and_read_by_exact_names)
{
    save("profiles/first.json", "A");
    for (int i = 0; i < 4100; i++) {
        assert_int_equal(link("profiles/first.json", value_text("profiles/%d.json", i).text), 0);
    }
    json_t *names = profile_store_list("profiles");
    assert_int_equal(json_array_size(names), STORE_MAX_LISTED);
    json_decref(names);
    assert_refused("first", "too many to search");
    assert_reads("first.json", "A");
}

TEST(without_a_folder_the_key_is_named)
{
    assert_lists(NULL, "[]");
    assert_lists("missing", "[]");
    struct profile profile;
    struct error error;
    assert_false(profile_store_read(&profile, NULL, "cycle", NULL, &error));
    assert_error(error, ERROR_UNSUPPORTED, "no profile_dir");
    assert_false(profile_store_read(&profile, "missing", "cycle", NULL, &error));
    assert_error(error, ERROR_INVALID, "profile_dir cannot be read");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_name_works_with_or_without_its_extension, enter_scratch,
                                        leave_scratch),
        cmocka_unit_test_setup_teardown(a_name_that_two_files_answer_to_is_refused, enter_scratch,
                                        leave_scratch),
        cmocka_unit_test_setup_teardown(no_name_or_link_reaches_outside_the_folder, enter_scratch,
                                        leave_scratch),
        cmocka_unit_test_setup_teardown(only_regular_files_with_a_known_extension_are_profiles,
                                        enter_scratch, leave_scratch),
        cmocka_unit_test_setup_teardown(a_files_size_is_bounded_and_its_mistakes_name_it,
                                        enter_scratch, leave_scratch),
        cmocka_unit_test_setup_teardown(a_crowded_folder_is_listed_in_part_and_read_by_exact_names,
                                        enter_scratch, leave_scratch),
        cmocka_unit_test_setup_teardown(without_a_folder_the_key_is_named, enter_scratch,
                                        leave_scratch),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
