#include "gateway/mqtt_client/broker_limits.h"

enum {
    HANG_UPS_AS_PROOF = 3,
    /* So that a network that cuts every connection cannot cost alarms and results. */
    SMALLEST_INFERRED_SIZE = 1024,
};

#define HANGS_UP_WITHIN SECONDS(3)

void broker_limits_log(struct broker_limits limits, struct log_limit *fault, nanos now)
{
    if (limits.lacks_qos_1 || limits.lacks_retain) {
        log_fault(fault, now, "mqtt: the broker has limits%s%s",
                  limits.lacks_qos_1 ? "; its maximum QoS is 0, so messages can be lost unnoticed"
                                     : "",
                  limits.lacks_retain ? "; retain is not available, so a client that subscribes "
                                        "later sees a topic only when it is next published"
                                      : "");
    }
}

/* The largest is blamed: if any of them is over the limit, that one is. */
bool size_finder_note_loss(struct size_finder *finder, const struct message_queue *in_flight,
                           nanos now)
{
    size_t largest = 0;
    QUEUE_FOREACH (message, in_flight) {
        if (now - message->sent < HANGS_UP_WITHIN && message->packet_size > largest) {
            largest = message->packet_size;
        }
    }
    bool is_suspect = largest > finder->largest_accepted;
    finder->largest_accepted = 0;
    finder->hang_ups = is_suspect ? finder->hang_ups + 1 : 0;
    if (finder->hang_ups >= HANG_UPS_AS_PROOF && largest > SMALLEST_INFERRED_SIZE) {
        finder->too_large = largest;
        log_fault(&finder->fault, now,
                  "mqtt: the broker hangs up whenever it is sent %zu bytes, which must be over its "
                  "maximum packet size; no more messages of that size are sent",
                  largest);
    }
    return is_suspect;
}
