#include "tests/unit/simulator/sim_chamber.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    THURSDAY_2010_11_04_10_29_32 = 1288866572
};

/* cmocka runs one test at a time, and each begins with new_chamber(). */
static struct sim_line line;
static sim_time now;
static uint16_t first_word_read;

struct sim_controller *controller(void)
{
    return &line.controllers[0];
}

void new_chamber(const char *spec)
{
    char copy[128];
    char *rest = copy;
    struct sim_text error = {0};
    snprintf(copy, sizeof copy, "%s", spec);
    sim_line_release(&line);
    now = 0;
    sim_line_init(&line, 9600, 0, (struct sim_observer){0}, now);
    const struct sim_model *model = sim_model_named(strsep(&rest, ","), &error);
    assert_non_null(sim_line_add(&line, 1, model, THURSDAY_2010_11_04_10_29_32, &error));
    while (rest != NULL) {
        char *value = strsep(&rest, ",");
        const char *key = strsep(&value, "=");
        assert_true(model->behaviour->configure(controller()->state, key, value, &error));
    }
}

void pass(double seconds)
{
    sim_time end = now + (sim_time)(seconds * (double)SIM_SECOND);
    while (now < end) {
        now = end - now > SIM_SECOND ? now + SIM_SECOND : end;
        sim_controller_advance(controller(), now);
    }
}

const char *answer_to(const char *text)
{
    static struct sim_text answer;
    char words[128];
    answer = (struct sim_text){0};
    snprintf(words, sizeof words, "1 %s", text);
    sim_command_run(&line, words, now, &answer);
    return answer.chars;
}

long command(const char *text)
{
    const char *answer = answer_to(text);
    assert_memory_equal(answer, "ok", 2);
    return strtol(answer + 2, NULL, 10);
}

static const char *serve(struct sim_request request)
{
    request.earliest = request.seen = request.acknowledged = now;
    struct sim_exchange exchange = {.request = request};
    struct sim_response response = sim_controller_serve(controller(), &exchange);
    first_word_read = (uint16_t)(response.frame.bytes[3] << 8 | response.frame.bytes[4]);
    if (response.verdict.broken != SIM_NO_RULE) {
        return sim_rule_name(response.verdict.broken);
    }
    if (exchange.outcome == SIM_DONE) {
        return "done";
    }
    return exchange.outcome == SIM_IGNORED ? "ignored" : "failed";
}

const char *try_read(int first, int count)
{
    return serve(
        (struct sim_request){.function = 3, .first = (uint16_t)first, .count = (uint16_t)count});
}

int get(int address)
{
    assert_string_equal(try_read(address, 1), "done");
    return (int16_t)first_word_read;
}

static const char *try_function(uint8_t function, int first, const int *words, size_t count)
{
    struct sim_request request = {.function = function,
                                  .first = (uint16_t)first,
                                  .count = (uint16_t)count,
                                  .value_count = count};
    for (size_t i = 0; i < count; i++) {
        request.values[i] = (uint16_t)words[i];
    }
    return serve(request);
}

const char *try_write(int address, int value)
{
    return try_function(6, address, &value, 1);
}

const char *try_words(int first, const int *words, size_t count)
{
    return try_function(16, first, words, count);
}
