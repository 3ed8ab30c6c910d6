#include "gateway/base/listener.h"

#include <errno.h>
#include <netinet/in.h>
#include <string.h>
#include <unistd.h>

int listener_open(const struct sockaddr_storage *endpoint)
{
    int listener = socket(endpoint->ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener < 0) {
        return -errno;
    }
    setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    if (endpoint->ss_family == AF_INET6) {
        setsockopt(listener, IPPROTO_IPV6, IPV6_V6ONLY, &(int){0}, sizeof(int));
    }
    if (bind(listener, (const struct sockaddr *)endpoint, sizeof *endpoint) != 0 ||
        listen(listener, SOMAXCONN) != 0) {
        int error = errno;
        close(listener);
        return -error;
    }
    return listener;
}

static struct sockaddr_storage endpoint_of(int listener)
{
    struct sockaddr_storage endpoint = {0};
    getsockname(listener, (struct sockaddr *)&endpoint, &(socklen_t){sizeof endpoint});
    return endpoint;
}

/* It is at the same place for both families. */
static in_port_t port_of(const struct sockaddr_storage *endpoint)
{
    struct sockaddr_in address;
    memcpy(&address, endpoint, sizeof address);
    return address.sin_port;
}

bool listener_is_at(int listener, const struct sockaddr_storage *endpoint)
{
    struct sockaddr_storage own = endpoint_of(listener);
    size_t size =
        own.ss_family == AF_INET ? sizeof(struct sockaddr_in) : sizeof(struct sockaddr_in6);
    return memcmp(&own, endpoint, size) == 0;
}

int listener_open_successor(int old, const struct sockaddr_storage *endpoint)
{
    int listener = listener_open(endpoint);
    struct sockaddr_storage old_endpoint = endpoint_of(old);
    if (listener == -EADDRINUSE && port_of(&old_endpoint) == port_of(endpoint)) {
        shutdown(old, SHUT_RD); /* on Linux it stays bound, and can listen again */
        listener = listener_open(endpoint);
        if (listener < 0) {
            listener_resume(old);
        }
    }
    return listener;
}

void listener_resume(int old)
{
    listen(old, SOMAXCONN);
}
