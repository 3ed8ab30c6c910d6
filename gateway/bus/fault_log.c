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

static const char *cause_text(enum cause cause)
{
    switch (cause) {
    case CAUSE_DAMAGE:
        return "a damaged reply; check termination and shielding, and for two controllers "
               "with this address";
    case CAUSE_DAMAGE_AT_ONE_ADDRESS:
        return "damaged replies while other addresses answer well; check for "
               "two controllers with this address, then its parity and cable";
    case CAUSE_GARBAGE:
        return "bytes that are no Modbus frame; check baud and parity, A and B, and for two "
               "controllers with this address";
    case CAUSE_STUCK_LEVEL:
        return "only bytes 00 and FF; check for swapped A and B, bias, baud and parity";
    case CAUSE_INVERTED:
        return "a reply with its bits inverted; swap A and B";
    case CAUSE_LEADING_BYTE:
        return "a byte 00 or FF before a good reply; check the line's bias resistors";
    case CAUSE_START_LOST:
        return "a reply without its first bytes; check that the adapter switches to receiving in "
               "time";
    case CAUSE_END_LOST:
        return "a reply that stops short; check the RS-485 direction control";
    case CAUSE_LATE_REPLY:
        return "a late reply to an earlier request; raise timeout_ms";
    case CAUSE_TEXT:
        return "text instead of Modbus; check for a login prompt or a serial console (getty)";
    case CAUSE_MODEM_COMMAND:
        return "a modem's AT command; keep ModemManager off this line";
    case CAUSE_OTHER_SERVICE:
        return "a message from an SSH or HTTP server; check the TCP port";
    case CAUSE_TELNET:
        return "Telnet codes; set the device server to raw TCP, not Telnet or RFC 2217";
    case CAUSE_MODBUS_ASCII:
        return "a Modbus ASCII frame; set the far end to Modbus RTU";
    case CAUSE_MODBUS_TCP:
        return "a Modbus-TCP frame; write modbus-tcp:// in the port, or set the server to raw TCP";
    case CAUSE_FOREIGN_REPLY:
        return "a reply to a request that we did not send; check for a second master";
    case CAUSE_FOREIGN_REQUEST:
        return "a request that we did not send; there is a second master";
    case CAUSE_SHARED_ADDRESS:
        return "two replies to one request; two controllers have this address";
    case CAUSE_UNKNOWN:
        break;
    }
    return "a damaged reply; check termination, shielding and parity";
}

static const char *exception_advice(const struct exchange *exchange)
{
    switch (exchange->exception) {
    case 1:
        return "it does not know this function; check the model";
    case 2:
        return "it lacks one of these registers; check the model and what is fitted";
    case 3:
        return exchange->function == FUNCTION_READ ? "it refuses this read; check the model"
                                                   : "it does not accept the value";
    case 4:
        return "the controller has a fault of its own; look at its panel";
    case 5:
    case 6:
        return "the controller is busy; if that lasts, look at its panel";
    case 10:
        return "a Modbus gateway on the way has no route to this address; check its settings";
    case 11:
        return "a Modbus gateway on the way got no reply; check the controller's power and "
               "address, and that gateway's baud and parity";
    default:
        return "an unusual code; check what has this address";
    }
}

static const char *modbus_tcp_failure_text(const struct exchange *exchange)
{
    if (exchange->outcome == OUTCOME_CORRUPT) {
        return "bytes that are no whole Modbus-TCP frame; check the TCP port, and use tcp:// for a "
               "device server in raw mode";
    }
    if (exchange->outcome == OUTCOME_MISMATCH) {
        return "a reply that does not fit the request; check a Modbus gateway's time-out, and its "
               "line for a second master";
    }
    switch (exchange->exception) {
    case GATEWAY_HAS_NO_PATH:
        return "no reply, says the Modbus gateway (exception 0A); it has no route to this address";
    case GATEWAY_GOT_NO_REPLY:
        return "no reply, says the Modbus gateway (exception 0B); check the controller's power, "
               "address, parity and wiring";
    default:
        return "no reply from the Modbus-TCP server; check the address and timeout_ms";
    }
}

/* What the exchange got, and what to check. */
static const char *failure_text(const struct line_config *line, const struct exchange *exchange)
{
    if (exchange->outcome == OUTCOME_EXCEPTION) {
        return exception_advice(exchange);
    }
    if (line->is_modbus_tcp) {
        return modbus_tcp_failure_text(exchange);
    }
    if (exchange->outcome == OUTCOME_ECHO) {
        return line->echo ? "a reply without an echo before it; remove \"echo\" for this adapter"
                          : "our own request back; set \"echo\": true for this adapter";
    }
    if (exchange->outcome == OUTCOME_NOISE) {
        return exchange->overheard > CAUSE_LATE_REPLY
                   ? cause_text(exchange->overheard)
                   : "no silence to send it in; check biasing and for a second master";
    }
    if (exchange->outcome == OUTCOME_SILENCE && exchange->cause == CAUSE_UNKNOWN) {
        return "no reply; check its power, address, parity and wiring";
    }
    return cause_text(exchange->cause);
}

/* Advice that holds only with some settings. */
static const char *further_advice(const struct line_config *line, const struct exchange *exchange,
                                  enum cause cause)
{
    if (cause == CAUSE_FOREIGN_REPLY || cause == CAUSE_SHARED_ADDRESS) {
        return line->host != NULL ? ", or the device server has a second client" : "";
    }
    bool may_lack_bytes =
        exchange->outcome != OUTCOME_ECHO &&
        (cause == CAUSE_GARBAGE || cause == CAUSE_START_LOST || cause == CAUSE_END_LOST);
    if (may_lack_bytes && line->host == NULL) {
        return "; or another program reads from the port, such as a getty or ModemManager";
    }
    if (may_lack_bytes && cause == CAUSE_END_LOST) {
        return "; or the device server holds bytes back";
    }
    if (exchange->outcome == OUTCOME_SILENCE && cause == CAUSE_UNKNOWN && line->host != NULL &&
        !line->is_modbus_tcp) {
        return ", and that the device server is in raw TCP mode with the line's baud and parity; a "
               "Modbus-TCP server needs modbus-tcp://";
    }
    bool refuses_range = exchange->outcome == OUTCOME_EXCEPTION && cause == CAUSE_UNKNOWN &&
                         (exchange->exception == 2 || exchange->exception == 3) &&
                         exchange->function == FUNCTION_READ && exchange->range.count > 1;
    return refuses_range && !line->aligned_reads ? ", or try aligned_reads" : "";
}

/* A late reply is not news, since its request has been logged as a failure. */
static bool has_overheard(const struct exchange *exchange)
{
    return exchange->overheard > CAUSE_LATE_REPLY && exchange->shared_address == 0;
}

static void describe_overheard(const struct line_config *line, const struct exchange *exchange,
                               char text[FAULT_TEXT_SIZE])
{
    snprintf(text, FAULT_TEXT_SIZE, "between exchanges came %s%s", cause_text(exchange->overheard),
             further_advice(line, exchange, exchange->overheard));
}

bool fault_describe(const struct line_config *line, const struct exchange *exchange,
                    const struct port_status *port, char text[FAULT_TEXT_SIZE])
{
    if (!port->is_open) {
        /* A server of another kind says something, and hangs up. */
        bool has_spoken = exchange->cause > CAUSE_LATE_REPLY;
        snprintf(text, FAULT_TEXT_SIZE, "%.115s: %s", line->port,
                 has_spoken ? cause_text(exchange->cause) : port->fault);
    } else if (exchange->shared_address != 0) {
        snprintf(text, FAULT_TEXT_SIZE, "address %u: %s%s; it stays offline until only one answers",
                 exchange->shared_address, cause_text(CAUSE_SHARED_ADDRESS),
                 further_advice(line, exchange, CAUSE_SHARED_ADDRESS));
    } else if (exchange->outcome != OUTCOME_OK) {
        char prefix[32] = "";
        if (exchange->outcome == OUTCOME_EXCEPTION) {
            snprintf(prefix, sizeof prefix, "exception %u; ", exchange->exception);
        } else if (exchange->outcome == OUTCOME_SILENCE && exchange->cause != CAUSE_UNKNOWN) {
            snprintf(prefix, sizeof prefix, "no reply, but earlier ");
        }
        snprintf(text, FAULT_TEXT_SIZE, "address %u: function %u on registers %u-%u got %s%s%s",
                 exchange->device, exchange->function, exchange->range.address,
                 range_end(exchange->range) - 1, prefix, failure_text(line, exchange),
                 further_advice(line, exchange, exchange->cause));
    } else if (has_overheard(exchange)) {
        describe_overheard(line, exchange, text);
    } else {
        return false;
    }
    return true;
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
        device->logged_kinds = 0;
        log_line(end_fault(&device->failures),
                 "%s: address %u answers reliably again, after %" PRIu64 " failure%s",
                 log->line->name, address, failures, failures == 1 ? "" : "s");
    }
}

/* One bit for each outcome, cause and exception code. */
static uint64_t kind_of_failure(const struct exchange *exchange)
{
    enum cause cause = exchange->shared_address != 0 ? CAUSE_SHARED_ADDRESS : exchange->cause;
    if (cause != CAUSE_UNKNOWN && exchange->outcome != OUTCOME_ECHO) {
        return UINT64_C(1) << (OUTCOME_COUNT + cause);
    }
    return UINT64_C(1) << (exchange->outcome == OUTCOME_EXCEPTION ? 48U + exchange->exception % 16U
                                                                  : exchange->outcome);
}

static void note_failure(struct fault_log *log, const struct exchange *exchange,
                         const struct port_status *port)
{
    uint8_t address = exchange->shared_address != 0 ? exchange->shared_address : exchange->device;
    struct device_faults *device = &log->devices[address];
    uint64_t kind = kind_of_failure(exchange);
    bool gets_a_line = log_limit_take(&device->failures, line_rate,
                                      (device->logged_kinds & kind) == 0, exchange->ended);
    device->logged_kinds |= gets_a_line ? kind : 0;
    device->successes = 0;
    log_failure(gets_a_line ? LOG_LEVEL_WARNING : LOG_LEVEL_DEBUG, log, device->failures.count,
                exchange, port);
}

static void note_overheard(struct fault_log *log, const struct exchange *exchange)
{
    bool is_new = exchange->overheard > log->logged_overheard;
    if (log_limit_take(&log->overheard, line_rate, is_new, exchange->ended)) {
        char text[FAULT_TEXT_SIZE];
        describe_overheard(log->line, exchange, text);
        log_warning("%s: %s", log->line->name, text);
        log->logged_overheard = exchange->overheard;
    }
}

void fault_log_note(struct fault_log *log, const struct exchange *exchange,
                    const struct port_status *port)
{
    note_port(log, exchange, port);
    if (has_overheard(exchange)) {
        note_overheard(log, exchange);
    }
    if (exchange->outcome == OUTCOME_OK && exchange->shared_address == 0) {
        note_success(log, exchange->device);
    } else if (port->is_open) { /* a closed port is not the controller's fault */
        note_failure(log, exchange, port);
    }
}
