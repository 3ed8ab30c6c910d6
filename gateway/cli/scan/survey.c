#include "gateway/cli/scan/survey.h"

#include <assert.h>
#include <string.h>
#include <time.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/bus/transport/line.h"
#include "gateway/cli/terminal.h"

/* What the manuals ask between two polls of one controller. */
#define POLL_SPACING MILLISECONDS(500)

enum {
    ATTEMPTS = 3,
    MAX_READS = 16,
};

/* The reads of one address. Each is made once, however many models ask for it. */
struct inquiry {
    struct survey *survey;
    struct line *line;
    nanos *line_free_at;
    struct responder responder;
    nanos device_free_at;
    bool has_answered;
    bool is_closed; /* to further reads */
    struct exchange reads[MAX_READS];
    size_t read_count;
};

struct setting_name setting_name(const struct line_config *line)
{
    struct setting_name name;
    snprintf(name.text, sizeof name.text, "%d 8%c1", line->baud, line->parity);
    return name;
}

static void sleep_until(nanos instant)
{
    for (nanos left; (left = instant - clock_now()) > 0;) {
        nanosleep(&(struct timespec){left / SECONDS(1), left % SECONDS(1)}, NULL);
    }
}

/* Whatever is heard earns the pause, and a reply that is late gets time to pass. */
static void exchange_in_turn(struct inquiry *inquiry, struct exchange *exchange)
{
    const struct line_config *config = &inquiry->survey->line;
    sleep_until(later(*inquiry->line_free_at, inquiry->device_free_at));
    line_exchange(inquiry->line, exchange);
    nanos pause = line_pause(config);
    if (exchange->outcome == OUTCOME_SILENCE) {
        pause = inquiry->has_answered ? later(pause, config->timeout) : pause - config->timeout;
    }
    *inquiry->line_free_at = exchange->ended + pause;
    inquiry->device_free_at = exchange->ended + POLL_SPACING;
}

/* The line logs the faults of its port itself. */
static void note_failure(struct inquiry *inquiry, enum outcome outcome)
{
    struct survey *survey = inquiry->survey;
    if (outcome == OUTCOME_NOISE) {
        log_error("%s: the line never falls silent; is there another master on it?",
                  survey->line.port);
    }
    survey->has_failed = outcome == OUTCOME_NOISE || line_port_fault(inquiry->line) != NULL;
}

/* An address that has never stirred is asked once, since most of them are empty. */
static void read_with_retries(struct inquiry *inquiry, struct exchange *exchange)
{
    struct survey *survey = inquiry->survey;
    for (int attempt = 0; attempt < ATTEMPTS && !survey->has_failed; attempt++) {
        exchange_in_turn(inquiry, exchange);
        note_failure(inquiry, exchange->outcome);
        if (exchange_was_answered(exchange)) {
            inquiry->has_answered = true;
            inquiry->responder.is_garbled = false;
            return;
        }
        if (exchange->outcome == OUTCOME_ECHO) {
            survey->line.echo = true;
        } else if (exchange->outcome != OUTCOME_SILENCE) {
            inquiry->responder.is_garbled = !inquiry->has_answered;
        } else if (!inquiry->has_answered && !inquiry->responder.is_garbled) {
            return;
        }
    }
}

static bool read_registers(void *context, uint16_t address, uint16_t count, uint16_t *words)
{
    struct inquiry *inquiry = context;
    struct exchange *read = inquiry->reads;
    struct exchange *end = inquiry->reads + inquiry->read_count;
    while (read < end && (read->range.address != address || read->range.count != count)) {
        read++;
    }
    if (read == end) {
        if (inquiry->is_closed || inquiry->survey->has_failed) {
            return false;
        }
        assert(inquiry->read_count < MAX_READS && count <= MAX_EXCHANGE_WORDS);
        inquiry->read_count++;
        *read = (struct exchange){.device = inquiry->responder.address,
                                  .function = FUNCTION_READ,
                                  .range = {address, count}};
        read_with_retries(inquiry, read);
    }
    memcpy(words, read->words, count * sizeof *words);
    return read->outcome == OUTCOME_OK;
}

static bool could_be_there(const struct survey *survey, const struct model *model, unsigned address)
{
    bool has_setting = model->baud == survey->line.baud &&
                       (model->parity == survey->line.parity || !model->line_is_fixed);
    return (survey->only_model == NULL || survey->only_model == model) &&
           address <= model->max_address && (has_setting || !survey->setting_proves_model);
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

/* Once a model fits, the others get only what has been read: it may lack what else they ask. */
static void inquire(struct inquiry *inquiry)
{
    struct survey *survey = inquiry->survey;
    struct responder *responder = &inquiry->responder;
    for (const struct model *const *model = models; *model != NULL; model++) {
        struct sighting sighting;
        if (could_be_there(survey, *model, responder->address) &&
            recognise(*model, (struct probe){inquiry, read_registers}, &sighting)) {
            add_model(responder, *model);
            responder->sighting = sighting;
            inquiry->is_closed = true;
        }
    }
    if (inquiry->has_answered || responder->is_garbled) {
        survey->responders[survey->responder_count++] = *responder;
        survey->recognised_count += responder->model_count > 0;
    }
}

static void show_progress(struct progress *progress, const struct survey *survey, size_t done)
{
    size_t total = 0;
    for (unsigned address = 1; address <= LAST_ADDRESS; address++) {
        total += survey->addresses->has[address];
    }
    char label[PROGRESS_LABEL_SIZE];
    snprintf(label, sizeof label, "scanning%s%s, %zu found",
             survey->line.host == NULL ? " at " : "",
             survey->line.host == NULL ? setting_name(&survey->line).text : "",
             survey->recognised_count);
    progress_show(progress, label, done, total);
}

bool survey_run(struct survey *survey)
{
    struct line *line = line_create(&survey->line);
    struct progress progress = {0};
    nanos line_free_at = LONG_AGO;
    size_t done = 0;
    show_progress(&progress, survey, done);
    for (uint8_t address = 1; address <= LAST_ADDRESS && !survey->has_failed; address++) {
        if (survey->addresses->has[address]) {
            inquire(&(struct inquiry){.survey = survey,
                                      .line = line,
                                      .line_free_at = &line_free_at,
                                      .responder = {.address = address},
                                      .device_free_at = LONG_AGO});
            show_progress(&progress, survey, ++done);
        }
    }
    progress_clear(&progress);
    sleep_until(line_free_at); /* for whoever has the port next */
    line_destroy(line);
    return !survey->has_failed;
}
