/* The open connections, so that silent or slow ones cannot keep a new one out. */
#pragma once

#include <stddef.h>
#include <sys/queue.h>

enum {
    MAX_HTTP_CLIENTS = 64
};

struct client;

struct clients {
    TAILQ_HEAD(, client) by_last_request; /* the longest ago comes first */
    size_t count;
};

void clients_init(struct clients *clients);

/* Borrows `socket`. If that makes too many, it shuts down the first, whose owner then closes it. */
struct client *clients_add(struct clients *clients, int socket);

void clients_note_request(struct clients *clients, struct client *client);

/* Frees `client`. */
void clients_remove(struct clients *clients, struct client *client);
