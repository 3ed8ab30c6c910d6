/* With no argument, the short run for CI. With arguments, whole days: see `usage`. */
#include <stdlib.h>

#include "tests/unit/day/day.h"
#include "tests/unit/unit.h"

#define HOUR SECONDS(3600)
#define TRACED_TIME SECONDS(120)

enum {
    SHORT_RUN_SEEDS = 10, /* each mix of models twice */
    ALIGNED_570I_SEED = 55,
};

static const char usage[] =
    "Usage: test_day [FIRST_SEED [LAST_SEED [HOURS]]]\n"
    "Runs each seed for 24 hours. A single seed that breaks a rule is traced up to there.\n";

static void describe(unsigned seed, const struct day_report *report)
{
    printf("seed %u: %s: %lu exchanges (%lu failed), %lu requests (%lu done), %lu profiles, "
           "%lu outages\n",
           seed, report->rig, report->exchanges, report->failed_exchanges, report->requests,
           report->done_requests, report->loaded_profiles, report->outages);
    if (report->broken) {
        printf("  BROKEN at %.3f s: %s: %s\n", (double)report->broken_at / (double)SECONDS(1),
               rule_text(report->rule), report->detail);
    }
    fflush(stdout);
}

TEST(random_plants_break_no_rule_and_give_each_rule_something_to_judge)
{
    unsigned long judged[RULE_COUNT] = {0};
    for (unsigned seed = 1; seed <= SHORT_RUN_SEEDS; seed++) {
        struct day_report report = day_run(&(struct day_setup){seed, .duration = HOUR});
        describe(seed, &report);
        assert_false(report.broken);
        for (size_t i = 0; i < RULE_COUNT; i++) {
            judged[i] += report.judged[i];
        }
    }
    for (enum rule rule = 0; rule < RULE_COUNT; rule++) {
        if (judged[rule] == 0) {
            fail_msg("never judged: %s", rule_text(rule));
        }
    }
}

static void forget_alignment(struct line_config *line, struct chamber_config *chamber)
{
    (void)chamber;
    line->aligned_reads = false;
}

static void forget_bounds(struct line_config *line, struct chamber_config *chamber)
{
    (void)line;
    chamber->equipment.loops[0].max = 1000;
}

static void poll_rarely(struct line_config *line, struct chamber_config *chamber)
{
    (void)line;
    chamber->poll_period = HOUR;
}

/* A driver's tables, free to be spoilt. A line has one model here. */
struct spoilt {
    struct model model;
    struct action_row actions[64];
};

static struct spoilt *spoil(struct chamber_config *chamber)
{
    static struct spoilt spoilt;
    spoilt.model = *chamber->model;
    assert_true(spoilt.model.action_count <= COUNT_OF(spoilt.actions));
    spoilt.model.actions = memcpy(spoilt.actions, chamber->model->actions,
                                  spoilt.model.action_count * sizeof spoilt.actions[0]);
    chamber->model = &spoilt.model;
    return &spoilt;
}

static void shorten_pause(struct line_config *line, struct chamber_config *chamber)
{
    line->gap = MILLISECONDS(200);
    spoil(chamber)->model.pause_ms = 200;
}

static void misread_busy_flag(struct line_config *line, struct chamber_config *chamber)
{
    (void)line;
    spoil(chamber)->model.busy.mask = 0x8000;
}

static void repeat_actions(struct line_config *line, struct chamber_config *chamber)
{
    (void)line;
    struct spoilt *spoilt = spoil(chamber);
    for (size_t i = 0; i < spoilt->model.action_count; i++) {
        spoilt->actions[i].repeatable = true;
    }
}

TEST(a_planted_fault_is_caught_by_the_rule_that_it_breaks)
{
    static const struct {
        void (*sabotage)(struct line_config *line, struct chamber_config *chamber);
        enum rule rule;
    } faults[] = {
        {shorten_pause, RULE_PAUSE},          {forget_alignment, RULE_WINDOW},
        {forget_bounds, RULE_ASKED_FOR},      {poll_rarely, RULE_NO_IDLING},
        {misread_busy_flag, RULE_BUSY_CHECK}, {repeat_actions, RULE_ONCE},
    };
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        struct day_report report = day_run(&(struct day_setup){
            ALIGNED_570I_SEED, .duration = 24 * HOUR, .sabotage = faults[i].sabotage});
        assert_true(report.broken);
        printf("caught after %.0f s: %s\n", (double)report.broken_at / (double)SECONDS(1),
               report.detail);
        assert_string_equal(rule_text(report.rule), rule_text(faults[i].rule));
    }
}

static bool run_days(unsigned first, unsigned last, nanos duration)
{
    bool sound = true;
    for (unsigned seed = first; seed <= last; seed++) {
        struct day_setup setup = {seed, .duration = duration};
        struct day_report report = day_run(&setup);
        if (report.broken && first == last) {
            setup.trace = stdout;
            setup.trace_from = report.broken_at - TRACED_TIME;
            day_run(&setup);
        }
        describe(seed, &report);
        sound &= !report.broken;
    }
    return sound;
}

/* 0 unless it is a number from 1 to a million. */
static unsigned count_in(const char *text)
{
    char *end = NULL;
    unsigned long number = strtoul(text, &end, 10);
    return *end == '\0' && number <= 1000000 ? (unsigned)number : 0;
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_plants_break_no_rule_and_give_each_rule_something_to_judge),
        cmocka_unit_test(a_planted_fault_is_caught_by_the_rule_that_it_breaks),
    };
    if (argc == 1) {
        return cmocka_run_group_tests(tests, NULL, NULL);
    }
    unsigned first = count_in(argv[1]);
    unsigned last = argc > 2 ? count_in(argv[2]) : first;
    unsigned hours = argc > 3 ? count_in(argv[3]) : 24;
    if (argc > 4 || first == 0 || last < first || hours == 0) {
        fputs(usage, stderr);
        return 2;
    }
    return run_days(first, last, hours * HOUR) ? EXIT_SUCCESS : EXIT_FAILURE;
}
