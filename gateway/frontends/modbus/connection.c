#include "gateway/frontends/modbus/connection.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"

enum {
    INPUT_SIZE = 4 * MAX_FRAME_SIZE,
    OUTPUT_SIZE = 16 * MAX_FRAME_SIZE,
    /* Left alone, the kernel would queue megabytes for a client that does not read. */
    KERNEL_SEND_BUFFER_SIZE = 64 * 1024,
    KEEPALIVE_DELAY_S = 60,
};

struct connection {
    uv_tcp_t socket;
    uv_idle_t resume; /* carries on in a later turn of the loop, outside the chamber's call */
    uv_write_t write;
    unsigned live_handles;

    struct connection_pool *pool; /* NULL unless it is being served */
    TAILQ_ENTRY(connection) link;
    struct peer peer;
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

void connection_close(struct connection *connection)
{
    if (is_closed(connection)) {
        return;
    }
    if (connection->pool != NULL) {
        units_forget_client(&connection->pool->units, connection, clock_now());
        log_debug("modbus-tcp %s: closed", connection->peer.address);
        TAILQ_REMOVE(&connection->pool->open, connection, link);
        connection->pool->open_count--;
        connection->pool = NULL;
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
    log_once_a_minute(&connection->pool->framing_warning,
                      "modbus-tcp %s: closing: a frame has a wrong length or is not Modbus-TCP",
                      connection->peer.address);
    connection->input_start = connection->input_end;
    connection->input_ended = true;
}

static void mark_active(struct connection *connection)
{
    TAILQ_REMOVE(&connection->pool->open, connection, link);
    TAILQ_INSERT_TAIL(&connection->pool->open, connection, link);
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
    transaction_begin(&connection->transaction, &connection->pool->units, &frame, clock_now());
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

static void on_received(uv_stream_t *socket, ssize_t size, const uv_buf_t *space)
{
    (void)space;
    struct connection *connection = socket->data;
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

struct connection *connection_accept(uv_stream_t *listener, struct sockaddr_storage *address)
{
    struct connection *connection = allocate(1, sizeof *connection);
    uv_tcp_init(listener->loop, &connection->socket);
    uv_idle_init(listener->loop, &connection->resume);
    connection->socket.data = connection;
    connection->resume.data = connection;
    connection->live_handles = 2;

    int size = sizeof *address;
    if (uv_accept(listener, stream_of(connection)) != 0 ||
        uv_tcp_getpeername(&connection->socket, (struct sockaddr *)address, &size) != 0) {
        connection_close(connection);
        return NULL;
    }
    return connection;
}

/* Results are ignored: the connection works without any of these. */
static void tune_socket(uv_tcp_t *socket)
{
    int send_buffer_size = KERNEL_SEND_BUFFER_SIZE;
    uv_send_buffer_size((uv_handle_t *)socket, &send_buffer_size);
    uv_tcp_nodelay(socket, true);
    uv_tcp_keepalive(socket, true, KEEPALIVE_DELAY_S);
}

void connection_serve(struct connection *connection, struct connection_pool *pool,
                      const struct peer *peer)
{
    log_debug("modbus-tcp %s: connected", peer->address);
    connection->peer = *peer;
    connection->transaction.client = connection;
    connection->transaction.peer = &connection->peer;
    connection->transaction.on_answered = on_answered;
    connection->pool = pool;
    TAILQ_INSERT_TAIL(&pool->open, connection, link);
    pool->open_count++;
    tune_socket(&connection->socket);
    regulate_input(connection);
}

bool connection_pool_evict(struct connection_pool *pool)
{
    struct connection *connection = TAILQ_FIRST(&pool->open);
    while (connection != NULL && connection->transaction.state == TRANSACTION_WAITING) {
        connection = TAILQ_NEXT(connection, link);
    }
    if (connection == NULL) {
        return false;
    }
    log_once_a_minute(&pool->eviction_warning,
                      "modbus-tcp %s: closing the longest idle connection: max_clients is reached",
                      connection->peer.address);
    connection_close(connection);
    return true;
}

void connection_pool_close(struct connection_pool *pool)
{
    while (!TAILQ_EMPTY(&pool->open)) {
        struct connection *connection = TAILQ_FIRST(&pool->open);
        if (!connection->sending) {
            collect_reply(connection);
            send_output(connection);
        }
        connection_close(connection);
    }
}
