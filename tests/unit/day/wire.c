/* The line between the gateway and the simulator's controllers, a frame at a time. */
#include <string.h>

#include "gateway/bus/transport/rtu_frame.h"
#include "tests/unit/day/actors.h"
#include "tests/unit/day/rules.h"

#define LONGEST_FRAME MILLISECONDS(200)
#define LATEST_REPLY_MS 1500 /* after the time-out */

static nanos transit(const struct oven *oven, size_t characters)
{
    return SECONDS(characters) * oven->manual->character_bits / oven->manual->baud;
}

static void end(struct exchange *exchange, enum outcome outcome, nanos when)
{
    exchange->outcome = outcome;
    exchange->ended = when;
}

static void receive(struct world *world, const struct sim_frame *reply, nanos start)
{
    struct exchange *exchange = world->passage.exchange;
    end(exchange, OUTCOME_CORRUPT, start + transit(world->passage.oven, reply->length));
    if (sim_frame_has_valid_crc(reply)) {
        frame_accept(exchange, reply->bytes, reply->length - CRC_SIZE);
    }
}

static void line_up_fault(struct world *world)
{
    /* A late write could change places with the next, which no controller does to a sequence. */
    const struct errand *errand = world->passage.errand;
    bool is_sequence = errand != NULL && (errand->loads || errand->wishes[0].mask == 0);
    if (world->passage.exchange->function == FUNCTION_WRITE && !is_sequence &&
        happens(world, 0.2)) {
        site_tell(world->passage.oven, "fault apply_late %ld", pick(world, 100, 4000));
        return;
    }
    static const char *const of_reads[] = {"lose", "drop", "corrupt", "exception 4"};
    static const char *const of_writes[] = {"lose", "drop", "corrupt", "ignore", "exception 4"};
    bool is_write = world->passage.exchange->function == FUNCTION_WRITE;
    const char *fault = is_write ? PICK_FROM(world, of_writes) : PICK_FROM(world, of_reads);
    site_tell(world->passage.oven, "fault %s", fault);
}

/* The flag is read once a command, so the gateway cannot know what the panel does after that. */
static bool turned_busy_midway(const struct world *world)
{
    const struct errand *errand = world->passage.errand;
    const struct sim_core *core = world->passage.oven->controller->state;
    return errand != NULL && (errand->writes > 0 || errand->continues_relay) && !core->storing;
}

/* False if the controller does not get the request. */
static bool serve(struct world *world, const struct sim_request *request, bool is_faulty,
                  struct sim_frame *reply)
{
    struct oven *oven = world->passage.oven;
    bool owes_reply = world->late.at > world->now && world->late.address == oven->address;
    if (!oven->controller->powered || owes_reply) {
        sim_controller_miss(oven->controller, request);
        return false;
    }
    if (is_faulty) {
        line_up_fault(world);
    }
    struct sim_exchange exchange = {.request = *request};
    struct sim_response response = sim_controller_serve(oven->controller, &exchange);
    bool is_excused = response.verdict.broken == SIM_WRITE_WHILE_BUSY &&
                      (turned_busy_midway(world) || write_rules_is_blind_stop(world));
    JUDGE(world, RULE_CONTROLLER, response.verdict.broken == SIM_NO_RULE || is_excused,
          "%u: %s: %s", oven->address, sim_rule_name(response.verdict.broken),
          response.verdict.detail);
    *reply = response.frame;
    return reply->length > 0;
}

static void send_and_receive(struct world *world)
{
    struct passage *passage = &world->passage;
    struct sim_frame frame;
    frame.length = frame_build(passage->exchange, frame.bytes);
    sim_frame_append_crc(&frame);
    nanos sent_at = world->now + transit(passage->oven, frame.length);
    nanos reply_at = sent_at + world->turnaround;
    nanos give_up_at = sent_at + world->timeout;

    struct sim_request request = sim_frame_decode(&frame);
    request.earliest = request.seen = world->now;
    request.acknowledged = reply_at + transit(passage->oven, SIM_ACKNOWLEDGEMENT_LENGTH);
    bool is_faulty = happens(world, world->weather.fault_rate);
    bool is_late = is_faulty && world->late.at < world->now && happens(world, 0.25);
    bool replies = serve(world, &request, is_faulty && !is_late, &frame);

    struct late_reply *late = &world->late;
    if (late->at > world->now && late->at < (replies ? reply_at + LONGEST_FRAME : give_up_at)) {
        passage->takes_late_reply = true;
        receive(world, &late->frame, later(late->at, reply_at));
    } else if (replies && !is_late) {
        receive(world, &frame, reply_at);
    } else {
        end(passage->exchange, OUTCOME_SILENCE, give_up_at);
    }
    if (replies && is_late) {
        nanos at = give_up_at + MILLISECONDS(pick(world, 1, LATEST_REPLY_MS));
        *late = (struct late_reply){frame, passage->oven->address, at};
    }
}

void wire_carry(struct world *world)
{
    if (world->now < world->port_back_at) {
        end(world->passage.exchange, OUTCOME_NO_PORT, world->now + MILLISECONDS(1));
    } else if (happens(world, world->weather.fault_rate / 20)) {
        end(world->passage.exchange, OUTCOME_NOISE, world->now + world->timeout);
    } else {
        send_and_receive(world);
    }
}
