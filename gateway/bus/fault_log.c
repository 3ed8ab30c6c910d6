#include "gateway/bus/fault_log.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "gateway/base/log.h"

enum {
    /* A fault that comes and goes then counts as one fault, not as one for each failure. */
    SUCCESSES_TO_END_A_FAULT = 50,
};

/* For the port, and for each controller. */
static const struct rate line_rate = {.burst = 6, .refill = 1, .period = SECONDS(600)};

static const char *advice(const struct line_config *line, enum outcome outcome)
{
    static const char *const texts[OUTCOME_COUNT] = {
        [OUTCOME_EXCEPTION] = "check the model and what is fitted, or try aligned_reads",
        [OUTCOME_SILENCE] = "no reply; check its power, address, parity and wiring",
        [OUTCOME_CORRUPT] = "a damaged reply; check termination, shielding and parity",
        [OUTCOME_MISMATCH] = "a reply to another request; check timeout_ms and for a second master",
        [OUTCOME_ECHO] = "our own request back; set \"echo\": true for this adapter",
        [OUTCOME_NOISE] = "no silence to send it in; check biasing and for a second master",
    };
    if (outcome == OUTCOME_ECHO && line->echo) {
        return "a reply without an echo before it; remove \"echo\" for this adapter";
    }
    return texts[outcome];
}

/* NULL where the advice for a serial line holds. */
static const char *modbus_tcp_advice(const struct exchange *exchange)
{
    if (exchange->outcome == OUTCOME_SILENCE && exchange->exception == GATEWAY_HAS_NO_PATH) {
        return "no reply, says the Modbus gateway (exception 0A); it has no route to this address";
    }
    if (exchange->outcome == OUTCOME_SILENCE && exchange->exception == GATEWAY_GOT_NO_REPLY) {
        return "no reply, says the Modbus gateway (exception 0B); check the controller's power, "
               "address, parity and wiring";
    }
    static const char *const texts[OUTCOME_COUNT] = {
        [OUTCOME_SILENCE] = "no reply; check its power and address, and timeout_ms",
        [OUTCOME_CORRUPT] =
            "bytes that are no Modbus-TCP frame; a device server in raw mode needs tcp://",
    };
    return texts[exchange->outcome];
}

void fault_describe(const struct line_config *line, const struct exchange *exchange,
                    const struct port_status *port, char text[FAULT_TEXT_SIZE])
{
    if (!port->is_open) {
        snprintf(text, FAULT_TEXT_SIZE, "%.115s: %s", line->port, port->fault);
        return;
    }
    char exception[32] = "";
    if (exchange->outcome == OUTCOME_EXCEPTION) {
        snprintf(exception, sizeof exception, "exception %u; ", exchange->exception);
    }
    const char *own_advice = line->is_modbus_tcp ? modbus_tcp_advice(exchange) : NULL;
    snprintf(text, FAULT_TEXT_SIZE, "address %u: function %u on registers %u-%u got %s%s",
             exchange->device, exchange->function, exchange->range.address,
             range_end(exchange->range) - 1, exception,
             own_advice != NULL ? own_advice : advice(line, exchange->outcome));
}

/* The end of a fault is logged only if the fault was. */
static enum log_level end_fault(struct log_limit *failures)
{
    return log_limit_end(failures) ? LOG_LEVEL_INFO : LOG_LEVEL_DEBUG;
}

static void log_failure(enum log_level level, const struct fault_log *log, uint64_t failures,
                        const struct exchange *exchange, const struct port_status *port)
{
    char text[FAULT_TEXT_SIZE];
    fault_describe(log->line, exchange, port, text);
    if (failures == 1) {
        log_line(level, "%s: %s", log->line->name, text);
    } else {
        log_line(level, "%s: %s (failure %" PRIu64 ")", log->line->name, text, failures);
    }
}

static void note_port(struct fault_log *log, const struct exchange *exchange,
                      const struct port_status *port)
{
    if (!port->is_open) {
        bool has_new_cause = strcmp(port->fault, log->logged_port_fault) != 0;
        if (log_limit_take(&log->port, line_rate, has_new_cause, exchange->ended)) {
            memcpy(log->logged_port_fault, port->fault, sizeof log->logged_port_fault);
            log_failure(LOG_LEVEL_ERROR, log, log->port.count, exchange, port);
        }
    } else if (!log->has_begun || log->port.count > 0) {
        log_line(log->has_begun ? end_fault(&log->port) : LOG_LEVEL_INFO, "%s: opened %s",
                 log->line->name, log->line->port);
    }
    log->has_begun = true;
}

static void note_success(struct fault_log *log, uint8_t address)
{
    struct device_faults *device = &log->devices[address];
    uint64_t failures = device->failures.count;
    if (failures > 0 && ++device->successes == SUCCESSES_TO_END_A_FAULT) {
        device->logged_outcomes = 0;
        log_line(end_fault(&device->failures),
                 "%s: address %u answers reliably again, after %" PRIu64 " failure%s",
                 log->line->name, address, failures, failures == 1 ? "" : "s");
    }
}

static void note_failure(struct fault_log *log, const struct exchange *exchange,
                         const struct port_status *port)
{
    struct device_faults *device = &log->devices[exchange->device];
    unsigned outcome = 1U << exchange->outcome;
    bool gets_a_line = log_limit_take(&device->failures, line_rate,
                                      (device->logged_outcomes & outcome) == 0, exchange->ended);
    device->logged_outcomes |= gets_a_line ? outcome : 0;
    device->successes = 0;
    log_failure(gets_a_line ? LOG_LEVEL_WARNING : LOG_LEVEL_DEBUG, log, device->failures.count,
                exchange, port);
}

void fault_log_note(struct fault_log *log, const struct exchange *exchange,
                    const struct port_status *port)
{
    note_port(log, exchange, port);
    if (exchange->outcome == OUTCOME_OK) {
        note_success(log, exchange->device);
    } else if (port->is_open) { /* a closed port is not the controller's fault */
        note_failure(log, exchange, port);
    }
}
