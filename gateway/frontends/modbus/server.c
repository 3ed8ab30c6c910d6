#include "gateway/frontends/modbus/server.h"

#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "gateway/base/clock.h"
#include "gateway/base/listener.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/base/rate_limit.h"
#include "gateway/base/standstill.h"
#include "gateway/frontends/modbus/transaction.h"

enum {
    INPUT_SIZE = 4 * MAX_FRAME_SIZE,
    OUTPUT_SIZE = 16 * MAX_FRAME_SIZE,
    /* Left alone, the kernel would queue megabytes for a client that does not read. */
    KERNEL_SEND_BUFFER_SIZE = 64 * 1024,
    KEEPALIVE_DELAY_S = 60,
};

struct server {
    const struct modbus_config *config;
    struct plant *plant;
    struct units units;
    uv_tcp_t *listener;
    int socket;    /* the listener's */
    int successor; /* a socket, during a reload that changes the address; otherwise negative */
    TAILQ_HEAD(, connection) open; /* the longest idle first */
    unsigned open_count;
    struct log_limit accept_warning;
    struct log_limit stranger_warning;
    struct log_limit full_warning;
    struct log_limit eviction_warning;
    struct log_limit framing_warning;
};

/*
 * One client's socket. It serves one request at a time, from buffers of a fixed size: a client
 * that sends too fast or reads too slowly is made to wait by TCP.
 */
struct connection {
    uv_tcp_t socket;
    uv_idle_t resume; /* carries on in a later turn of the loop, outside the chamber's call */
    uv_write_t write;
    unsigned live_handles;

    struct server *server; /* NULL unless it is being served */
    TAILQ_ENTRY(connection) link;
    struct sockaddr_storage address;
    struct transaction transaction;

    bool advancing;   /* advance() is on the stack and will see an answer by itself */
    bool sending;     /* libuv holds `output` */
    bool input_ended; /* what is in `input` is the last */

    size_t input_start; /* of what has yet to be served */
    size_t input_end;
    size_t output_size;
    uint8_t input[INPUT_SIZE];
    uint8_t output[OUTPUT_SIZE];
};

static void advance(struct connection *connection);

static uv_stream_t *stream_of(struct connection *connection)
{
    return (uv_stream_t *)&connection->socket;
}

static bool is_closed(const struct connection *connection)
{
    return uv_is_closing((const uv_handle_t *)&connection->socket);
}

static void free_if_unused(struct connection *connection)
{
    if (connection->live_handles == 0 && connection->transaction.state != TRANSACTION_WAITING) {
        free(connection);
    }
}

static void on_handle_closed(uv_handle_t *handle)
{
    struct connection *connection = handle->data;
    connection->live_handles--;
    free_if_unused(connection);
}

/* It frees itself as the loop runs on, once no chamber owes it an answer. */
static void connection_close(struct connection *connection)
{
    if (is_closed(connection)) {
        return;
    }
    if (connection->server != NULL) {
        plant_forget_client(connection->server->plant, &connection->transaction.peer, clock_now());
        log_debug("modbus-tcp %s: closed", connection->transaction.peer.address);
        TAILQ_REMOVE(&connection->server->open, connection, link);
        connection->server->open_count--;
        connection->server = NULL;
    }
    uv_close((uv_handle_t *)&connection->socket, on_handle_closed);
    uv_close((uv_handle_t *)&connection->resume, on_handle_closed);
}

static void on_sent(uv_write_t *write, int status)
{
    struct connection *connection = CONTAINER_OF(write, struct connection, write);
    connection->sending = false;
    connection->output_size = 0;
    if (status < 0) {
        connection_close(connection);
    } else {
        advance(connection);
    }
}

static void send_output(struct connection *connection)
{
    if (connection->output_size == 0) {
        return;
    }
    uv_buf_t unsent = {.base = (char *)connection->output, .len = connection->output_size};
    int sent = uv_try_write(stream_of(connection), &unsent, 1);
    if (sent > 0) {
        unsent.base += sent;
        unsent.len -= (size_t)sent;
    }
    if (unsent.len == 0) {
        connection->output_size = 0;
    } else if ((sent >= 0 || sent == UV_EAGAIN) &&
               uv_write(&connection->write, stream_of(connection), &unsent, 1, on_sent) == 0) {
        connection->sending = true;
    } else {
        connection_close(connection);
    }
}

/* There is room: no request begins without room for its reply. */
static void collect_reply(struct connection *connection)
{
    if (connection->transaction.state == TRANSACTION_ANSWERED) {
        connection->output_size += transaction_finish(&connection->transaction,
                                                      connection->output + connection->output_size);
    }
}

/* Bytes read from the wrong offset could spell a write, so none after the fault is trusted. */
static void abandon_input(struct connection *connection)
{
    log_once_a_minute(&connection->server->framing_warning,
                      "modbus-tcp %s: closing: a frame has a wrong length or is not Modbus-TCP",
                      connection->transaction.peer.address);
    connection->input_start = connection->input_end;
    connection->input_ended = true;
}

static void mark_active(struct connection *connection)
{
    TAILQ_REMOVE(&connection->server->open, connection, link);
    TAILQ_INSERT_TAIL(&connection->server->open, connection, link);
}

/* False if the input holds no whole request. */
static bool begin_query(struct connection *connection)
{
    struct frame frame;
    enum frame_status status = frame_parse(connection->input + connection->input_start,
                                           connection->input_end - connection->input_start, &frame);
    if (status == FRAME_INVALID) {
        abandon_input(connection);
    }
    if (status != FRAME_COMPLETE) {
        return false;
    }
    connection->input_start += FRAME_HEADER_SIZE + frame.pdu_size;
    transaction_begin(&connection->transaction, &connection->server->units, &frame, clock_now());
    if (connection->transaction.query.misframed) {
        abandon_input(connection);
    }
    return true;
}

/* Gathers replies, so that they leave in one segment. True if it stopped for lack of room. */
static bool fill_output(struct connection *connection)
{
    do {
        if (connection->transaction.state == TRANSACTION_WAITING) {
            return false;
        }
        collect_reply(connection);
        if (OUTPUT_SIZE - connection->output_size < MAX_FRAME_SIZE) {
            return true;
        }
    } while (begin_query(connection));
    return false;
}

static void offer_input_space(uv_handle_t *socket, size_t suggested_size, uv_buf_t *space)
{
    (void)suggested_size;
    struct connection *connection = socket->data;
    space->base = (char *)connection->input + connection->input_end;
    space->len = INPUT_SIZE - connection->input_end;
}

static bool has_served_all(const struct connection *connection)
{
    return connection->transaction.state == TRANSACTION_IDLE &&
           connection->input_start == connection->input_end;
}

/* After a standstill, a client's requests are new again once it has had all its answers. */
static void note_if_caught_up(struct connection *connection)
{
    nanos now = clock_now();
    uv_os_fd_t socket = -1;
    int unread = 0;
    if (standstill_since(connection->transaction.sent_after, now) && has_served_all(connection) &&
        uv_fileno((uv_handle_t *)&connection->socket, &socket) == 0 &&
        ioctl(socket, FIONREAD, &unread) == 0 && unread == 0) {
        connection->transaction.sent_after = now;
    }
}

static void on_received(uv_stream_t *socket, ssize_t size, const uv_buf_t *space)
{
    (void)space;
    struct connection *connection = socket->data;
    nanos now = clock_now();
    if (has_served_all(connection) && !standstill_may_delay_tcp(now)) {
        connection->transaction.sent_after = now;
    }
    if (size >= 0) {
        connection->input_end += (size_t)size;
    } else if (size == UV_EOF) {
        connection->input_ended = true;
    } else {
        connection_close(connection);
    }
    advance(connection);
}

/* Drops the input that has been served, and reads for as long as there is room. */
static void regulate_input(struct connection *connection)
{
    connection->input_end -= connection->input_start;
    memmove(connection->input, connection->input + connection->input_start, connection->input_end);
    connection->input_start = 0;

    if (connection->input_ended || connection->input_end == INPUT_SIZE) {
        uv_read_stop(stream_of(connection));
        return;
    }
    int error = uv_read_start(stream_of(connection), offer_input_space, on_received);
    if (error != 0 && error != UV_EALREADY) {
        connection_close(connection);
    }
}

/* Does all that can be done without waiting. Every event ends here. */
static void advance(struct connection *connection)
{
    connection->advancing = true;
    bool more = true;
    while (more && !connection->sending && !is_closed(connection)) {
        more = fill_output(connection);
        send_output(connection);
    }
    connection->advancing = false;

    bool owes_nothing = !connection->sending && connection->transaction.state == TRANSACTION_IDLE;
    if (connection->input_ended && owes_nothing) {
        connection_close(connection);
    } else if (!is_closed(connection)) {
        regulate_input(connection);
        note_if_caught_up(connection);
    }
}

static void on_resume(uv_idle_t *resume)
{
    uv_idle_stop(resume);
    advance(resume->data);
}

static void on_answered(struct transaction *transaction)
{
    struct connection *connection = CONTAINER_OF(transaction, struct connection, transaction);
    if (is_closed(connection)) {
        free_if_unused(connection);
        return;
    }
    mark_active(connection);
    if (!connection->advancing) {
        uv_idle_start(&connection->resume, on_resume);
    }
}

/* Results are ignored: the connection works without any of these. */
static void tune_socket(uv_tcp_t *socket)
{
    int send_buffer_size = KERNEL_SEND_BUFFER_SIZE;
    uv_send_buffer_size((uv_handle_t *)socket, &send_buffer_size);
    uv_tcp_nodelay(socket, true);
    uv_tcp_keepalive(socket, true, KEEPALIVE_DELAY_S);
}

/* Closes the connection that has been idle the longest. False if all are waiting for a chamber. */
static bool evict(struct server *server)
{
    struct connection *connection = TAILQ_FIRST(&server->open);
    while (connection != NULL && connection->transaction.state == TRANSACTION_WAITING) {
        connection = TAILQ_NEXT(connection, link);
    }
    if (connection == NULL) {
        return false;
    }
    log_once_a_minute(&server->eviction_warning,
                      "modbus-tcp %s: closing the longest idle connection: max_clients is reached",
                      connection->transaction.peer.address);
    connection_close(connection);
    return true;
}

/* Makes room only for a client that may read. */
static bool admit(struct server *server, const struct sockaddr_storage *address, struct peer *peer)
{
    const struct modbus_config *config = server->config;
    address_format(address, peer->address, sizeof peer->address);
    peer->may_write = address_list_contains(&config->write_from, address);
    if (!address_list_contains(&config->read_from, address)) {
        log_once_a_minute(&server->stranger_warning,
                          "modbus-tcp %s: refused: not in modbus_tcp.read_from", peer->address);
        return false;
    }
    if (server->open_count >= config->max_clients && !evict(server)) {
        log_once_a_minute(&server->full_warning,
                          "modbus-tcp %s: refused: max_clients is reached and no client is idle",
                          peer->address);
        return false;
    }
    return true;
}

static void on_connection(uv_stream_t *listener, int status)
{
    struct server *server = listener->data;
    if (status < 0) {
        log_once_a_minute(&server->accept_warning, "modbus-tcp %s: %s", server->config->listen,
                          uv_strerror(status));
        return;
    }
    struct connection *connection = allocate(1, sizeof *connection);
    uv_tcp_init(listener->loop, &connection->socket);
    uv_idle_init(listener->loop, &connection->resume);
    connection->socket.data = connection->resume.data = connection;
    connection->live_handles = 2;
    /* It may have waited to be accepted, but not for long once the loop ran. */
    connection->transaction.sent_after = clock_now() - SECONDS(1);
    connection->transaction.on_answered = on_answered;

    struct sockaddr_storage *address = &connection->address;
    int size = sizeof *address;
    if (uv_accept(listener, stream_of(connection)) != 0 ||
        uv_tcp_getpeername(&connection->socket, (struct sockaddr *)address, &size) != 0 ||
        !admit(server, address, &connection->transaction.peer)) {
        connection_close(connection);
        return;
    }
    log_debug("modbus-tcp %s: connected", connection->transaction.peer.address);
    connection->server = server;
    TAILQ_INSERT_TAIL(&server->open, connection, link);
    server->open_count++;
    tune_socket(&connection->socket);
    regulate_input(connection);
}

static void free_handle(uv_handle_t *handle)
{
    free(handle);
}

/* Neither call can fail on a socket that listens already. */
static void serve(struct server *server, uv_loop_t *loop, int socket)
{
    server->socket = socket;
    server->listener = allocate(1, sizeof *server->listener);
    uv_tcp_init(loop, server->listener);
    server->listener->data = server;
    uv_tcp_open(server->listener, socket);
    uv_listen((uv_stream_t *)server->listener, SOMAXCONN, on_connection);
    log_info("modbus-tcp: listening on %s", server->config->listen);
}

static bool check_listening(int socket, const struct modbus_config *config)
{
    if (socket < 0) {
        log_error("modbus-tcp: cannot listen on %s: %s", config->listen, uv_strerror(socket));
    }
    return socket >= 0;
}

/* The replies that are ready are sent, as far as that needs no waiting. */
static void stop(void *running)
{
    struct server *server = running;
    while (!TAILQ_EMPTY(&server->open)) {
        struct connection *connection = TAILQ_FIRST(&server->open);
        if (!connection->sending) {
            collect_reply(connection);
            send_output(connection);
        }
        connection_close(connection);
    }
    plant_unsubscribe(server->plant, &units_subscriber);
    uv_close((uv_handle_t *)server->listener, free_handle);
    free(server);
}

static bool is_on(const struct config *config)
{
    return config->modbus_tcp != NULL;
}

static void *start(uv_loop_t *loop, struct plant *plant, const struct config *gateway)
{
    int socket = listener_open(&gateway->modbus_tcp->endpoint);
    if (!check_listening(socket, gateway->modbus_tcp)) {
        return NULL;
    }
    struct server *server = allocate(1, sizeof *server);
    server->config = gateway->modbus_tcp;
    server->plant = plant;
    server->successor = -1;
    plant_subscribe(plant, &units_subscriber, &server->units);
    TAILQ_INIT(&server->open);
    serve(server, loop, socket);
    return server;
}

static bool prepare(void *running, const struct config *next)
{
    struct server *server = running;
    if (listener_is_at(server->socket, &next->modbus_tcp->endpoint)) {
        return true;
    }
    server->successor = listener_open_successor(server->socket, &next->modbus_tcp->endpoint);
    return check_listening(server->successor, next->modbus_tcp);
}

static void cancel(void *running)
{
    struct server *server = running;
    if (server->successor >= 0) {
        close(server->successor);
        server->successor = -1;
        listener_resume(server->socket);
    }
}

static void apply_access_lists(struct server *server)
{
    struct connection *next = NULL;
    for (struct connection *each = TAILQ_FIRST(&server->open); each != NULL; each = next) {
        next = TAILQ_NEXT(each, link);
        struct peer *peer = &each->transaction.peer;
        peer->may_write = address_list_contains(&server->config->write_from, &each->address);
        if (!address_list_contains(&server->config->read_from, &each->address)) {
            log_info("modbus-tcp %s: closing: not in modbus_tcp.read_from", peer->address);
            connection_close(each);
        }
    }
}

/* The clients of an old address stay connected, and so do those beyond a lowered max_clients. */
static void commit(void *running, const struct config *next)
{
    struct server *server = running;
    const struct modbus_config *old = server->config;
    const struct modbus_config *config = server->config = next->modbus_tcp;
    if (server->successor >= 0) {
        uv_loop_t *loop = server->listener->loop;
        uv_close((uv_handle_t *)server->listener, free_handle);
        serve(server, loop, server->successor);
        server->successor = -1;
    }
    if (old->max_clients != config->max_clients) {
        log_info("reload: modbus_tcp.max_clients has changed");
    }
    if (!address_list_equal(&old->read_from, &config->read_from) ||
        !address_list_equal(&old->write_from, &config->write_from)) {
        log_info("reload: the access lists of modbus_tcp have changed");
        apply_access_lists(server);
    }
}

const struct front_end modbus_front_end = {is_on, start, stop, prepare, commit, cancel};
