/* The baseline for Modbus-TCP: libmodbus answering from a static table, in one select loop. */
#include <errno.h>
#include <modbus.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/select.h>
#include <unistd.h>

enum {
    REGISTERS = 200,
    BACKLOG = 128,
};

struct server {
    modbus_t *modbus;
    modbus_mapping_t *table;
    int listener;
    int highest;
    fd_set open;
};

static void admit(struct server *server)
{
    int client = accept(server->listener, NULL, NULL);
    if (client >= FD_SETSIZE) {
        close(client);
    } else if (client >= 0) {
        setsockopt(client, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
        FD_SET(client, &server->open);
        server->highest = client > server->highest ? client : server->highest;
    }
}

static void answer(struct server *server, int client)
{
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    modbus_set_socket(server->modbus, client);
    int length = modbus_receive(server->modbus, request);
    if (length < 0 || modbus_reply(server->modbus, request, length, server->table) < 0) {
        FD_CLR(client, &server->open);
        close(client);
    }
}

static void leave(int signal_number)
{
    (void)signal_number;
    _exit(EXIT_SUCCESS);
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fputs("Usage: plain_server PORT\n", stderr);
        return 2;
    }
    signal(SIGTERM, leave);
    struct server server = {
        .modbus = modbus_new_tcp("127.0.0.1", (int)strtol(argv[1], NULL, 10)),
        .table = modbus_mapping_new(0, 0, REGISTERS, 0),
    };
    server.listener = server.highest = modbus_tcp_listen(server.modbus, BACKLOG);
    if (server.table == NULL || server.listener < 0) {
        fprintf(stderr, "plain_server: %s\n", modbus_strerror(errno));
        return EXIT_FAILURE;
    }
    FD_SET(server.listener, &server.open);
    fputs("listening\n", stderr);

    for (fd_set ready = server.open; select(server.highest + 1, &ready, NULL, NULL, NULL) >= 0;
         ready = server.open) {
        for (int descriptor = 0; descriptor <= server.highest; descriptor++) {
            if (FD_ISSET(descriptor, &ready)) {
                descriptor == server.listener ? admit(&server) : answer(&server, descriptor);
            }
        }
    }
    perror("plain_server: select");
    return EXIT_FAILURE;
}
