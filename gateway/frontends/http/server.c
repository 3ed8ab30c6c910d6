#include "gateway/frontends/http/server.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/frontends/http/response.h"
#include "gateway/frontends/http/trend.h"

enum {
    MAX_HTTP_CLIENTS = 64,
    IDLE_TIMEOUT_S = 10,
    CONNECTION_MEMORY = 32 * 1024, /* which bounds a request's headers */
    RECORD_PERIOD_MS = 1000,
};

struct client {
    int socket;
    TAILQ_ENTRY(client) link;
};

struct http_server {
    const struct http_config *config;
    struct plant *plant;
    struct MHD_Daemon *daemon;
    TAILQ_HEAD(, client) clients; /* the longest idle first */
    size_t client_count;
    bool client_left; /* during this run of the daemon */
    uv_poll_t events;
    uv_timer_t next_run;
    uv_timer_t next_record;
    unsigned open_handles;
};

static enum MHD_Result admit(void *context, const struct sockaddr *address, socklen_t length)
{
    const struct http_server *server = context;
    struct sockaddr_storage peer = {0};
    memcpy(&peer, address, length);
    if (address_list_contains(&server->config->read_from, &peer)) {
        return MHD_YES;
    }
    char text[INET6_ADDRSTRLEN];
    address_format(&peer, text, sizeof text);
    log_debug("http %s: refused: not in http.read_from", text);
    return MHD_NO;
}

/* One too many shuts the longest idle down, so that silent clients cannot keep a new one out. */
static void on_connection(void *context, struct MHD_Connection *connection, void **socket_context,
                          enum MHD_ConnectionNotificationCode code)
{
    struct http_server *server = context;
    if (code != MHD_CONNECTION_NOTIFY_STARTED) {
        TAILQ_REMOVE(&server->clients, (struct client *)*socket_context, link);
        free(*socket_context);
        server->client_count--;
        server->client_left = true;
        return;
    }
    struct client *client = *socket_context = allocate(1, sizeof *client);
    client->socket =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    TAILQ_INSERT_TAIL(&server->clients, client, link);
    if (++server->client_count > MAX_HTTP_CLIENTS) {
        log_debug("http: closing the longest idle connection to make room");
        shutdown(TAILQ_FIRST(&server->clients)->socket, SHUT_RDWR);
    }
}

/*
 * Called when the headers have come, for each piece of a body, and at the end. An answer before
 * the end closes the connection, which suits a refusal only.
 */
static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *body, size_t *body_size, void **begun)
{
    (void)version, (void)body;
    struct http_server *server = context;
    if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0) {
        char *text = text_format("HTTP only reads; commands go over MQTT or Modbus-TCP\n");
        return response_send(
            connection, (struct response){MHD_HTTP_METHOD_NOT_ALLOWED, TYPE_TEXT, .text = text});
    }
    if (*begun == NULL || *body_size > 0) {
        *begun = server;
        *body_size = 0;
        return MHD_YES;
    }
    struct client *client =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
    TAILQ_REMOVE(&server->clients, client, link);
    TAILQ_INSERT_TAIL(&server->clients, client, link);
    const char *span = MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, "span");
    return response_send(connection, routes_answer(server->plant, path, span, clock_now()));
}

static void run_daemon(uv_timer_t *timer)
{
    struct http_server *server = timer->data;
    server->client_left = false;
    MHD_run(server->daemon);

    /* At its limit the daemon stops listening, and resumes only in the run after a client left. */
    MHD_UNSIGNED_LONG_LONG wait_ms = 0;
    if (server->client_left || MHD_get_timeout(server->daemon, &wait_ms) == MHD_YES) {
        uv_timer_start(timer, run_daemon, wait_ms > 0 ? wait_ms : 1, 0); /* 0 would starve I/O */
    } else {
        uv_timer_stop(timer);
    }
}

static void on_events(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    struct http_server *server = poll->data;
    run_daemon(&server->next_run);
}

static void record(uv_timer_t *timer)
{
    struct http_server *server = timer->data;
    trend_record_all(server->plant, clock_now());
}

/* libmicrohttpd could open it, but would not say why that failed. Returns -1 with errno set. */
static int open_listener(const struct sockaddr_storage *endpoint)
{
    int listener = socket(endpoint->ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener < 0) {
        return -1;
    }
    setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    if (endpoint->ss_family == AF_INET6) {
        setsockopt(listener, IPPROTO_IPV6, IPV6_V6ONLY, &(int){0}, sizeof(int));
    }
    if (bind(listener, (const struct sockaddr *)endpoint, sizeof *endpoint) != 0 ||
        listen(listener, SOMAXCONN) != 0) {
        int error = errno;
        close(listener);
        errno = error;
        return -1;
    }
    return listener;
}

static bool start_daemon(struct http_server *server)
{
    const char *endpoint = server->config->listen;
    int listener = open_listener(&server->config->endpoint);
    if (listener < 0) {
        log_error("http: cannot listen on %s: %s", endpoint, uv_strerror(-errno));
        return false;
    }
    /* clang-format off */
    server->daemon = MHD_start_daemon(MHD_USE_EPOLL, 0, admit, server, on_request, server,
        MHD_OPTION_LISTEN_SOCKET, listener,
        MHD_OPTION_NOTIFY_CONNECTION, on_connection, server,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)MAX_HTTP_CLIENTS + 1, /* the one that evicts */
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_TIMEOUT_S,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)CONNECTION_MEMORY,
        MHD_OPTION_END);
    /* clang-format on */
    if (server->daemon == NULL) {
        log_error("http: libmicrohttpd cannot start on %s", endpoint);
        return false;
    }
    log_info("http: the status page is at http://%s/", endpoint);
    return true;
}

static bool start(uv_loop_t *loop, struct plant *plant, const struct config *config, void **running)
{
    if (config->http == NULL) {
        return true;
    }
    struct http_server *server = allocate(1, sizeof *server);
    server->config = config->http;
    server->plant = plant;
    TAILQ_INIT(&server->clients);
    if (!start_daemon(server)) {
        free(server);
        return false;
    }
    plant_subscribe(plant, &trend_subscriber, NULL);
    uv_poll_init(loop, &server->events,
                 MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd);
    uv_timer_init(loop, &server->next_run);
    uv_timer_init(loop, &server->next_record);
    server->events.data = server->next_run.data = server->next_record.data = server;
    uv_poll_start(&server->events, UV_READABLE, on_events);
    uv_timer_start(&server->next_record, record, RECORD_PERIOD_MS, RECORD_PERIOD_MS);
    uv_timer_start(&server->next_run, run_daemon, 0, 0);
    *running = server;
    return true;
}

static void on_closed(uv_handle_t *handle)
{
    struct http_server *server = handle->data;
    if (--server->open_handles == 0) {
        free(server);
    }
}

static void stop(void *running)
{
    struct http_server *server = running;
    uv_handle_t *handles[] = {(uv_handle_t *)&server->events, (uv_handle_t *)&server->next_run,
                              (uv_handle_t *)&server->next_record};
    server->open_handles = COUNT_OF(handles);
    for (size_t i = 0; i < COUNT_OF(handles); i++) {
        uv_close(handles[i], on_closed);
    }
    MHD_stop_daemon(server->daemon);
    plant_unsubscribe(server->plant, &trend_subscriber);
}

const struct front_end http_front_end = {start, stop};
