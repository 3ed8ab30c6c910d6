#include "gateway/cli/scan/pass.h"

#include <assert.h>
#include <string.h>
#include <time.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/bus/transport/transports.h"
#include "gateway/cli/terminal.h"

/* What the manuals ask between two polls of one controller. */
#define POLL_SPACING MILLISECONDS(500)

enum {
    ATTEMPTS = 3,
    MAX_READS = 16,
    RESERVED_ADDRESS = 248, /* which no controller can have */
};

/* The reads of one address. Each is made once, however many models ask for it. */
struct address_scan {
    struct scan_pass *pass;
    const struct transport *transport;
    void *endpoint;
    nanos *line_free_at;
    struct responder responder;
    nanos device_free_at;
    bool has_answered;
    bool is_recognised; /* so no further read is made */
    struct exchange reads[MAX_READS];
    size_t read_count;
};

struct text setting_name(const struct line_config *line)
{
    return text_of("%d 8%c1", line->baud, line->parity);
}

static void sleep_until(nanos instant)
{
    for (nanos left; (left = instant - clock_now()) > 0;) {
        nanosleep(&(struct timespec){left / SECONDS(1), (long)(left % SECONDS(1))}, NULL);
    }
}

/*
 * Keeps the pause after any reply. After a time-out the line has been silent long enough, unless
 * the address has answered before: its reply may then be late, and must not meet the next request.
 * What a Modbus gateway's line has carried meanwhile is not known, so there the pause always holds.
 */
static void exchange_in_turn(struct address_scan *scan, struct exchange *exchange)
{
    const struct line_config *config = &scan->pass->line;
    sleep_until(later(*scan->line_free_at, scan->device_free_at));
    scan->transport->exchange(scan->endpoint, exchange);
    nanos pause = line_pause(config);
    if (exchange->outcome == OUTCOME_SILENCE && !config->is_modbus_tcp) {
        pause = scan->has_answered ? later(pause, config->timeout) : pause - config->timeout;
    }
    *scan->line_free_at = exchange->ended + pause;
    scan->device_free_at = exchange->ended + POLL_SPACING;
}

static void note_failure(struct address_scan *scan, enum outcome outcome)
{
    struct scan_pass *pass = scan->pass;
    struct port_status port = scan->transport->status(scan->endpoint);
    if (!port.is_open) {
        log_error("%s: %s", pass->line.port, port.fault);
    } else if (outcome == OUTCOME_NOISE) {
        log_error("%s: the line never falls silent; is there another master on it?",
                  pass->line.port);
    }
    pass->has_failed = outcome == OUTCOME_NOISE || !port.is_open;
}

/* An address that has sent nothing yet is asked only once, since most addresses are empty. */
static void read_with_retries(struct address_scan *scan, struct exchange *exchange)
{
    struct scan_pass *pass = scan->pass;
    for (int attempt = 0; attempt < ATTEMPTS && !pass->has_failed; attempt++) {
        exchange_in_turn(scan, exchange);
        note_failure(scan, exchange->outcome);
        pass->has_heard |= exchange->outcome != OUTCOME_SILENCE || exchange->exception != 0;
        if (exchange_was_answered(exchange)) {
            scan->has_answered = true;
            scan->responder.is_garbled = false;
            return;
        }
        if (exchange->outcome == OUTCOME_ECHO) {
            pass->line.echo = true;
        } else if (exchange->outcome != OUTCOME_SILENCE) {
            scan->responder.is_garbled = !scan->has_answered;
        } else if (!scan->has_answered && !scan->responder.is_garbled) {
            return;
        }
    }
}

static bool read_registers(void *context, uint16_t address, uint16_t count, uint16_t *words)
{
    struct address_scan *scan = context;
    struct exchange *read = scan->reads;
    struct exchange *end = scan->reads + scan->read_count;
    while (read < end && (read->range.address != address || read->range.count != count)) {
        read++;
    }
    if (read == end) {
        if (scan->is_recognised || scan->pass->has_failed) {
            return false;
        }
        assert(scan->read_count < MAX_READS && count <= MAX_EXCHANGE_WORDS);
        scan->read_count++;
        *read = (struct exchange){.device = scan->responder.address,
                                  .function = FUNCTION_READ,
                                  .range = {address, count}};
        read_with_retries(scan, read);
    }
    memcpy(words, read->words, count * sizeof *words);
    return read->outcome == OUTCOME_OK;
}

static bool could_be_there(const struct scan_pass *pass, const struct model *model,
                           unsigned address)
{
    bool has_setting = model->baud == pass->line.baud &&
                       (model->parity == pass->line.parity || !model->line_is_fixed);
    return (pass->only_model == NULL || pass->only_model == model) &&
           address <= model->max_address && (has_setting || !pass->setting_proves_model);
}

static void add_model(struct responder *responder, const struct model *model)
{
    assert(responder->model_count < MAX_LIKE_MODELS);
    size_t at = responder->model_count++;
    for (; at > 0 && responder->models[at - 1]->pause_ms < model->pause_ms; at--) {
        responder->models[at] = responder->models[at - 1];
    }
    responder->models[at] = model;
}

/* Repeats a read that has succeeded, with a unit id that is nobody's. */
static bool answers_to_any_unit(struct address_scan *scan)
{
    for (size_t i = 0; i < scan->read_count; i++) {
        if (scan->reads[i].outcome == OUTCOME_OK) {
            struct exchange read = scan->reads[i];
            read.device = RESERVED_ADDRESS;
            exchange_in_turn(scan, &read);
            return read.outcome == OUTCOME_OK;
        }
    }
    return false;
}

/* Once a model fits, the others are judged on the reads so far: it may lack their other registers.
 */
static void scan_address(struct address_scan *scan)
{
    struct scan_pass *pass = scan->pass;
    struct responder *responder = &scan->responder;
    for (const struct model *const *model = models; *model != NULL; model++) {
        struct sighting sighting;
        if (could_be_there(pass, *model, responder->address) &&
            recognise(*model, (struct probe){scan, read_registers}, &sighting)) {
            add_model(responder, *model);
            responder->sighting = sighting;
            scan->is_recognised = true;
        }
    }
    if (scan->has_answered || responder->is_garbled) {
        pass->responders[pass->responder_count++] = *responder;
        pass->recognised_count += responder->model_count > 0;
    }
    if (pass->line.is_modbus_tcp && scan->is_recognised && pass->recognised_count == 1) {
        pass->ignores_unit = answers_to_any_unit(scan);
    }
}

static void show_progress(struct progress *progress, const struct scan_pass *pass, size_t done)
{
    size_t total = 0;
    for (unsigned address = 1; address <= LAST_ADDRESS; address++) {
        total += pass->addresses->has[address];
    }
    struct text at = pass->line.host == NULL ? text_of(" at %s", setting_name(&pass->line).text)
                                             : (struct text){""};
    progress_show(progress,
                  text_of("%s%sscanning%s, %zu found", pass->label,
                          pass->label[0] != '\0' ? ": " : "", at.text, pass->recognised_count)
                      .text,
                  done, total);
}

bool scan_pass_run(struct scan_pass *pass)
{
    const struct transport *transport = transport_for(&pass->line);
    void *endpoint = transport->create(&pass->line);
    struct progress progress = {0};
    nanos line_free_at = LONG_AGO;
    size_t done = 0;
    show_progress(&progress, pass, done);
    for (uint8_t address = 1; address <= LAST_ADDRESS && !pass->has_failed; address++) {
        if (pass->addresses->has[address] && !pass->ignores_unit) {
            scan_address(&(struct address_scan){.pass = pass,
                                                .transport = transport,
                                                .endpoint = endpoint,
                                                .line_free_at = &line_free_at,
                                                .responder = {.address = address},
                                                .device_free_at = LONG_AGO});
            show_progress(&progress, pass, ++done);
        }
    }
    progress_clear(&progress);
    sleep_until(line_free_at); /* for whoever has the port next */
    transport->destroy(endpoint);
    return !pass->has_failed;
}
