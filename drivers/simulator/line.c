#include "drivers/simulator/line.h"

enum {
    FRAME_GAP_BITS = 28, /* how the manuals count 3.5 characters */
};

#define TICK (20 * SIM_MS)
/* Any further behind, and the master may rightly have given up on the reply. */
#define TOLERABLE_LAG (20 * SIM_MS)
#define UNFINISHED_FRAME_TIMEOUT (500 * SIM_MS)

void sim_line_init(struct sim_line *line, long baud, sim_time turnaround,
                   struct sim_observer observer, sim_time now)
{
    *line = (struct sim_line){
        .observer = observer,
        .turnaround = turnaround,
        .baud = baud,
        .next_tick = now,
        .quiet_at = now,
        .reply_end = SIM_LONG_AGO,
    };
}

void sim_line_release(struct sim_line *line)
{
    for (size_t i = 0; i < line->controller_count; i++) {
        sim_controller_release(&line->controllers[i]);
    }
}

struct sim_controller *sim_line_find(struct sim_line *line, long address)
{
    for (size_t i = 0; i < line->controller_count; i++) {
        if (line->controllers[i].address == address) {
            return &line->controllers[i];
        }
    }
    return NULL;
}

static bool can_share_a_line(const struct sim_model *one, const struct sim_model *other)
{
    return one->baud == other->baud && one->character_bits == other->character_bits;
}

static void take_settings(struct sim_line *line, const struct sim_model *model)
{
    long baud = line->baud != 0 ? line->baud : model->baud;
    line->frame_gap = FRAME_GAP_BITS * SIM_SECOND / baud;
    line->wire.character = model->character_bits * SIM_SECOND / baud;
}

struct sim_controller *sim_line_add(struct sim_line *line, uint8_t address,
                                    const struct sim_model *model, time_t clock,
                                    struct sim_text *error)
{
    struct sim_controller *controller = &line->controllers[line->controller_count];
    if (sim_line_find(line, address) != NULL) {
        sim_say(error, "address %u is used twice", address);
    } else if (address > model->highest_address) {
        sim_say(error, "an %s has addresses up to %d", model->name, model->highest_address);
    } else if (line->controller_count > 0 && !can_share_a_line(model, line->controllers[0].model)) {
        sim_say(error, "an %s and an %s have different line settings", model->name,
                line->controllers[0].model->name);
    } else if (line->controller_count == SIM_MAX_CONTROLLERS) {
        sim_say(error, "a line takes at most %d controllers", SIM_MAX_CONTROLLERS);
    } else if (!sim_controller_init(controller, address, model, clock, line->quiet_at)) {
        sim_say(error, "out of memory");
    } else {
        take_settings(line, model);
        line->controller_count++;
        return controller;
    }
    return NULL;
}

void sim_line_make_lenient(struct sim_line *line)
{
    for (size_t i = 0; i < line->controller_count; i++) {
        struct sim_core *core = line->controllers[i].state;
        core->lenient = true;
    }
}

static void report(const struct sim_line *line, const struct sim_request *request,
                   const struct sim_verdict *verdict)
{
    if (verdict->broken != SIM_NO_RULE) {
        line->observer.violation(line->observer.context, request, verdict);
    }
}

static void record(const struct sim_line *line, const struct sim_exchange *exchange)
{
    line->observer.exchange(line->observer.context, exchange);
}

/* The master may have lost track of which reply is whose. */
static void excuse_master(struct sim_line *line)
{
    for (size_t i = 0; i < line->wire.count; i++) {
        line->wire.bursts[i].excused = true;
    }
    line->excuse_next = true;
}

static void excuse_own_lag(struct sim_line *line, sim_time now)
{
    if (now - sim_wire_next_due(&line->wire) > TOLERABLE_LAG) {
        excuse_master(line);
    }
}

static bool collides(struct sim_line *line, const struct sim_request *request)
{
    const struct sim_burst *obstacle = sim_wire_obstacle(&line->wire, request->seen);
    if (obstacle == NULL) {
        return false;
    }
    if (!obstacle->excused) {
        struct sim_verdict verdict = {0};
        sim_blame(&verdict, SIM_TALKED_OVER, "sent before controller %u had finished its reply",
                  obstacle->exchange.request.address);
        report(line, request, &verdict);
    }
    excuse_master(line);
    return true;
}

static void judge_pause(const struct sim_line *line, const struct sim_request *request)
{
    sim_time needed = 0;
    for (size_t i = 0; i < line->controller_count; i++) {
        needed = sim_later(needed, line->frame_gap + line->controllers[i].model->recovery);
    }
    sim_time pause = request->seen - line->reply_end;
    if (pause < needed) {
        struct sim_verdict verdict = {0};
        sim_blame(&verdict, SIM_TOO_SOON, "sent %.1f ms after a reply; this line needs %.1f ms",
                  1000 * sim_seconds(pause), 1000 * sim_seconds(needed));
        report(line, request, &verdict);
    }
}

static void judge_traffic(const struct sim_line *line, struct sim_controller *controller,
                          const struct sim_request *request)
{
    struct sim_verdict verdict = {0};
    if (request->address == 0) {
        sim_blame(&verdict, SIM_BROADCAST, "address 0 is a broadcast");
    } else if (controller != NULL) {
        sim_controller_count(controller, request, &verdict);
    }
    report(line, request, &verdict);
}

/* SIM_DONE if the request gets through to its controller, and otherwise why not. */
static enum sim_outcome deliver(struct sim_line *line, struct sim_controller *controller,
                                const struct sim_request *request)
{
    judge_traffic(line, controller, request);
    if (collides(line, request)) {
        return SIM_COLLIDED;
    }
    judge_pause(line, request);
    if (controller == NULL) {
        return SIM_ABSENT;
    }
    if (!controller->powered) {
        sim_controller_miss(controller, request);
        return SIM_POWERED_OFF;
    }
    const struct sim_core *core = controller->state;
    bool deaf = !core->lenient &&
                request->seen < line->reply_end + line->frame_gap + controller->model->recovery;
    return deaf || sim_wire_holds_reply_from(&line->wire, request->address) ? SIM_UNHEARD
                                                                            : SIM_DONE;
}

static void send_reply(struct sim_line *line, const struct sim_exchange *exchange,
                       const struct sim_response *response, sim_time start)
{
    const struct sim_request *request = &exchange->request;
    bool disturbed = response->delay > 0 || response->noisy || line->wire.count > 0 ||
                     request->seen - request->earliest > TICK + TOLERABLE_LAG;
    struct sim_burst burst = {
        .frame = response->frame,
        .start = start + response->delay,
        .is_reply = true,
        .late = response->delay > 0,
        .excused = line->excuse_next,
        .exchange = *exchange,
    };
    line->excuse_next = false;
    if (!sim_wire_add(&line->wire, &burst)) {
        record(line, exchange);
    }
    if (disturbed) {
        excuse_master(line);
    }
}

static void send_echo(struct sim_line *line, sim_time now)
{
    struct sim_burst burst = {.frame = line->input, .start = now, .excused = true};
    sim_wire_add(&line->wire, &burst);
}

static void handle_request(struct sim_line *line, sim_time now)
{
    sim_time transit = sim_wire_duration(&line->wire, line->input.length);
    sim_time reply_start = sim_later(line->input_seen + transit, now) + line->turnaround;
    struct sim_exchange exchange = {.request = sim_frame_decode(&line->input)};
    struct sim_request *request = &exchange.request;
    request->earliest = line->input_earliest;
    request->seen = line->input_seen;
    request->acknowledged =
        reply_start + sim_wire_duration(&line->wire, SIM_ACKNOWLEDGEMENT_LENGTH);

    struct sim_controller *controller = sim_line_find(line, request->address);
    struct sim_response response = {0};
    exchange.outcome = deliver(line, controller, request);
    if (exchange.outcome == SIM_DONE) {
        response = sim_controller_serve(controller, &exchange);
        report(line, request, &response.verdict);
    }
    if (line->echo) {
        send_echo(line, now);
    }
    if (response.frame.length > 0) {
        send_reply(line, &exchange, &response, reply_start);
    } else {
        record(line, &exchange);
    }
}

static void discard_input(struct sim_line *line, const char *reason)
{
    if (!line->new_master) {
        struct sim_request request = {.address = line->input.bytes[0], .seen = line->input_seen};
        struct sim_verdict verdict = {0};
        sim_blame(&verdict, SIM_BAD_FRAME, "%zu bytes %s", line->input.length, reason);
        report(line, &request, &verdict);
    }
    line->input.length = 0;
    line->new_master = false;
}

/* Returns false if the frame is damaged, and with it whatever was read behind it. */
static bool receive_byte(struct sim_line *line, uint8_t byte, sim_time now)
{
    if (line->input.length == 0) {
        line->input_earliest = line->quiet_at;
        line->input_seen = now;
    }
    line->input.bytes[line->input.length++] = byte;
    if (!sim_frame_is_complete(&line->input)) {
        return true;
    }
    if (!sim_frame_has_valid_crc(&line->input)) {
        discard_input(line, "with a wrong CRC");
        return false;
    }
    handle_request(line, now);
    line->input.length = 0;
    line->new_master = false;
    return true;
}

void sim_line_receive(struct sim_line *line, const uint8_t *bytes, size_t length, sim_time before,
                      sim_time after)
{
    excuse_own_lag(line, after);
    bool intact = true;
    for (size_t i = 0; i < length && intact; i++) {
        intact = receive_byte(line, bytes[i], after);
    }
    if (line->input.length > 0 && before - line->input_seen > UNFINISHED_FRAME_TIMEOUT) {
        discard_input(line, "that do not make a frame");
    }
    line->quiet_at = before;
}

static void finish_burst(struct sim_line *line, sim_time now)
{
    struct sim_burst *burst = &line->wire.bursts[0];
    if (burst->is_reply) {
        burst->exchange.replied = true;
        burst->exchange.reply_end = now;
        line->reply_end = burst->excused ? SIM_LONG_AGO : now;
        record(line, &burst->exchange);
    }
    sim_wire_remove_first(&line->wire);
}

struct sim_frame sim_line_advance(struct sim_line *line, sim_time now)
{
    if (now >= line->next_tick) {
        for (size_t i = 0; i < line->controller_count; i++) {
            sim_controller_advance(&line->controllers[i], now);
        }
        line->next_tick = now + TICK;
    }
    struct sim_frame due;
    excuse_own_lag(line, now);
    if (sim_wire_take(&line->wire, now, &due)) {
        finish_burst(line, now);
    }
    return due;
}

sim_time sim_line_deadline(const struct sim_line *line)
{
    sim_time due = sim_wire_next_due(&line->wire);
    return due < line->next_tick ? due : line->next_tick;
}

void sim_line_hang_up(struct sim_line *line)
{
    for (; line->wire.count > 0; sim_wire_remove_first(&line->wire)) {
        if (line->wire.bursts[0].is_reply) {
            record(line, &line->wire.bursts[0].exchange);
        }
    }
    for (size_t i = 0; i < line->controller_count; i++) {
        line->controllers[i].request_count = 0;
    }
    line->input.length = 0;
    line->reply_end = SIM_LONG_AGO;
    line->excuse_next = true;
    line->new_master = true;
}
