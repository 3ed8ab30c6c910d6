/*
 * Modbus-TCP clients on loopback, each with one read of 60 registers outstanding at most. Prints
 * the throughput and the latency as JSON. Any reply but the one that was asked for is a failure.
 */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "gateway/base/clock.h"
#include "gateway/base/memory.h"

enum {
    MAX_CLIENTS = 256,
    REGISTERS = 60,
    REPLY_HEADER_SIZE = 9,
    REPLY_SIZE = REPLY_HEADER_SIZE + 2 * REGISTERS,
};

#define TIMEOUT SECONDS(5)

struct client {
    int socket;
    uint8_t unit;
    uint8_t transaction;
    nanos due;     /* of its next request */
    nanos sent_at; /* NEVER while it awaits no reply */
    size_t received;
    uint8_t reply[REPLY_SIZE + 1];
};

struct load {
    struct client clients[MAX_CLIENTS];
    size_t client_count;
    int events;
    uint8_t first_register;
    nanos interval; /* 0 for flat out */
    nanos *latencies;
    size_t count;
    size_t capacity;
};

static void require(bool holds, const char *failure)
{
    if (!holds) {
        fprintf(stderr, "modbus_load: %s\n", failure);
        exit(EXIT_FAILURE);
    }
}

static void connect_client(struct load *load, struct client *client, uint16_t port)
{
    struct sockaddr_in server = {AF_INET, htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    struct epoll_event event = {EPOLLIN, {.ptr = client}};
    client->socket = socket(AF_INET, SOCK_STREAM, 0);
    require(connect(client->socket, (struct sockaddr *)&server, sizeof server) == 0 &&
                setsockopt(client->socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int)) == 0 &&
                epoll_ctl(load->events, EPOLL_CTL_ADD, client->socket, &event) == 0,
            "cannot connect");
    client->sent_at = NEVER;
}

static void ask(const struct load *load, struct client *client)
{
    const uint8_t request[] = {
        0, ++client->transaction, 0, 0,         0, 6, client->unit, 3,
        0, load->first_register,  0, REGISTERS,
    };
    client->due += load->interval;
    client->sent_at = clock_now();
    require(send(client->socket, request, sizeof request, MSG_NOSIGNAL) == sizeof request,
            "cannot send");
}

static void note_latency(struct load *load, nanos latency)
{
    if (load->count == load->capacity) {
        load->capacity = 2 * load->capacity + 1024;
        load->latencies = must_have(reallocarray(load->latencies, load->capacity, sizeof latency));
    }
    load->latencies[load->count++] = latency;
}

static void receive(struct load *load, struct client *client)
{
    const uint8_t header[REPLY_HEADER_SIZE] = {
        0, client->transaction, 0, 0, 0, REPLY_SIZE - 6, client->unit, 3, 2 * REGISTERS,
    };
    ssize_t size = recv(client->socket, client->reply + client->received,
                        sizeof client->reply - client->received, 0);
    require(size > 0 && client->sent_at != NEVER, "the server hung up, or spoke unasked");
    client->received += (size_t)size;
    require(client->received < sizeof header || (client->received <= REPLY_SIZE &&
                                                 memcmp(client->reply, header, sizeof header) == 0),
            "a reply is an exception, or answers another request");
    if (client->received == REPLY_SIZE) {
        note_latency(load, clock_now() - client->sent_at);
        client->received = 0;
        client->sent_at = NEVER;
        if (load->interval == 0) {
            ask(load, client);
        }
    }
}

/* Returns when the next one is due. */
static nanos ask_those_due(struct load *load, nanos now)
{
    nanos soonest = now + TIMEOUT;
    for (size_t i = 0; i < load->client_count; i++) {
        struct client *client = &load->clients[i];
        require(now - client->sent_at < TIMEOUT, "a request got no reply");
        if (client->sent_at == NEVER && client->due <= now) {
            ask(load, client);
        }
        soonest = client->sent_at == NEVER ? earlier(soonest, client->due) : soonest;
    }
    return soonest;
}

static void run(struct load *load, nanos duration)
{
    nanos start = clock_now();
    unsigned short seed[3] = {1, 2, 3};
    for (size_t i = 0; i < load->client_count; i++) {
        load->clients[i].due = start + (nanos)(erand48(seed) * (double)load->interval);
    }
    for (nanos now = start; now < start + duration; now = clock_now()) {
        struct epoll_event ready[MAX_CLIENTS];
        int wait_ms = (int)((ask_those_due(load, now) - now) / MILLISECONDS(1)) + 1;
        int count = epoll_wait(load->events, ready, MAX_CLIENTS, wait_ms);
        for (int i = 0; i < count; i++) {
            receive(load, ready[i].data.ptr);
        }
    }
}

static int by_duration(const void *left, const void *right)
{
    nanos difference = *(const nanos *)left - *(const nanos *)right;
    return (difference > 0) - (difference < 0);
}

static double percentile(const struct load *load, size_t percent)
{
    size_t rank = (load->count - 1) * percent / 100;
    return (double)load->latencies[rank] / (double)SECONDS(1);
}

static long number(const char *text, long low, long high)
{
    char *end = NULL;
    long value = strtol(text, &end, 10);
    require(end != text && *end == '\0' && value >= low && value <= high,
            "an argument is out of range");
    return value;
}

int main(int argc, char **argv)
{
    require(argc == 7, "usage: modbus_load PORT CLIENTS UNITS REGISTER SECONDS INTERVAL_MS");
    static struct load load;
    load.events = epoll_create1(0);
    load.client_count = (size_t)number(argv[2], 1, MAX_CLIENTS);
    load.first_register = (uint8_t)number(argv[4], 0, UINT8_MAX);
    load.interval = MILLISECONDS(number(argv[6], 0, 1000));
    for (size_t i = 0; i < load.client_count; i++) {
        load.clients[i].unit = (uint8_t)(1 + (long)i % number(argv[3], 1, 247));
        connect_client(&load, &load.clients[i], (uint16_t)number(argv[1], 1, UINT16_MAX));
    }
    run(&load, SECONDS(number(argv[5], 1, 600)));

    require(load.count > 0, "no reply came");
    qsort(load.latencies, load.count, sizeof *load.latencies, by_duration);
    printf("{\"replies\": %zu, \"median\": %.6f, \"p99\": %.6f}\n", load.count,
           percentile(&load, 50), percentile(&load, 99));
    return EXIT_SUCCESS;
}
