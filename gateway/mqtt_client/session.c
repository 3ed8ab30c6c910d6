#include "gateway/mqtt_client/session.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/mqtt_client/paho_events.h"

enum {
    QOS = 1,
    KEEPALIVE_S = 15,
    CONNECT_TIMEOUT_S = 10,
    SEND_NO_RETAINED_MESSAGES = 2,
    /* The broker drops a larger packet in silence, so leave room to refuse one with an answer. */
    MAX_PACKET_SIZE = 16 * DELIVERY_MAX_PAYLOAD,
};

struct session {
    const struct mqtt_config *config;
    MQTTAsync client;
    struct paho_events events;
};

static int protocol_version(const struct mqtt_config *config)
{
    return config->version_5 ? MQTTVERSION_5 : MQTTVERSION_3_1_1;
}

static void prepare_paho(void)
{
    /* It would take the broker through an HTTP proxy that was meant for other programs. */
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
    session->config = config;
    session->events = (struct paho_events){.inbox = inbox, .version_5 = config->version_5};

    MQTTAsync_createOptions options = MQTTAsync_createOptions_initializer;
    options.MQTTVersion = protocol_version(config);
    int code = MQTTAsync_createWithOptions(&session->client, config->url, config->client_id,
                                           MQTTCLIENT_PERSISTENCE_NONE, NULL, &options);
    if (code != MQTTASYNC_SUCCESS) {
        log_error("mqtt: cannot make a client for %s: %s", config->url, paho_error_text(code));
        free(session);
        return NULL;
    }
    paho_events_of_client(&session->events, session->client);
    return session;
}

void session_destroy(struct session *session)
{
    MQTTAsync_destroy(&session->client);
    free(session);
}

static MQTTAsync_SSLOptions tls_options(const struct mqtt_config *config)
{
    MQTTAsync_SSLOptions tls = MQTTAsync_SSLOptions_initializer;
    tls.trustStore = config->ca_file;
    tls.disableDefaultTrustStore = config->ca_file != NULL;
    tls.keyStore = config->cert_file;
    tls.privateKey = config->key_file;
    tls.privateKeyPassword = ""; /* or OpenSSL would wait for one at the terminal */
    tls.enableServerCertAuth = 1;
    tls.verify = 1; /* the host name, which paho does not check unless told to */
    return tls;
}

static MQTTAsync_connectOptions connect_options(const struct mqtt_config *config)
{
    MQTTAsync_connectOptions options = MQTTAsync_connectOptions_initializer;
    options.MQTTVersion = protocol_version(config);
    options.cleansession = !config->version_5;
    options.cleanstart = config->version_5;
    options.keepAliveInterval = KEEPALIVE_S;
    options.connectTimeout = CONNECT_TIMEOUT_S;
    options.username = config->username;
    options.password = config->password;
    return options;
}

static void post_failure(struct session *session, enum event_kind kind, int code)
{
    struct event event = {.kind = kind};
    snprintf(event.failure, sizeof event.failure, "%s", paho_error_text(code));
    inbox_post(session->events.inbox, event);
}

void session_connect(struct session *session, const char *will_topic, const char *will)
{
    MQTTAsync_willOptions last_will = MQTTAsync_willOptions_initializer;
    last_will.topicName = will_topic;
    last_will.message = will;
    last_will.retained = 1;
    last_will.qos = QOS;

    MQTTProperties properties = MQTTProperties_initializer;
    MQTTProperties_add(&properties,
                       &(MQTTProperty){.identifier = MQTTPROPERTY_CODE_MAXIMUM_PACKET_SIZE,
                                       .value.integer4 = MAX_PACKET_SIZE});

    const struct mqtt_config *config = session->config;
    MQTTAsync_SSLOptions tls = tls_options(config);
    MQTTAsync_connectOptions options = connect_options(config);
    options.will = will_topic != NULL ? &last_will : NULL;
    options.connectProperties = config->version_5 ? &properties : NULL;
    options.ssl = strncmp(config->url, "mqtts:", strlen("mqtts:")) == 0 ? &tls : NULL;
    paho_events_of_connect(&session->events, &options);

    int code = MQTTAsync_connect(session->client, &options);
    MQTTProperties_free(&properties);
    if (code != MQTTASYNC_SUCCESS) {
        post_failure(session, EVENT_DISCONNECTED, code);
    }
}

static void subscribe(struct session *session, const char *filter, int qos,
                      MQTTAsync_responseOptions *options)
{
    int code = MQTTAsync_subscribe(session->client, filter, qos, options);
    if (code != MQTTASYNC_SUCCESS && code != MQTTASYNC_DISCONNECTED) {
        post_failure(session, EVENT_SUBSCRIBED, code);
    }
}

void session_subscribe(struct session *session, const char *filter)
{
    MQTTAsync_responseOptions options = paho_events_of_subscribe(&session->events);
    /* A stored command is never replayed to us, and a live one shows its retain flag. */
    options.subscribeOptions.retainHandling = SEND_NO_RETAINED_MESSAGES;
    options.subscribeOptions.retainAsPublished = 1;
    subscribe(session, filter, QOS, &options);
}

void session_follow(struct session *session, const char *filter)
{
    MQTTAsync_responseOptions options = paho_events_of_subscribe(&session->events);
    subscribe(session, filter, 0, &options);
}

/* At QoS 1, paho would hold it back while the broker's window is full. */
void session_send_last_word(struct session *session, const char *topic, const char *payload)
{
    MQTTAsync_send(session->client, topic, (int)strlen(payload), payload, 0, true, NULL);
}

enum send_outcome session_send(struct session *session, struct message *message)
{
    MQTTAsync_message packet = MQTTAsync_message_initializer;
    packet.payload = message->payload;
    packet.payloadlen = (int)strlen(message->payload);
    packet.qos = QOS;
    packet.retained = message_is_retained(message);
    if (message->correlation.data != NULL) {
        MQTTLenString data = {(int)message->correlation.size, message->correlation.data};
        MQTTProperties_add(
            &packet.properties,
            &(MQTTProperty){.identifier = MQTTPROPERTY_CODE_CORRELATION_DATA, .value.data = data});
    }

    MQTTAsync_responseOptions options = paho_events_of_publish(&session->events);
    int code = MQTTAsync_sendMessage(session->client, message->topic, &packet, &options);
    MQTTProperties_free(&packet.properties);
    if (code != MQTTASYNC_SUCCESS) {
        return code == MQTTASYNC_DISCONNECTED ? SEND_DISCONNECTED : SEND_IMPOSSIBLE;
    }
    message->token = options.token;
    return SEND_STARTED;
}
