/* What each path gives, from a real plant on the virtual clock. */
#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/frontends/http/routes.h"
#include "gateway/frontends/http/trend.h"
#include "tests/unit/rig/lab.h"

static struct lab lab;
static char *body;

static void open_lab(void)
{
    lab_open(&lab, NULL, NULL);
    plant_subscribe(lab.plant, &trend_subscriber, NULL);
}

/* Leaves the text in `body`. A chamber that is `leaving` is removed after the first part. */
static unsigned receive(struct response response, const struct chamber *leaving)
{
    free(body);
    body = response.text;
    if (response.document.write_part != NULL) {
        size_t size = 0;
        FILE *out = open_memstream(&body, &size);
        while (response.document.write_part(&response.document, clock_now(), out)) {
            if (leaving != NULL) {
                plant_remove_chamber(leaving);
                leaving = NULL;
            }
        }
        fclose(out);
    }
    return response.status;
}

static void assert_get(const char *path, unsigned status, const char *part)
{
    assert_int_equal(receive(routes_answer(lab.plant, path, NULL, clock_now()), NULL), status);
    assert_contains(body, part);
}

static void assert_listed(size_t count)
{
    json_t *status = json_loads(body, 0, NULL);
    assert_non_null(status);
    assert_int_equal(json_array_size(json_object_get(status, "chambers")), count);
    json_decref(status);
}

TEST(each_path_gives_its_content_or_says_what_there_is)
{
    open_lab();
    lab_add(&lab, "oven", 1);
    assert_get("/healthz", 200, "ok\n");
    assert_get("/readyz", 200, "ok\n");
    assert_get("/api/status", 200, "\"online\":true,\"quality\":\"good\",\"active_alarms\":[]");
    assert_get("/api/chambers/oven/state", 200, "\"value\":23.0");
    assert_get("/api/chambers/oven/settings", 200, "\"limit_high\":");
    assert_get("/api/chambers/oven/trend", 200, "\"step_s\":5,");
    assert_get("/api/chambers/oven", 404, "NAME/state");
    assert_get("/api/chambers/oven/states", 404, "NAME/state");
    assert_get("/api/chambers/ove/state", 404, "no chamber has that name");
    assert_get("", 404, "/metrics");
    struct response page = routes_answer(lab.plant, "/", NULL, clock_now());
    assert_string_equal(page.asset->name, "index.html");
    assert_int_equal(
        receive(routes_answer(lab.plant, "/api/chambers/oven/trend", "1y", clock_now()), NULL),
        400);
    assert_contains(body, "one of 15m, 3h, 24h");
    lab_close(&lab);
}

TEST(the_first_answer_after_a_stall_has_no_old_value)
{
    static const struct {
        const char *path;
        unsigned status;
        const char *part;
    } answers[] = {
        {"/readyz", 503, "oven is stale: its live values could not be read in time\n"},
        {"/api/status", 200, "\"online\":true,\"quality\":\"stale\""},
        {"/api/chambers/oven/state", 200, "\"value\":null"},
        {"/metrics", 200, "chamberd_point_value gauge\n# HELP"},
    };
    for (size_t i = 0; i < COUNT_OF(answers); i++) {
        open_lab();
        lab_add(&lab, "oven", 1);
        lab_stall(SECONDS(60));
        assert_get(answers[i].path, answers[i].status, answers[i].part);
        lab_close(&lab);
    }
}

TEST(an_alarm_that_cannot_be_read_never_looks_cleared)
{
    open_lab();
    lab_add(&lab, "oven", 1);
    lab_add(&lab, "calm", 2);
    lab_tell("1 alarm door_open on");
    lab_run(&lab, SECONDS(5));
    assert_get("/metrics", 200, "chamberd_chamber_alarms{chamber=\"calm\"} 0\n");
    lab_tell("1 off");
    lab_tell("2 off");
    for (int round = 0; round < 2; round++) {
        lab_run(&lab, SECONDS(round == 0 ? 7 : 60));
        assert_get("/api/status", 200,
                   round == 0 ? "\"stale\",\"active_alarms\":[\"door_open\"]"
                              : "\"offline\",\"active_alarms\":[\"door_open\"]");
        assert_get("/metrics", 200, "gauge\nchamberd_chamber_alarms{chamber=\"oven\"} 1\n# HELP");
        assert_contains(body, "{chamber=\"oven\",path=\"alarms\",flag=\"door_open\"} 1\n");
        assert_null(strstr(body, "chamberd_point_value{"));
        assert_null(strstr(body, "chamberd_point_choice{"));
    }
    assert_get("/api/chambers/oven/state", 503, "\"code\":\"offline\"");
    assert_get("/readyz", 503, "oven is offline\ncalm is offline\n");
    lab_close(&lab);
}

TEST(chambers_come_and_go_even_while_a_document_is_being_sent)
{
    open_lab();
    assert_get("/api/status", 200, "");
    assert_listed(0);
    assert_get("/metrics", 200, "# TYPE chamberd_point_flag gauge\n");
    const struct chamber *first = lab_add(&lab, "a", 1);
    const struct chamber *second = lab_add(&lab, "b", 2);
    lab_add(&lab, "c", 3);
    assert_get("/api/chambers/b/trend", 200, "23.0");

    receive(routes_answer(lab.plant, "/api/status", NULL, clock_now()), second);
    assert_listed(2);
    assert_get("/api/chambers/b/trend", 404, "no chamber has that name");
    receive(routes_answer(lab.plant, "/metrics", NULL, clock_now()), first);
    assert_contains(body, "chamberd_chamber_info{chamber=\"c\",");
    assert_null(strstr(body, "chamberd_chamber_online{chamber=\"a\"}"));
    lab_close(&lab);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_path_gives_its_content_or_says_what_there_is),
        cmocka_unit_test(the_first_answer_after_a_stall_has_no_old_value),
        cmocka_unit_test(an_alarm_that_cannot_be_read_never_looks_cleared),
        cmocka_unit_test(chambers_come_and_go_even_while_a_document_is_being_sent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
