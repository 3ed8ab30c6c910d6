#include "gateway/frontends/http/server.h"

#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/base/listener.h"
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
    struct sockaddr_storage address;
    TAILQ_ENTRY(client) link;
};

/* libmicrohttpd cannot change its socket, so there is one of these for each address. */
struct listener {
    int socket;
    struct MHD_Daemon *daemon;
    uv_poll_t events;
};

struct http_server {
    const struct http_config *config;
    struct plant *plant;
    struct listener *listener;
    struct listener *successor;   /* during a reload that changes the address */
    TAILQ_HEAD(, client) clients; /* the longest idle first */
    size_t client_count;
    bool client_left; /* during this run of the daemon */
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
    getpeername(client->socket, (struct sockaddr *)&client->address,
                &(socklen_t){sizeof client->address});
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
    MHD_run(server->listener->daemon);

    /* At its limit the daemon stops listening, and resumes only in the run after a client left. */
    MHD_UNSIGNED_LONG_LONG wait_ms = 0;
    if (server->client_left || MHD_get_timeout(server->listener->daemon, &wait_ms) == MHD_YES) {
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

/* `socket` is what listener_open() gave. Logs why if it returns NULL. */
static struct listener *start_listener(struct http_server *server, uv_loop_t *loop, int socket,
                                       const char *endpoint)
{
    if (socket < 0) {
        log_error("http: cannot listen on %s: %s", endpoint, uv_strerror(socket));
        return NULL;
    }
    /* clang-format off */
    struct MHD_Daemon *daemon = MHD_start_daemon(MHD_USE_EPOLL, 0, admit, server, on_request, server,
        MHD_OPTION_LISTEN_SOCKET, socket,
        MHD_OPTION_NOTIFY_CONNECTION, on_connection, server,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)MAX_HTTP_CLIENTS + 1, /* the one that evicts */
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_TIMEOUT_S,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)CONNECTION_MEMORY,
        MHD_OPTION_END);
    /* clang-format on */
    if (daemon == NULL) {
        log_error("http: libmicrohttpd cannot start on %s", endpoint);
        return NULL;
    }
    struct listener *listener = allocate(1, sizeof *listener);
    *listener = (struct listener){socket, .daemon = daemon};
    uv_poll_init(loop, &listener->events,
                 MHD_get_daemon_info(daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd);
    listener->events.data = server;
    return listener;
}

static void serve(struct http_server *server)
{
    log_info("http: the status page is at http://%s/", server->config->listen);
    uv_poll_start(&server->listener->events, UV_READABLE, on_events);
    uv_timer_start(&server->next_run, run_daemon, 0, 0);
}

static void free_listener(uv_handle_t *events)
{
    free(CONTAINER_OF(events, struct listener, events));
}

/* Closes its clients too. */
static void stop_listener(struct listener *listener)
{
    uv_close((uv_handle_t *)&listener->events, free_listener);
    MHD_stop_daemon(listener->daemon);
}

static bool is_on(const struct config *config)
{
    return config->http != NULL;
}

static void *start(uv_loop_t *loop, struct plant *plant, const struct config *config)
{
    struct http_server *server = allocate(1, sizeof *server);
    server->config = config->http;
    server->plant = plant;
    TAILQ_INIT(&server->clients);
    server->listener =
        start_listener(server, loop, listener_open(&config->http->endpoint), config->http->listen);
    if (server->listener == NULL) {
        free(server);
        return NULL;
    }
    plant_subscribe(plant, &trend_subscriber, NULL);
    uv_timer_init(loop, &server->next_run);
    uv_timer_init(loop, &server->next_record);
    server->next_run.data = server->next_record.data = server;
    uv_timer_start(&server->next_record, record, RECORD_PERIOD_MS, RECORD_PERIOD_MS);
    serve(server);
    return server;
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
    server->open_handles = 2;
    uv_close((uv_handle_t *)&server->next_run, on_closed);
    uv_close((uv_handle_t *)&server->next_record, on_closed);
    stop_listener(server->listener);
    plant_unsubscribe(server->plant, &trend_subscriber);
}

static bool prepare(void *running, const struct config *next)
{
    struct http_server *server = running;
    if (listener_is_at(server->listener->socket, &next->http->endpoint)) {
        return true;
    }
    int socket = listener_open_successor(server->listener->socket, &next->http->endpoint);
    server->successor = start_listener(server, server->next_run.loop, socket, next->http->listen);
    if (server->successor == NULL) {
        listener_resume(server->listener->socket);
    }
    return server->successor != NULL;
}

static void cancel(void *running)
{
    struct http_server *server = running;
    if (server->successor != NULL) {
        stop_listener(server->successor);
        server->successor = NULL;
        listener_resume(server->listener->socket);
    }
}

static void commit(void *running, const struct config *next)
{
    struct http_server *server = running;
    if (!address_list_equal(&server->config->read_from, &next->http->read_from)) {
        log_info("reload: http.read_from has changed");
    }
    server->config = next->http;
    if (server->successor != NULL) {
        stop_listener(server->listener);
        server->listener = server->successor;
        server->successor = NULL;
        serve(server);
    }
    struct client *client = NULL;
    TAILQ_FOREACH (client, &server->clients, link) {
        if (!address_list_contains(&server->config->read_from, &client->address)) {
            shutdown(client->socket, SHUT_RDWR);
        }
    }
}

const struct front_end http_front_end = {is_on, start, stop, prepare, commit, cancel};
