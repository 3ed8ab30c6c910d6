/* A message stays one line of text whatever is in it, and a stuck reader holds nobody up. */
#include <assert.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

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

enum {
    FLOOD = 50000, /* lines: more than the queue and the kernel hold together */
    HUNG_AFTER_S = 30,
};

/* The two ends of a child's standard error. */
struct stream {
    int ours;
    int its;
};

static struct stream open_pipe(void)
{
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    return (struct stream){ends[0], ends[1]};
}

static struct stream open_non_blocking_pipe(void)
{
    struct stream stream = open_pipe();
    fcntl(stream.its, F_SETFL, O_NONBLOCK);
    return stream;
}

static struct stream open_socket(void)
{
    int ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    return (struct stream){ends[0], ends[1]};
}

static struct stream open_terminal(void)
{
    int master = posix_openpt(O_RDWR | O_NOCTTY);
    assert_int_equal(unlockpt(master), 0);
    return (struct stream){master, open(ptsname(master), O_RDWR | O_NOCTTY)};
}

/*
 * Linux writes none under a limit of one byte. With a limit of 0, or in a folder that it can write
 * to, QEMU would announce one on the standard error that is being tested.
 */
static void forbid_core_dump(void)
{
    setrlimit(RLIMIT_CORE, &(struct rlimit){1, 1});
    assert_int_equal(chdir("/proc"), 0);
}

/* Runs `scenario` in a child with the writer started. The child is killed if it hangs. */
static pid_t start_child(struct stream stream, void (*scenario)(void))
{
    fflush(NULL);
    pid_t child = fork();
    if (child == 0) {
        alarm(HUNG_AFTER_S);
        forbid_core_dump();
        dup2(stream.its, STDERR_FILENO);
        log_start_writer();
        scenario();
        exit(EXIT_SUCCESS);
    }
    return child;
}

static int wait_for(pid_t child)
{
    int status = 0;
    assert_int_equal(waitpid(child, &status, WUNTRACED), child);
    return status;
}

static void flood(void)
{
    for (int i = 0; i < FLOOD; i++) {
        log_info("line %d %*s.", i, i % 50, "");
    }
}

static void flood_and_pause(void)
{
    flood();
    raise(SIGSTOP);
    log_flush(SECONDS(HUNG_AFTER_S));
    log_info("total %d", (int)log_dropped_lines());
}

static void assert_accounts_for_every_line(struct stream stream)
{
    int flags = fcntl(stream.its, F_GETFL);
    pid_t child = start_child(stream, flood_and_pause);
    assert_true(WIFSTOPPED(wait_for(child))); /* so it got through the flood with no reader */
    assert_int_equal(fcntl(stream.its, F_GETFL), flags);
    kill(child, SIGCONT);

    FILE *log = fdopen(stream.ours, "r");
    char line[200];
    char expected[200];
    long dropped = 0;
    for (long next = 0; next < FLOOD;) {
        assert_non_null(fgets(line, sizeof line, log));
        const char *warning = strstr(line, "Z warning: ");
        if (warning != NULL) {
            assert_contains(line, " dropped because standard error was not being read");
            long gap = strtol(warning + strlen("Z warning: "), NULL, 10);
            dropped += gap;
            next += gap;
        } else {
            snprintf(expected, sizeof expected, "Z info: line %ld %*s.", next, (int)next % 50, "");
            assert_contains(line, expected);
            next++;
        }
    }
    assert_in_range(dropped, 1, FLOOD - 1);
    snprintf(expected, sizeof expected, "info: total %ld", dropped);
    assert_non_null(fgets(line, sizeof line, log));
    assert_contains(line, expected);
    assert_int_equal(wait_for(child), 0);
    fclose(log);
    close(stream.its);
}

TEST(without_a_reader_lines_are_dropped_and_counted_and_the_rest_stay_whole_and_in_order)
{
    assert_accounts_for_every_line(open_pipe());
    assert_accounts_for_every_line(open_non_blocking_pipe());
    assert_accounts_for_every_line(open_socket());
    assert_accounts_for_every_line(open_terminal());
}

static void log_500_lines(void)
{
    for (int i = 1; i <= 500; i++) {
        log_info("line %d", i);
    }
}

static void log_and_fail_an_assertion(void)
{
    log_500_lines();
    assert(getpid() == 0);
}

static void flood_and_fail_an_assertion(void)
{
    flood();
    assert(getpid() == 0);
}

static const char *log_of(void (*scenario)(void), int signal_number)
{
    static char text[65536];
    struct stream stream = open_pipe();
    assert_int_equal(WTERMSIG(wait_for(start_child(stream, scenario))), signal_number);
    close(stream.its);
    ssize_t size = read(stream.ours, text, sizeof text - 1);
    text[size > 0 ? size : 0] = '\0';
    close(stream.ours);
    return text;
}

TEST(the_last_lines_before_an_exit_or_a_failed_assertion_are_written)
{
    assert_int_equal(occurrences(log_of(log_500_lines, 0), "\n"), 500);
    const char *log = log_of(log_and_fail_an_assertion, SIGABRT);
    assert_int_equal(occurrences(log, "\n"), 501);
    assert_contains(strstr(log, "line 500\n"), "assertion failed: getpid() == 0\n");
}

TEST(a_stuck_reader_keeps_the_process_neither_from_exiting_nor_from_aborting)
{
    log_of(flood, 0);
    log_of(flood_and_fail_an_assertion, SIGABRT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_in_any_script_is_untouched),
        cmocka_unit_test(nothing_can_begin_another_line),
        cmocka_unit_test(nothing_can_steer_a_terminal_or_reverse_the_text),
        cmocka_unit_test(what_is_not_utf_8_is_replaced),
        cmocka_unit_test(a_long_message_is_cut_and_says_so_without_half_a_character),
        cmocka_unit_test(
            without_a_reader_lines_are_dropped_and_counted_and_the_rest_stay_whole_and_in_order),
        cmocka_unit_test(the_last_lines_before_an_exit_or_a_failed_assertion_are_written),
        cmocka_unit_test(a_stuck_reader_keeps_the_process_neither_from_exiting_nor_from_aborting),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
