/* The listening socket, and who is let in. */
#include "gateway/frontends/modbus/server.h"

#include <stdlib.h>

#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/frontends/modbus/connection.h"

struct modbus_server {
    const struct modbus_config *config;
    uv_tcp_t listener;
    struct connection_pool pool;
    struct trespasses trespasses;
    struct log_limit accept_warning;
    struct log_limit stranger_warning;
    struct log_limit full_warning;
};

/* Makes room if it must, but never for a stranger. */
static bool admit(struct modbus_server *server, const struct sockaddr_storage *address,
                  struct peer *peer)
{
    const struct modbus_config *config = server->config;
    address_format(address, peer->address, sizeof peer->address);
    peer->may_write = address_list_contains(&config->write_from, address);
    peer->trespasses = &server->trespasses;
    if (!address_list_contains(&config->read_from, address)) {
        log_once_a_minute(&server->stranger_warning,
                          "modbus-tcp %s: refused: not in modbus_tcp.read_from", peer->address);
        return false;
    }
    if (server->pool.open_count >= config->max_clients && !connection_pool_evict(&server->pool)) {
        log_once_a_minute(&server->full_warning,
                          "modbus-tcp %s: refused: max_clients is reached and no client is idle",
                          peer->address);
        return false;
    }
    return true;
}

static void on_connection(uv_stream_t *listener, int status)
{
    struct modbus_server *server = listener->data;
    if (status < 0) {
        log_once_a_minute(&server->accept_warning, "modbus-tcp %s: %s", server->config->listen,
                          uv_strerror(status));
        return;
    }
    struct sockaddr_storage address;
    struct connection *connection = connection_accept(listener, &address);
    if (connection == NULL) {
        return;
    }
    struct peer peer;
    if (admit(server, &address, &peer)) {
        connection_serve(connection, &server->pool, &peer);
    } else {
        connection_close(connection);
    }
}

static int start_listening(struct modbus_server *server)
{
    const struct sockaddr *endpoint = (const struct sockaddr *)&server->config->endpoint;
    int error = uv_tcp_bind(&server->listener, endpoint, 0);
    if (error != 0) {
        return error;
    }
    return uv_listen((uv_stream_t *)&server->listener, SOMAXCONN, on_connection);
}

struct modbus_server *modbus_server_start(uv_loop_t *loop, const struct modbus_config *config,
                                          struct chamber *const *chambers, size_t chamber_count)
{
    struct modbus_server *server = allocate(1, sizeof *server);
    server->config = config;
    units_init(&server->pool.units, chambers, chamber_count);
    TAILQ_INIT(&server->pool.open);
    uv_tcp_init(loop, &server->listener);
    server->listener.data = server;

    int error = start_listening(server);
    if (error != 0) {
        log_error("modbus-tcp: cannot listen on %s: %s", config->listen, uv_strerror(error));
        modbus_server_stop(server);
        return NULL;
    }
    log_info("modbus-tcp: listening on %s", config->listen);
    return server;
}

static void on_listener_closed(uv_handle_t *listener)
{
    free(listener->data);
}

void modbus_server_stop(struct modbus_server *server)
{
    connection_pool_close(&server->pool);
    uv_close((uv_handle_t *)&server->listener, on_listener_closed);
}
