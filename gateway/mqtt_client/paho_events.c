#include "gateway/mqtt_client/paho_events.h"

#include <stdarg.h>
#include <string.h>

#include "gateway/base/clock.h"

enum {
    FIRST_FAILURE_CODE = 0x80,
    /* 3.1.1 has no way to ask; this is Mosquitto's default. */
    ASSUMED_IN_FLIGHT = 20,
};

const char *paho_error_text(int code)
{
    const char *text =
        code < 0 ? MQTTAsync_strerror(code) : MQTTReasonCode_toString((enum MQTTReasonCodes)code);
    return text != NULL ? text : "unknown error";
}

static void post(void *context, struct event event)
{
    const struct paho_events *events = context;
    inbox_post(events->inbox, event);
}

__attribute__((format(printf, 3, 4))) static void post_failure(void *context, struct event event,
                                                               const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(event.failure, sizeof event.failure, format, arguments);
    va_end(arguments);
    post(context, event);
}

static struct bytes bytes_property(MQTTProperties *properties, enum MQTTPropertyCodes code)
{
    const MQTTProperty *property = MQTTProperties_getProperty(properties, code);
    if (property == NULL) {
        return (struct bytes){0};
    }
    return bytes_copy(property->value.data.data, (size_t)property->value.data.len);
}

static struct delivery copy_delivery(const char *topic, size_t topic_size,
                                     MQTTAsync_message *message)
{
    MQTTProperties *properties = &message->properties;
    const MQTTProperty *expiry =
        MQTTProperties_getProperty(properties, MQTTPROPERTY_CODE_MESSAGE_EXPIRY_INTERVAL);
    size_t size = (size_t)message->payloadlen;
    nanos now = clock_now();
    return (struct delivery){
        .topic = bytes_copy(topic, topic_size),
        .payload = size <= DELIVERY_MAX_PAYLOAD ? bytes_copy(message->payload, size)
                                                : (struct bytes){.size = size},
        .retained = message->retained,
        .arrived = now,
        .expires = expiry != NULL ? now + SECONDS(expiry->value.integer4) : NEVER,
        .response_topic = bytes_property(properties, MQTTPROPERTY_CODE_RESPONSE_TOPIC),
        .correlation = bytes_property(properties, MQTTPROPERTY_CODE_CORRELATION_DATA),
    };
}

static int on_message(void *context, char *topic, int topic_length, MQTTAsync_message *message)
{
    size_t topic_size = topic_length > 0 ? (size_t)topic_length : strlen(topic);
    post(context, (struct event){.kind = EVENT_DELIVERY,
                                 .delivery = copy_delivery(topic, topic_size, message)});
    MQTTAsync_freeMessage(&message);
    MQTTAsync_free(topic);
    return 1;
}

static void on_connection_lost(void *context, char *cause)
{
    post_failure(context, (struct event){.kind = EVENT_DISCONNECTED}, "%s",
                 cause != NULL ? cause : "the connection was lost");
}

static void on_dismissed(void *context, MQTTProperties *properties, enum MQTTReasonCodes reason)
{
    (void)properties;
    post_failure(context, (struct event){.kind = EVENT_DISCONNECTED},
                 "the broker closed the connection: %s", paho_error_text((int)reason));
}

void paho_events_of_client(struct paho_events *events, MQTTAsync client)
{
    MQTTAsync_setCallbacks(client, events, on_connection_lost, on_message, NULL);
    MQTTAsync_setDisconnected(client, events, on_dismissed);
}

static void on_connected(void *context, MQTTAsync_successData *response)
{
    (void)response;
    post(context, (struct event){.kind = EVENT_CONNECTED, .limits = {ASSUMED_IN_FLIGHT, SIZE_MAX}});
}

static void on_connected_5(void *context, MQTTAsync_successData5 *response)
{
    const MQTTProperty *in_flight =
        MQTTProperties_getProperty(&response->properties, MQTTPROPERTY_CODE_RECEIVE_MAXIMUM);
    const MQTTProperty *packet_size =
        MQTTProperties_getProperty(&response->properties, MQTTPROPERTY_CODE_MAXIMUM_PACKET_SIZE);
    struct broker_limits limits = {
        .in_flight = in_flight != NULL ? in_flight->value.integer2 : UINT16_MAX,
        .packet_size = packet_size != NULL ? packet_size->value.integer4 : SIZE_MAX,
    };
    post(context, (struct event){.kind = EVENT_CONNECTED, .limits = limits});
}

/* A broker that speaks only 3.1.1 answers a version 5 client with one of its own small codes. */
static const char *refusal_text(const struct paho_events *events, int code)
{
    static const char *const texts_of_3_1_1[] = {
        [1] = "Unsupported protocol version",
        [2] = "Client identifier not valid",
        [3] = "Server unavailable",
        [4] = "Bad user name or password",
        [5] = "Not authorized",
    };
    if (events->version_5 && (code == 1 || code == MQTTREASONCODE_UNSUPPORTED_PROTOCOL_VERSION)) {
        return "it does not speak MQTT 5; set mqtt.version to \"3.1.1\"";
    }
    return (size_t)code < sizeof texts_of_3_1_1 / sizeof *texts_of_3_1_1 ? texts_of_3_1_1[code]
                                                                         : paho_error_text(code);
}

/* Paho's own text does not tell a closed port from a rejected certificate. */
static void post_connect_failure(struct paho_events *events, int code, const char *text)
{
    struct event event = {.kind = EVENT_DISCONNECTED};
    if (code > 0) {
        post_failure(events, event, "the broker refused the login: %s", refusal_text(events, code));
    } else if (events->tls_error[0] != '\0') {
        post_failure(events, event, "TLS failed: %s", events->tls_error);
    } else {
        post_failure(events, event, "%s; check the address, that the broker runs%s",
                     text != NULL ? text : "no connection",
                     events->tls ? " with TLS, that its certificate is for this host name, and "
                                   "that it accepts our cert_file or needs none"
                                 : ", and whether it needs mqtts://");
    }
}

static void on_connect_failed(void *context, MQTTAsync_failureData *response)
{
    post_connect_failure(context, response->code, response->message);
}

static void on_connect_failed_5(void *context, MQTTAsync_failureData5 *response)
{
    post_connect_failure(context, response->code, response->message);
}

/* OpenSSL's line reads "thread:error:code:library:function:reason:file:line:data". */
static int on_tls_error(const char *line, size_t length, void *context)
{
    (void)length;
    struct paho_events *events = context;
    for (int field = 0; field < 5 && strchr(line, ':') != NULL; field++) {
        line = strchr(line, ':') + 1;
    }
    if (events->tls_error[0] == '\0') {
        snprintf(events->tls_error, sizeof events->tls_error, "%.*s", (int)strcspn(line, ":\n"),
                 line);
    }
    return 1;
}

void paho_events_of_connect(struct paho_events *events, MQTTAsync_connectOptions *options)
{
    options->context = events;
    if (events->version_5) {
        options->onSuccess5 = on_connected_5;
        options->onFailure5 = on_connect_failed_5;
    } else {
        options->onSuccess = on_connected;
        options->onFailure = on_connect_failed;
    }
    if (options->ssl != NULL) {
        events->tls = true;
        options->ssl->ssl_error_cb = on_tls_error;
        options->ssl->ssl_error_context = events;
    }
}

/* Paho also fails a request whose connection has ended, which is no answer from the broker. */
static void post_answer(void *context, enum event_kind kind, int token, int code)
{
    struct event event = {.kind = kind, .token = token};
    if (code >= FIRST_FAILURE_CODE) {
        post_failure(context, event, "%s", paho_error_text(code));
    } else if (code >= 0) {
        post(context, event);
    }
}

static int failure_code_5(const MQTTAsync_failureData5 *response)
{
    return (int)response->reasonCode >= FIRST_FAILURE_CODE ? (int)response->reasonCode
                                                           : MQTTASYNC_FAILURE;
}

static void on_subscribed(void *context, MQTTAsync_successData *response)
{
    post_answer(context, EVENT_SUBSCRIBED, response->token, response->alt.qos);
}

static void on_subscribe_failed(void *context, MQTTAsync_failureData *response)
{
    post_answer(context, EVENT_SUBSCRIBED, response->token, response->code);
}

static void on_subscribed_5(void *context, MQTTAsync_successData5 *response)
{
    post_answer(context, EVENT_SUBSCRIBED, response->token, (int)response->reasonCode);
}

static void on_subscribe_failed_5(void *context, MQTTAsync_failureData5 *response)
{
    post_answer(context, EVENT_SUBSCRIBED, response->token, failure_code_5(response));
}

MQTTAsync_responseOptions paho_events_of_subscribe(struct paho_events *events)
{
    MQTTAsync_responseOptions options = MQTTAsync_responseOptions_initializer;
    options.context = events;
    if (events->version_5) {
        options.onSuccess5 = on_subscribed_5;
        options.onFailure5 = on_subscribe_failed_5;
    } else {
        options.onSuccess = on_subscribed;
        options.onFailure = on_subscribe_failed;
    }
    return options;
}

static void on_published(void *context, MQTTAsync_successData *response)
{
    post_answer(context, EVENT_PUBLISHED, response->token, 0);
}

static void on_published_5(void *context, MQTTAsync_successData5 *response)
{
    post_answer(context, EVENT_PUBLISHED, response->token, (int)response->reasonCode);
}

static void on_publish_failed_5(void *context, MQTTAsync_failureData5 *response)
{
    post_answer(context, EVENT_PUBLISHED, response->token, failure_code_5(response));
}

MQTTAsync_responseOptions paho_events_of_publish(struct paho_events *events)
{
    MQTTAsync_responseOptions options = MQTTAsync_responseOptions_initializer;
    options.context = events;
    if (events->version_5) {
        options.onSuccess5 = on_published_5;
        options.onFailure5 = on_publish_failed_5;
    } else {
        options.onSuccess = on_published; /* 3.1.1 cannot refuse a message */
    }
    return options;
}
