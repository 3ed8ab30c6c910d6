#include "gateway/mqtt_client/session.h"

#include <MQTTAsync.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/mqtt_client/settings.h"

enum {
    CONNECT_TIMEOUT_S = 10,
    SEND_NO_RETAINED_MESSAGES = 2,
    FIRST_FAILURE_CODE = 0x80,
    IDENTIFIER_REJECTED = 2, /* which Mosquitto also says of a keep-alive that is too long */
    /* The broker drops a larger packet in silence, so leave room to refuse one with an answer. */
    MAX_PACKET_SIZE = 16 * DELIVERY_MAX_PAYLOAD,
};

struct session {
    struct mqtt_config *config;
    struct broker_limits limits;
    struct inbox *inbox;
    MQTTAsync client;
    char tls_error[REASON_SIZE / 2]; /* OpenSSL's first complaint; under Paho's lock */
};

/* For one of Paho's own codes, which are negative, or a reason code of MQTT 5. */
static const char *paho_error_text(int code)
{
    const char *text =
        code < 0 ? MQTTAsync_strerror(code) : MQTTReasonCode_toString((enum MQTTReasonCodes)code);
    return text != NULL ? text : "unknown error";
}

static bool uses_tls(const struct session *session)
{
    return strncmp(session->config->url, "mqtts:", strlen("mqtts:")) == 0;
}

/*
 * Paho's callbacks follow, with one set for each protocol version. They run on Paho's threads and
 * under its lock, so they only post an event. Their context is the session.
 */

static void post(const struct session *session, struct event event)
{
    inbox_post(session->inbox, event);
}

__attribute__((format(printf, 3, 4))) static void
post_disconnected(const struct session *session, bool may_be_limit, const char *format, ...)
{
    struct event event = {.kind = EVENT_DISCONNECTED, .may_be_limit = may_be_limit};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(event.failure, sizeof event.failure, format, arguments);
    va_end(arguments);
    post(session, event);
}

static void post_answer(const struct session *session, enum event_kind kind, int token, int code)
{
    struct event event = {.kind = kind, .token = token};
    if (code < 0 || code >= FIRST_FAILURE_CODE) {
        snprintf(event.failure, sizeof event.failure, "%s", paho_error_text(code));
        event.may_pass_later = code != MQTTREASONCODE_PACKET_TOO_LARGE &&
                               code != MQTTREASONCODE_TOPIC_NAME_INVALID &&
                               code != MQTTREASONCODE_PAYLOAD_FORMAT_INVALID;
    }
    post(session, event);
}

static struct bytes bytes_property(MQTTProperties *properties, enum MQTTPropertyCodes code)
{
    const MQTTProperty *property = MQTTProperties_getProperty(properties, code);
    if (property == NULL) {
        return (struct bytes){0};
    }
    return bytes_copy(property->value.data.data, (size_t)property->value.data.len);
}

static int on_message(void *context, char *topic, int topic_length, MQTTAsync_message *message)
{
    MQTTProperties *properties = &message->properties;
    const MQTTProperty *expiry =
        MQTTProperties_getProperty(properties, MQTTPROPERTY_CODE_MESSAGE_EXPIRY_INTERVAL);
    size_t size = (size_t)message->payloadlen;
    nanos now = clock_now();
    struct delivery delivery = {
        .topic = bytes_copy(topic, topic_length > 0 ? (size_t)topic_length : strlen(topic)),
        .payload = size <= DELIVERY_MAX_PAYLOAD ? bytes_copy(message->payload, size)
                                                : (struct bytes){.size = size},
        .retained = message->retained,
        .arrived = now,
        .expires = expiry != NULL ? now + SECONDS(expiry->value.integer4) : NEVER,
        .response_topic = bytes_property(properties, MQTTPROPERTY_CODE_RESPONSE_TOPIC),
        .correlation = bytes_property(properties, MQTTPROPERTY_CODE_CORRELATION_DATA),
    };
    post(context, (struct event){.kind = EVENT_DELIVERY, .delivery = delivery});
    MQTTAsync_freeMessage(&message);
    MQTTAsync_free(topic);
    return 1;
}

static void on_connection_lost(void *context, char *cause)
{
    post_disconnected(context, false, "%s", cause != NULL ? cause : "the connection was lost");
}

static void on_disconnect_packet(void *context, MQTTProperties *properties,
                                 enum MQTTReasonCodes reason)
{
    (void)properties;
    post_disconnected(context, false, "the broker closed the connection: %s",
                      paho_error_text((int)reason));
}

static void on_connected(void *context, MQTTAsync_successData *response)
{
    (void)response;
    post(context, (struct event){.kind = EVENT_CONNECTED, .limits = ASSUMED_LIMITS});
}

static unsigned number_property(MQTTProperties *properties, enum MQTTPropertyCodes code,
                                unsigned otherwise)
{
    return MQTTProperties_hasProperty(properties, code)
               ? (unsigned)MQTTProperties_getNumericValue(properties, code)
               : otherwise;
}

static void on_connected_5(void *context, MQTTAsync_successData5 *response)
{
    MQTTProperties *said = &response->properties;
    struct broker_limits limits = {
        .in_flight = number_property(said, MQTTPROPERTY_CODE_RECEIVE_MAXIMUM, UINT16_MAX),
        .packet_size = number_property(said, MQTTPROPERTY_CODE_MAXIMUM_PACKET_SIZE, UINT32_MAX),
        .keepalive_s =
            number_property(said, MQTTPROPERTY_CODE_SERVER_KEEP_ALIVE, ASSUMED_LIMITS.keepalive_s),
        .lacks_qos_1 = number_property(said, MQTTPROPERTY_CODE_MAXIMUM_QOS, 1) == 0,
        .lacks_retain = number_property(said, MQTTPROPERTY_CODE_RETAIN_AVAILABLE, 1) == 0,
    };
    post(context, (struct event){.kind = EVENT_CONNECTED, .limits = limits});
}

/* A broker that speaks only 3.1.1 answers a version 5 client with one of its own small codes. */
static const char *refusal_text(const struct session *session, int code)
{
    static const char *const texts_of_3_1_1[] = {
        [1] = "Unsupported protocol version",
        [2] = "Client identifier not valid",
        [3] = "Server unavailable",
        [4] = "Bad user name or password",
        [5] = "Not authorized",
    };
    if (session->config->version_5 &&
        (code == 1 || code == MQTTREASONCODE_UNSUPPORTED_PROTOCOL_VERSION)) {
        return "it does not speak MQTT 5; set mqtt.version to \"3.1.1\"";
    }
    return (size_t)code < sizeof texts_of_3_1_1 / sizeof *texts_of_3_1_1 ? texts_of_3_1_1[code]
                                                                         : paho_error_text(code);
}

/* Paho's own text does not tell a closed port from a rejected certificate. */
static void post_connect_failure(struct session *session, int code, const char *text)
{
    if (code > 0) {
        bool may_be_limit = code == MQTTREASONCODE_RETAIN_NOT_SUPPORTED ||
                            code == MQTTREASONCODE_QOS_NOT_SUPPORTED || code == IDENTIFIER_REJECTED;
        post_disconnected(session, may_be_limit, "the broker refused the login: %s",
                          refusal_text(session, code));
    } else if (session->tls_error[0] != '\0') {
        post_disconnected(session, false, "TLS failed: %s", session->tls_error);
    } else {
        post_disconnected(
            session, !session->config->version_5, "%s; check the address, that the broker runs%s",
            text != NULL ? text : "no connection",
            uses_tls(session) ? " with TLS, that its certificate is for this host name, and "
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
    struct session *session = context;
    for (int field = 0; field < 5 && strchr(line, ':') != NULL; field++) {
        line = strchr(line, ':') + 1;
    }
    if (session->tls_error[0] == '\0') {
        snprintf(session->tls_error, sizeof session->tls_error, "%.*s", (int)strcspn(line, ":\n"),
                 line);
    }
    return 1;
}

static void on_subscribed(void *context, MQTTAsync_successData *response)
{
    post_answer(context, EVENT_SUBSCRIBED, response->token, response->alt.qos);
}

static void on_subscribed_5(void *context, MQTTAsync_successData5 *response)
{
    post_answer(context, EVENT_SUBSCRIBED, response->token, (int)response->reasonCode);
}

/* Paho also fails a request whose connection has ended. Only the broker's refusals are posted. */
static void on_subscribe_failed(void *context, MQTTAsync_failureData *response)
{
    if (response->code >= 0) {
        post_answer(context, EVENT_SUBSCRIBED, response->token, response->code);
    }
}

static void on_subscribe_failed_5(void *context, MQTTAsync_failureData5 *response)
{
    if ((int)response->reasonCode >= FIRST_FAILURE_CODE) {
        post_answer(context, EVENT_SUBSCRIBED, response->token, (int)response->reasonCode);
    }
}

static void on_probed(void *context, MQTTAsync_successData *response)
{
    post_answer(context, EVENT_PROBED, response->token, 0);
}

static void on_probed_5(void *context, MQTTAsync_successData5 *response)
{
    post_answer(context, EVENT_PROBED, response->token, 0);
}

static void on_probe_failed_5(void *context, MQTTAsync_failureData5 *response)
{
    if ((int)response->reasonCode >= FIRST_FAILURE_CODE) { /* a refusal is an answer too */
        post_answer(context, EVENT_PROBED, response->token, 0);
    }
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
    if ((int)response->reasonCode >= FIRST_FAILURE_CODE) {
        post_answer(context, EVENT_PUBLISHED, response->token, (int)response->reasonCode);
    }
}

static void prepare_paho(void)
{
    /* Paho would reach the broker through an HTTP proxy that was meant for other programs. */
    unsetenv("http_proxy");
    unsetenv("https_proxy");

    /* OpenSSL sets itself up when first used, so a link without TLS is spared its megabyte. */
    MQTTAsync_init_options options = MQTTAsync_init_options_initializer;
    options.do_openssl_init = 0;
    MQTTAsync_global_init(&options);
}

struct session *session_create(const struct mqtt_config *config, struct inbox *inbox)
{
    static uv_once_t once = UV_ONCE_INIT;
    uv_once(&once, prepare_paho);

    struct session *session = allocate(1, sizeof *session);
    session->config = settings_copy(config);
    session->limits = ASSUMED_LIMITS;
    session->inbox = inbox;

    MQTTAsync_createOptions options = MQTTAsync_createOptions_initializer;
    options.MQTTVersion = config->version_5 ? MQTTVERSION_5 : MQTTVERSION_3_1_1;
    int code = MQTTAsync_createWithOptions(&session->client, config->url, config->client_id,
                                           MQTTCLIENT_PERSISTENCE_NONE, NULL, &options);
    if (code != MQTTASYNC_SUCCESS) {
        log_error("mqtt: cannot make a client for %s: %s", config->url, paho_error_text(code));
        free(session->config);
        free(session);
        return NULL;
    }
    MQTTAsync_setCallbacks(session->client, session, on_connection_lost, on_message, NULL);
    MQTTAsync_setDisconnected(session->client, session, on_disconnect_packet);
    return session;
}

void session_destroy(struct session *session)
{
    MQTTAsync_destroy(&session->client);
    free(session->config);
    free(session);
}

static MQTTAsync_SSLOptions tls_options(struct session *session)
{
    const struct mqtt_config *config = session->config;
    MQTTAsync_SSLOptions tls = MQTTAsync_SSLOptions_initializer;
    tls.trustStore = config->ca_file;
    tls.disableDefaultTrustStore = config->ca_file != NULL;
    tls.keyStore = config->cert_file;
    tls.privateKey = config->key_file;
    tls.privateKeyPassword = ""; /* or OpenSSL would wait for one at the terminal */
    tls.enableServerCertAuth = 1;
    tls.verify = 1; /* the host name, which Paho does not check unless told to */
    tls.ssl_error_cb = on_tls_error;
    tls.ssl_error_context = session;
    return tls;
}

static MQTTAsync_connectOptions connect_options(struct session *session)
{
    const struct mqtt_config *config = session->config;
    MQTTAsync_connectOptions options = MQTTAsync_connectOptions_initializer;
    options.MQTTVersion = config->version_5 ? MQTTVERSION_5 : MQTTVERSION_3_1_1;
    options.cleansession = !config->version_5;
    options.cleanstart = config->version_5;
    options.keepAliveInterval = (int)session->limits.keepalive_s;
    options.connectTimeout = CONNECT_TIMEOUT_S;
    options.username = config->username;
    options.password = config->password;
    options.context = session;
    if (config->version_5) {
        options.onSuccess5 = on_connected_5;
        options.onFailure5 = on_connect_failed_5;
    } else {
        options.onSuccess = on_connected;
        options.onFailure = on_connect_failed;
    }
    return options;
}

void session_keep_to(struct session *session, struct broker_limits limits)
{
    session->limits = limits;
}

static int qos(const struct session *session)
{
    return session->limits.lacks_qos_1 ? 0 : 1;
}

void session_connect(struct session *session, const char *will_topic, const char *will)
{
    MQTTAsync_willOptions last_will = MQTTAsync_willOptions_initializer;
    last_will.topicName = will_topic;
    last_will.message = will;
    last_will.retained = !session->limits.lacks_retain;
    last_will.qos = qos(session);

    MQTTProperties properties = MQTTProperties_initializer;
    MQTTProperties_add(&properties,
                       &(MQTTProperty){.identifier = MQTTPROPERTY_CODE_MAXIMUM_PACKET_SIZE,
                                       .value.integer4 = MAX_PACKET_SIZE});

    MQTTAsync_SSLOptions tls = tls_options(session);
    MQTTAsync_connectOptions options = connect_options(session);
    options.will = will_topic != NULL ? &last_will : NULL;
    options.connectProperties = session->config->version_5 ? &properties : NULL;
    options.ssl = uses_tls(session) ? &tls : NULL;

    int code = MQTTAsync_connect(session->client, &options);
    MQTTProperties_free(&properties);
    if (code != MQTTASYNC_SUCCESS) {
        post_disconnected(session, false, "%s", paho_error_text(code));
    }
}

void session_subscribe(struct session *session, const char *filter, enum subscriber subscriber)
{
    MQTTAsync_responseOptions options = MQTTAsync_responseOptions_initializer;
    options.context = session;
    if (session->config->version_5) {
        options.onSuccess5 = on_subscribed_5;
        options.onFailure5 = on_subscribe_failed_5;
    } else {
        options.onSuccess = on_subscribed;
        options.onFailure = on_subscribe_failed;
    }
    bool is_for_commands = subscriber == SUBSCRIBE_TO_COMMANDS;
    options.subscribeOptions.retainHandling = is_for_commands ? SEND_NO_RETAINED_MESSAGES : 0;
    options.subscribeOptions.retainAsPublished = is_for_commands;
    int code = MQTTAsync_subscribe(session->client, filter, is_for_commands ? 1 : 0, &options);
    if (code != MQTTASYNC_SUCCESS && code != MQTTASYNC_DISCONNECTED) {
        post_answer(session, EVENT_SUBSCRIBED, 0, code);
    }
}

void session_probe(struct session *session, const char *unused_filter)
{
    MQTTAsync_responseOptions options = MQTTAsync_responseOptions_initializer;
    options.context = session;
    if (session->config->version_5) {
        options.onSuccess5 = on_probed_5;
        options.onFailure5 = on_probe_failed_5;
    } else {
        options.onSuccess = on_probed;
    }
    MQTTAsync_unsubscribe(session->client, unused_filter, &options);
}

/* At QoS 1, Paho would hold it back while the broker's window is full. */
void session_send_at_once(struct session *session, const char *topic, const char *payload,
                          bool retained)
{
    MQTTAsync_send(session->client, topic, (int)strlen(payload), payload, 0,
                   retained && !session->limits.lacks_retain, NULL);
}

/* Of a part of a packet together with its length, which takes a byte for each seven bits. */
static size_t with_length(size_t size)
{
    return size + 1 + (size >= 1 << 7) + (size >= 1 << 14) + (size >= 1 << 21);
}

size_t session_packet_size(const struct session *session, const struct message *message)
{
    size_t properties = message->correlation.data != NULL ? 3 + message->correlation.size : 0;
    size_t header = 2 + strlen(message->topic) + (qos(session) > 0 ? 2 : 0) +
                    (session->config->version_5 ? with_length(properties) : 0);
    return 1 + with_length(header + strlen(message->payload));
}

enum send_outcome session_send(struct session *session, struct message *message)
{
    MQTTAsync_message packet = MQTTAsync_message_initializer;
    packet.payload = message->payload;
    packet.payloadlen = (int)strlen(message->payload);
    packet.qos = qos(session);
    packet.retained = message_is_retained(message) && !session->limits.lacks_retain;
    if (message->correlation.data != NULL) {
        MQTTLenString data = {(int)message->correlation.size, message->correlation.data};
        MQTTProperties_add(
            &packet.properties,
            &(MQTTProperty){.identifier = MQTTPROPERTY_CODE_CORRELATION_DATA, .value.data = data});
    }

    MQTTAsync_responseOptions options = MQTTAsync_responseOptions_initializer;
    options.context = session;
    if (session->config->version_5) {
        options.onSuccess5 = on_published_5;
        options.onFailure5 = on_publish_failed_5;
    } else {
        options.onSuccess = on_published; /* 3.1.1 cannot refuse a message */
    }
    int code = MQTTAsync_sendMessage(session->client, message->topic, &packet, &options);
    MQTTProperties_free(&packet.properties);
    if (code != MQTTASYNC_SUCCESS) {
        return code == MQTTASYNC_DISCONNECTED ? SEND_DISCONNECTED : SEND_IMPOSSIBLE;
    }
    message->token = options.token;
    return SEND_STARTED;
}
