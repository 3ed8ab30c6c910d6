#include "tests/unit/rig/simulation.h"

#include <stdlib.h>

#include "drivers/simulator/commands.h"
#include "gateway/base/memory.h"
#include "gateway/bus/transport/rtu_frame.h"
#include "tests/unit/unit.h"

enum {
    CLOCK_AT_START = 1797843600
};

struct simulation {
    struct sim_line line;
    const struct line_config *config;
    sim_time now;
    struct sim_frame heard;
    struct sim_text answer;
};

static void ignore_exchange(void *context, const struct sim_exchange *exchange)
{
    (void)context;
    (void)exchange;
}

static void on_violation(void *context, const struct sim_request *request,
                         const struct sim_verdict *verdict)
{
    (void)context;
    fail_msg("%s at register %u: %s", sim_rule_name(verdict->broken), request->first,
             verdict->detail);
}

struct simulation *simulation_create(const struct line_config *line, nanos now)
{
    struct simulation *simulation = allocate(1, sizeof *simulation);
    simulation->config = line;
    simulation->now = now;
    sim_line_init(&simulation->line, line->baud, MILLISECONDS(10),
                  (struct sim_observer){ignore_exchange, on_violation, simulation}, now);
    return simulation;
}

void simulation_destroy(struct simulation *simulation)
{
    sim_line_release(&simulation->line);
    free(simulation);
}

void simulation_add(struct simulation *simulation, uint8_t address, const char *model,
                    const char *keys)
{
    struct sim_text *error = &simulation->answer;
    struct sim_controller *controller = sim_line_add(
        &simulation->line, address, sim_model_named(model, error), CLOCK_AT_START, error);
    char *copy = text_format("%s", keys);
    for (char *rest = copy; rest != NULL && rest[0] != '\0';) {
        char *value = strsep(&rest, ",");
        const char *key = strsep(&value, "=");
        assert_true(controller->model->behaviour->configure(controller->state, key, value, error));
    }
    free(copy);
}

static void step_to(struct simulation *simulation, sim_time time)
{
    simulation->now = sim_later(simulation->now, time);
    sim_line_receive(&simulation->line, NULL, 0, simulation->now, simulation->now);
    struct sim_frame bytes = sim_line_advance(&simulation->line, simulation->now);
    sim_frame_append(&simulation->heard, &bytes);
}

static void run_until(struct simulation *simulation, sim_time time)
{
    while (sim_line_deadline(&simulation->line) < time) {
        step_to(simulation, sim_line_deadline(&simulation->line));
    }
    step_to(simulation, time);
}

const char *simulation_command(struct simulation *simulation, const char *command, nanos now)
{
    run_until(simulation, now);
    char *words = text_format("%s", command);
    simulation->answer = (struct sim_text){0};
    sim_command_run(&simulation->line, words, simulation->now, &simulation->answer);
    free(words);
    const char *answer = simulation->answer.chars;
    if (strncmp(answer, "ok", 2) != 0) {
        fail_msg("%s: %s", command, answer);
    }
    return answer + strspn(answer, "ok ");
}

void simulation_serve(struct simulation *simulation, struct exchange *exchange, nanos now)
{
    run_until(simulation, now);
    uint8_t request[FRAME_SIZE];
    size_t length = frame_build(exchange, request);
    frame_append_crc(request, length);
    simulation->heard.length = 0;
    sim_line_receive(&simulation->line, request, length + CRC_SIZE, now, now);
    while (simulation->line.wire.count > 0) {
        step_to(simulation, sim_line_deadline(&simulation->line));
    }
    const struct sim_frame *reply = &simulation->heard;
    exchange->ended = reply->length > 0 ? simulation->now : now + simulation->config->timeout;
    if (reply->length == 0) {
        exchange->outcome = OUTCOME_SILENCE;
    } else if (!sim_frame_has_valid_crc(reply)) {
        exchange->outcome = OUTCOME_CORRUPT;
    } else {
        frame_accept(exchange, reply->bytes, reply->length - CRC_SIZE);
    }
}
