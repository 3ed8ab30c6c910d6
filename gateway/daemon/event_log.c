#include "gateway/daemon/event_log.h"

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/rate_limit.h"

enum {
    IDLE_REQUESTS_LOGGED = 30
};

struct chamber_log {
    enum transfer_state transfer_state; /* as last logged */
    struct rate_limit idle_requests;    /* those that wrote nothing */
};

static void on_availability(void *state, const struct chamber *chamber)
{
    (void)state;
    const struct chamber_status *status = chamber_status(chamber);
    const char *name = chamber_config(chamber)->name;
    if (chamber_is_online(chamber)) {
        log_info("%s is online", name);
    } else if (status->is_other_model) {
        log_error("%s is offline: %s", name, status->offline_reason);
    } else {
        log_warning("%s is offline", name);
    }
}

static void on_alarm(void *state, const struct chamber *chamber, const char *alarm, bool active,
                     nanos when)
{
    (void)state;
    (void)when;
    log_info("%s: alarm %s %s", chamber_config(chamber)->name, alarm,
             active ? "is active" : "has cleared");
}

static void log_write(const char *chamber, const char *source, const struct written *written)
{
    static const char *const statuses[] = {
        [WRITE_DONE] = "done",
        [WRITE_ACKNOWLEDGED] = "acknowledged, not confirmed",
        [WRITE_IGNORED] = "acknowledged without effect",
        [WRITE_IN_DOUBT] = "no reply, outcome unknown",
        [WRITE_REFUSED] = "refused by the controller",
    };
    struct value was = value_text(" (was %.56s)", value_spelled(&written->before).text);
    log_line(written->status == WRITE_DONE ? LOG_LEVEL_INFO : LOG_LEVEL_WARNING,
             "%s: %s wrote %s = %s%s: %s", chamber, source, written->path,
             value_spelled(&written->value).text,
             written->before.kind != VALUE_NULL ? was.text : "", statuses[written->status]);
}

/* A flood of refusals would trip journald's rate limit, and the lines of real writes would be lost.
 */
static enum log_level level_for_idle_request(struct chamber_log *log, const char *chamber,
                                             enum log_level level)
{
    if (!rate_limit_take(&log->idle_requests, PER_TEN_MINUTES(IDLE_REQUESTS_LOGGED), clock_now())) {
        if (log->idle_requests.suppressed == 1) {
            log_warning("%s: too many commands fail or repeat; for up to ten minutes, those that "
                        "write nothing are only counted",
                        chamber);
        }
        return LOG_LEVEL_DEBUG;
    }
    unsigned long suppressed = rate_limit_collect_suppressed(&log->idle_requests);
    if (suppressed > 0) {
        log_warning("%s: %lu commands that wrote nothing were not logged", chamber, suppressed);
    }
    return level;
}

static void on_result(void *state, const struct chamber *chamber, const struct result *result)
{
    struct chamber_log *log = state;
    const char *name = chamber_config(chamber)->name;
    const char *source = result->sender->source;
    if (result->repeated) {
        log_line(level_for_idle_request(log, name, LOG_LEVEL_INFO),
                 "%s: %s from %s is a repeat and was not run", name, result->command, source);
        return;
    }
    size_t writes = result->value_count + result->failed_count;
    for (size_t i = 0; i < writes; i++) {
        log_write(name, source, &result->values[i]);
    }
    if (result->error != NULL) {
        enum log_level level =
            writes > 0 ? LOG_LEVEL_WARNING : level_for_idle_request(log, name, LOG_LEVEL_WARNING);
        log_line(level, "%s: %s from %s failed: %s: %s", name, result->command, source,
                 error_name(result->error->code), result->error->message);
    }
}

static void on_transfer(void *state, const struct chamber *chamber)
{
    struct chamber_log *log = state;
    const struct transfer_status *status = chamber_transfer(chamber);
    if (status->state != log->transfer_state) {
        log->transfer_state = status->state;
        log_info("%s: transfer of \"%s\": %s, attempt %u, %u of %u blocks sent",
                 chamber_config(chamber)->name, status->name, transfer_state_name(status->state),
                 status->attempt, status->sent, status->total);
    }
}

const struct subscriber event_log = {
    .state_size = sizeof(struct chamber_log),
    .events.on_availability = on_availability,
    .events.on_alarm = on_alarm,
    .events.on_transfer = on_transfer,
    .events.on_result = on_result,
};
