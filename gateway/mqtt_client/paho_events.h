/*
 * Paho's callbacks, of which each protocol version has its own set. They run on paho's threads,
 * under its lock, and do nothing but post an event.
 */
#pragma once

#include <MQTTAsync.h>

#include "gateway/mqtt_client/inbox.h"

/* The callbacks' context; it must outlive the client. */
struct paho_events {
    struct inbox *inbox;
    bool version_5;
    bool tls;
    char tls_error[REASON_SIZE / 2]; /* OpenSSL's first complaint; under paho's lock */
};

/* Each of these installs the callbacks for one kind of request. */
void paho_events_of_client(struct paho_events *events, MQTTAsync client);
void paho_events_of_connect(struct paho_events *events, MQTTAsync_connectOptions *options);
MQTTAsync_responseOptions paho_events_of_subscribe(struct paho_events *events);
MQTTAsync_responseOptions paho_events_of_publish(struct paho_events *events);

/* For one of paho's own codes, which are negative, or a reason code of MQTT 5. Never NULL. */
const char *paho_error_text(int code);
