/* Opens the sockets on which the TCP servers listen, and moves one without losing it on a failure.
 */
#pragma once

#include <stdbool.h>
#include <sys/socket.h>

/* Returns the socket, or a negative errno. */
int listener_open(const struct sockaddr_storage *endpoint);

bool listener_is_at(int listener, const struct sockaddr_storage *endpoint);

/*
 * Like listener_open(), for a socket that is to replace `old`. If their addresses overlap, as
 * 127.0.0.1:1502 and 0.0.0.0:1502 do, `old` stops listening to make way. After a success, either
 * close `old`, or close the new socket and call listener_resume(), before polling `old` again.
 */
int listener_open_successor(int old, const struct sockaddr_storage *endpoint);
void listener_resume(int old);
