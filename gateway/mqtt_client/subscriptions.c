#include "gateway/mqtt_client/subscriptions.h"

#include <stdlib.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/mqtt_client/topics.h"

#define REFUSAL "mqtt: the broker refused the subscription to %s: %s"

void subscriptions_request(struct subscriptions *subscriptions, struct session *session)
{
    subscriptions->answered = 0;
    subscriptions->commands_refused = false;
    for (size_t i = 0; i < TOPIC_FILTER_COUNT; i++) {
        char *filter = topic_filter(subscriptions->config->prefix, i);
        session_subscribe(session, filter);
        free(filter);
    }
    if (subscriptions->config->home_assistant) {
        session_subscribe(session, TOPIC_OF_HOME_ASSISTANT);
    }
}

bool subscriptions_take_answer(struct subscriptions *subscriptions, const char *failure)
{
    const struct mqtt_config *config = subscriptions->config;
    size_t index = subscriptions->answered++;
    if (failure[0] != '\0' && index >= TOPIC_FILTER_COUNT) {
        log_fault(&subscriptions->home_assistant, clock_now(), REFUSAL, TOPIC_OF_HOME_ASSISTANT,
                  failure);
    } else if (failure[0] != '\0' && !subscriptions->commands_refused) {
        subscriptions->commands_refused = true;
        char *filter = topic_filter(config->prefix, index);
        log_fault(&subscriptions->commands, clock_now(), REFUSAL, filter, failure);
        free(filter);
    }
    if (subscriptions->answered < TOPIC_FILTER_COUNT + (size_t)config->home_assistant) {
        return false;
    }
    if (!subscriptions->commands_refused) {
        if (log_limit_end(&subscriptions->commands)) {
            log_info("mqtt: the broker has granted the subscriptions");
        }
    }
    return true;
}
