#include "gateway/daemon/event_log.h"

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/chamber/chamber.h"

enum {
    IDLE_REQUESTS_LOGGED = 30
};

static void on_availability(struct chamber_observer *observer, struct chamber *chamber)
{
    (void)observer;
    bool online = chamber_is_online(chamber);
    log_line(online ? LOG_LEVEL_INFO : LOG_LEVEL_WARNING, "%s is %s", chamber_config(chamber)->name,
             online ? "online" : "offline");
}

static void on_alarm(struct chamber_observer *observer, struct chamber *chamber, const char *alarm,
                     bool active, nanos when)
{
    (void)observer;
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

/* A client can have any number refused, and journald would drop the writes among their lines. */
static enum log_level level_for_idle_request(struct journal *journal, const char *chamber,
                                             enum log_level level)
{
    if (!rate_limit_take(&journal->idle_requests, PER_TEN_MINUTES(IDLE_REQUESTS_LOGGED),
                         clock_now())) {
        if (journal->idle_requests.suppressed == 1) {
            log_warning("%s: too many commands fail or repeat; for up to ten minutes, those that "
                        "write nothing are only counted",
                        chamber);
        }
        return LOG_LEVEL_DEBUG;
    }
    unsigned long suppressed = rate_limit_collect_suppressed(&journal->idle_requests);
    if (suppressed > 0) {
        log_warning("%s: %lu commands that wrote nothing were not logged", chamber, suppressed);
    }
    return level;
}

static void on_result(struct chamber_observer *observer, struct chamber *chamber,
                      const struct result *result)
{
    struct journal *journal = CONTAINER_OF(observer, struct journal, observer);
    const char *name = chamber_config(chamber)->name;
    const char *source = result->sender->source;
    if (result->repeated) {
        log_line(level_for_idle_request(journal, name, LOG_LEVEL_INFO),
                 "%s: %s from %s is a repeat and was not run", name, result->command, source);
        return;
    }
    size_t writes = result->value_count + result->failed_count;
    for (size_t i = 0; i < writes; i++) {
        log_write(name, source, &result->values[i]);
    }
    if (result->error != NULL) {
        enum log_level level = writes > 0
                                   ? LOG_LEVEL_WARNING
                                   : level_for_idle_request(journal, name, LOG_LEVEL_WARNING);
        log_line(level, "%s: %s from %s failed: %s: %s", name, result->command, source,
                 error_name(result->error->code), result->error->message);
    }
}

static void on_transfer(struct chamber_observer *observer, struct chamber *chamber)
{
    struct journal *journal = CONTAINER_OF(observer, struct journal, observer);
    const struct transfer_status *status = chamber_transfer(chamber);
    if (status->state != journal->transfer_state) {
        journal->transfer_state = status->state;
        log_info("%s: transfer of \"%s\": %s, attempt %u, %u of %u blocks sent",
                 chamber_config(chamber)->name, status->name, transfer_state_name(status->state),
                 status->attempt, status->sent, status->total);
    }
}

void journal_open(struct journal *journal)
{
    *journal = (struct journal){.observer = {.on_availability = on_availability,
                                             .on_alarm = on_alarm,
                                             .on_transfer = on_transfer,
                                             .on_result = on_result}};
}
