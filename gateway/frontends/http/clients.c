#include "gateway/frontends/http/clients.h"

#include <stdlib.h>
#include <sys/socket.h>

#include "gateway/base/log.h"
#include "gateway/base/memory.h"

struct client {
    int socket;
    TAILQ_ENTRY(client) link;
};

void clients_init(struct clients *clients)
{
    TAILQ_INIT(&clients->by_last_request);
    clients->count = 0;
}

struct client *clients_add(struct clients *clients, int socket)
{
    struct client *client = allocate(1, sizeof *client);
    client->socket = socket;
    TAILQ_INSERT_TAIL(&clients->by_last_request, client, link);
    if (++clients->count > MAX_HTTP_CLIENTS) {
        log_debug("http: closing the longest idle connection to make room");
        shutdown(TAILQ_FIRST(&clients->by_last_request)->socket, SHUT_RDWR);
    }
    return client;
}

void clients_note_request(struct clients *clients, struct client *client)
{
    TAILQ_REMOVE(&clients->by_last_request, client, link);
    TAILQ_INSERT_TAIL(&clients->by_last_request, client, link);
}

void clients_remove(struct clients *clients, struct client *client)
{
    TAILQ_REMOVE(&clients->by_last_request, client, link);
    clients->count--;
    free(client);
}
