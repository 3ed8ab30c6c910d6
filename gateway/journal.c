#include "gateway/journal.h"

#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/chamber/order.h"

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

static void on_result(struct chamber_observer *observer, struct chamber *chamber,
                      const struct result *result)
{
    (void)observer;
    const char *name = chamber_config(chamber)->name;
    const char *source = result->order->source;
    if (result->repeated) {
        log_info("%s: %s from %s is a repeat and was not run", name, result->command, source);
        return;
    }
    for (size_t i = 0; i < result->value_count; i++) {
        const struct written *written = &result->values[i];
        log_info("%s: %s wrote %s = %s (was %s)", name, source, written->path,
                 value_spelled(&written->value).text, value_spelled(&written->before).text);
    }
    if (result->problem != NULL) {
        log_warning("%s: %s from %s failed: %s: %s", name, result->command, source,
                    problem_name(result->problem->code), result->problem->message);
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
