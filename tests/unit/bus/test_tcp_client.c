/* The Modbus-TCP transport on loopback, against a server that follows a script, and libmodbus. */
#include <arpa/inet.h>
#include <errno.h>
#include <linux/filter.h>
#include <modbus.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "gateway/base/clock.h"
#include "gateway/base/standstill.h"
#include "gateway/bus/transport/tcp_client.h"
#include "tests/unit/bus/far_end.h"

enum {
    TCP_REQUEST_SIZE = 12
};

/* The reply to the Nth request, if that is READ_TEMPERATURE or WRITE_SETPOINT. */
#define PREFIX(n, length) 0xF8, n, 0, 0, 0, length
#define TEMPERATURE(n, value) PREFIX(n, 5), 1, 3, 2, 0, value
#define SETPOINT(n) PREFIX(n, 6), 1, 6, 0, 60, 0, 200
#define NOTHING ((struct bytes){0})

#define PATIENT SECONDS(30)
#define BRIEF MILLISECONDS(50)

struct server {
    struct line_config config;
    char service[8];
    int listener;
    int connection;
    unsigned connections;
    void *client;

    struct bytes reply;
    bool sends_single_bytes;
    uint8_t heard[TCP_REQUEST_SIZE];
};

static void start(struct server *server)
{
    *server = (struct server){{"line1", "modbus-tcp://", "127.0.0.1", server->service, 115200, 'E',
                               .is_modbus_tcp = true},
                              .listener = socket(AF_INET, SOCK_STREAM, 0),
                              .connection = -1};
    struct sockaddr_in address = {AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    setsockopt(server->listener, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    assert_int_equal(bind(server->listener, (struct sockaddr *)&address, size), 0);
    assert_int_equal(listen(server->listener, 1), 0);
    assert_int_equal(getsockname(server->listener, (struct sockaddr *)&address, &size), 0);
    snprintf(server->service, sizeof server->service, "%u", ntohs(address.sin_port));
    server->client = modbus_tcp_transport.create(&server->config);
}

static void stop(struct server *server)
{
    modbus_tcp_transport.destroy(server->client);
    close(server->connection);
    close(server->listener);
}

static void *answer(void *argument)
{
    struct server *server = argument;
    while (recv(server->connection, server->heard, TCP_REQUEST_SIZE, MSG_WAITALL) <= 0) {
        close(server->connection);
        server->connection = accept(server->listener, NULL, NULL);
        server->connections++;
    }
    size_t piece = server->sends_single_bytes ? 1 : server->reply.size;
    for (size_t sent = 0; sent < server->reply.size; sent += piece) {
        send(server->connection, server->reply.data + sent, piece, MSG_NOSIGNAL);
        usleep(2000);
    }
    return NULL;
}

static struct exchange run(struct server *server, struct exchange exchange, nanos timeout)
{
    server->config.timeout = timeout;
    modbus_tcp_transport.exchange(server->client, &exchange);
    return exchange;
}

static struct exchange ask(struct server *server, struct exchange exchange, struct bytes reply)
{
    server->reply = reply;
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, answer, server), 0);
    exchange = run(server, exchange, reply.size > 0 ? PATIENT : BRIEF);
    pthread_join(thread, NULL);
    return exchange;
}

static void assert_reads(struct server *server, struct bytes reply, uint16_t value)
{
    struct exchange read = ask(server, READ_TEMPERATURE, reply);
    assert_int_equal(read.outcome, OUTCOME_OK);
    assert_int_equal(read.words[0], value);
}

static void say(const struct server *server, struct bytes bytes)
{
    assert_int_equal(write(server->connection, bytes.data, bytes.size), bytes.size);
}

static struct port_status status(const struct server *server)
{
    return modbus_tcp_transport.status(server->client);
}

TEST(a_reply_may_come_a_byte_at_a_time)
{
    struct server server;
    start(&server);
    server.sends_single_bytes = true;
    assert_reads(&server, BYTES(TEMPERATURE(1, 236)), 236);
    assert_memory_equal(server.heard, BYTES(PREFIX(1, 6), 1, 3, 0, 61, 0, 1).data,
                        TCP_REQUEST_SIZE);
    assert_int_equal(ask(&server, WRITE_SETPOINT, BYTES(SETPOINT(2))).outcome, OUTCOME_OK);
    assert_memory_equal(server.heard, BYTES(SETPOINT(2)).data, TCP_REQUEST_SIZE);
    assert_int_equal(server.connections, 1);
    stop(&server);
}

TEST(a_late_reply_is_skipped_before_or_during_the_next_exchange)
{
    struct server server;
    start(&server);
    assert_int_equal(ask(&server, READ_TEMPERATURE, NOTHING).outcome, OUTCOME_SILENCE);
    assert_reads(&server, BYTES(TEMPERATURE(1, 11), TEMPERATURE(2, 22)), 22);
    assert_int_equal(ask(&server, READ_TEMPERATURE, NOTHING).outcome, OUTCOME_SILENCE);
    say(&server, BYTES(TEMPERATURE(3, 33)));
    assert_reads(&server, BYTES(TEMPERATURE(4, 44)), 44);
    assert_int_equal(server.connections, 1);
    assert_int_equal(status(&server).stray_bytes, 22);
    stop(&server);
}

TEST(a_reply_that_does_not_fit_gives_no_value_and_spoils_no_other)
{
    const struct {
        struct bytes reply;
        enum outcome outcome;
    } cases[] = {
        {BYTES(PREFIX(1, 5), 2, 3, 2, 0, 9), OUTCOME_MISMATCH},       /* the unit */
        {BYTES(PREFIX(1, 5), 1, 4, 2, 0, 9), OUTCOME_MISMATCH},       /* the function */
        {BYTES(PREFIX(1, 7), 1, 3, 4, 0, 9, 0, 9), OUTCOME_MISMATCH}, /* the count */
        {BYTES(PREFIX(1, 4), 1, 3, 2, 0, 9), OUTCOME_MISMATCH},       /* the length */
        {BYTES(PREFIX(1, 255), 1, 3, 2, 0, 9), OUTCOME_CORRUPT},
        {BYTES(0xF8, 1, 0, 1, 0, 5, 1, 3, 2, 0, 9), OUTCOME_CORRUPT}, /* the protocol */
        {BYTES(READ_REPLY), OUTCOME_CORRUPT},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        struct server server;
        start(&server);
        struct exchange read = ask(&server, READ_TEMPERATURE, cases[i].reply);
        assert_int_equal(read.outcome, cases[i].outcome);
        assert_int_equal(read.words[0], 0);
        assert_true(status(&server).is_open);
        assert_reads(&server, BYTES(TEMPERATURE(2, 22)), 22);
        stop(&server);
    }
}

TEST(a_transaction_id_that_was_never_sent_is_no_reply)
{
    struct server server;
    start(&server);
    assert_reads(&server,
                 BYTES(TEMPERATURE(2, 9), 0, 1, 0, 0, 0, 5, 1, 3, 2, 0, 9, TEMPERATURE(1, 11)), 11);
    stop(&server);
}

TEST(a_gateways_exceptions_mean_that_the_controller_did_not_answer)
{
    struct server server;
    start(&server);
    for (uint8_t code = 1; code <= 12; code++) {
        struct exchange write = ask(&server, WRITE_SETPOINT, BYTES(PREFIX(code, 3), 1, 0x86, code));
        assert_int_equal(write.outcome,
                         code == 10 || code == 11 ? OUTCOME_SILENCE : OUTCOME_EXCEPTION);
        assert_int_equal(write.exception, code);
    }
    assert_int_equal(server.connections, 1);
    stop(&server);
}

TEST(a_connection_that_was_closed_while_idle_costs_no_exchange)
{
    struct server server;
    start(&server);
    assert_reads(&server, BYTES(TEMPERATURE(1, 11)), 11);
    shutdown(server.connection, SHUT_WR);
    assert_reads(&server, BYTES(TEMPERATURE(2, 22)), 22);
    assert_int_equal(server.connections, 2);
    stop(&server);
}

TEST(a_write_without_a_reply_ends_its_connection_and_is_not_sent_on_the_next)
{
    struct server server;
    start(&server);
    assert_int_equal(ask(&server, WRITE_SETPOINT, NOTHING).outcome, OUTCOME_SILENCE);
    assert_true(read(server.connection, server.heard, 1) < 0 && errno == ECONNRESET);
    assert_reads(&server, BYTES(TEMPERATURE(2, 22)), 22);
    assert_int_equal(server.heard[7], FUNCTION_READ);
    stop(&server);
}

/* While the cable is out, its packets vanish unacknowledged. */
static void set_cable(int connection, bool is_in)
{
    struct sock_filter keep_bytes = BPF_STMT(BPF_RET | BPF_K, is_in ? UINT32_MAX : 0);
    struct sock_fprog program = {1, &keep_bytes};
    assert_int_equal(setsockopt(connection, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program),
                     0);
}

TEST(a_write_that_the_network_held_up_is_not_retransmitted_after_its_time_out)
{
    struct server server;
    start(&server);
    assert_reads(&server, BYTES(TEMPERATURE(1, 11)), 11);
    set_cable(server.connection, false);
    assert_int_equal(run(&server, WRITE_SETPOINT, BRIEF).outcome, OUTCOME_SILENCE);
    assert_contains(status(&server).fault, "does not answer");
    set_cable(server.connection, true);
    assert_int_equal(poll(&(struct pollfd){server.connection, POLLIN, 0}, 1, 700), 0);
    stop(&server);
}

TEST(while_it_is_held_it_sends_nothing)
{
    struct server server;
    start(&server);
    modbus_tcp_transport.hold(server.client, true);
    assert_int_equal(run(&server, WRITE_SETPOINT, PATIENT).outcome, OUTCOME_NO_PORT);
    modbus_tcp_transport.hold(server.client, false);
    assert_reads(&server, BYTES(TEMPERATURE(1, 11)), 11);
    assert_int_equal(server.heard[7], FUNCTION_READ);
    stop(&server);
}

static void *serve_with_libmodbus(void *argument)
{
    struct server *server = argument;
    modbus_t *modbus = modbus_new_tcp("127.0.0.1", 0);
    modbus_mapping_t *registers = modbus_mapping_new(0, 0, 100, 0);
    server->connection = modbus_tcp_accept(modbus, &server->listener);
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    for (int length; (length = modbus_receive(modbus, request)) > 0;) {
        modbus_reply(modbus, request, length, registers);
    }
    modbus_mapping_free(registers);
    modbus_free(modbus);
    return NULL;
}

TEST(it_reads_and_writes_a_libmodbus_server_while_the_transaction_ids_wrap)
{
    struct server server;
    start(&server);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, serve_with_libmodbus, &server), 0);
    for (uint16_t i = 0; i < 400; i++) {
        struct exchange block = {
            .function = FUNCTION_WRITE_BLOCK, .range = {0, 64}, {[0] = i, [63] = 63}, .device = 1};
        assert_int_equal(run(&server, block, PATIENT).outcome, OUTCOME_OK);
        assert_int_equal(run(&server, WRITE_SETPOINT, PATIENT).outcome, OUTCOME_OK);
        struct exchange read = run(
            &server, (struct exchange){.function = FUNCTION_READ, .range = {0, 64}, .device = 1},
            PATIENT);
        block.words[60] = 200;
        assert_memory_equal(read.words, block.words, sizeof read.words);
    }
    struct exchange beyond =
        run(&server, (struct exchange){.function = FUNCTION_READ, .range = {99, 2}, .device = 1},
            PATIENT);
    assert_int_equal(beyond.outcome, OUTCOME_EXCEPTION);
    assert_int_equal(beyond.exception, 2);
    modbus_tcp_transport.destroy(server.client);
    pthread_join(thread, NULL);
    close(server.connection);
    close(server.listener);
}

/* The last test, since the process never forgets a standstill. */
TEST(a_write_that_waited_through_a_standstill_is_not_sent)
{
    struct server server;
    start(&server);
    struct exchange write = WRITE_SETPOINT;
    write.prepared = clock_now() - 2 * STANDSTILL_AFTER;
    standstill_watch(write.prepared);
    assert_int_equal(run(&server, write, BRIEF).outcome, OUTCOME_NO_PORT);
    stop(&server);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reply_may_come_a_byte_at_a_time),
        cmocka_unit_test(a_late_reply_is_skipped_before_or_during_the_next_exchange),
        cmocka_unit_test(a_reply_that_does_not_fit_gives_no_value_and_spoils_no_other),
        cmocka_unit_test(a_transaction_id_that_was_never_sent_is_no_reply),
        cmocka_unit_test(a_gateways_exceptions_mean_that_the_controller_did_not_answer),
        cmocka_unit_test(a_connection_that_was_closed_while_idle_costs_no_exchange),
        cmocka_unit_test(a_write_without_a_reply_ends_its_connection_and_is_not_sent_on_the_next),
        cmocka_unit_test(a_write_that_the_network_held_up_is_not_retransmitted_after_its_time_out),
        cmocka_unit_test(while_it_is_held_it_sends_nothing),
        cmocka_unit_test(it_reads_and_writes_a_libmodbus_server_while_the_transaction_ids_wrap),
        cmocka_unit_test(a_write_that_waited_through_a_standstill_is_not_sent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
