#include "gateway/daemon/reload_requests.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/un.h>
#include <unistd.h>

#include "gateway/base/log.h"

enum {
    WAITING_REQUESTS = 8,
    ANSWER_TIMEOUT_S = 60,
};

/* The one byte that is sent back. */
enum answer {
    ANSWER_DONE = 'D',
    ANSWER_FAILED = 'F',
    ANSWER_FORBIDDEN = 'P',
};

/* The name is in Linux's abstract namespace, so it needs no folder and leaves no file behind. */
static socklen_t address_of(pid_t gateway, struct sockaddr_un *address)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    int length = snprintf(address->sun_path + 1, sizeof address->sun_path - 1, "chamberd/%d/reload",
                          (int)gateway);
    return (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + (size_t)length);
}

static struct ucred peer_of(int socket)
{
    struct ucred peer = {.uid = (uid_t)-1};
    getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer});
    return peer;
}

static int descriptor_of(const uv_poll_t *source)
{
    int descriptor = -1;
    uv_fileno((const uv_handle_t *)source, &descriptor);
    return descriptor;
}

static sigset_t only_sighup(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGHUP);
    return signals;
}

void reload_requests_block_signal(void)
{
    sigset_t signals = only_sighup();
    sigprocmask(SIG_BLOCK, &signals, NULL);
}

static void on_signal(uv_poll_t *source, int status, int events)
{
    (void)status, (void)events;
    struct reload_requests *requests = source->data;
    struct signalfd_siginfo signal;
    if (read(descriptor_of(source), &signal, sizeof signal) > 0) {
        requests->reload(requests);
    }
}

static void on_connection(uv_poll_t *source, int status, int events)
{
    (void)status, (void)events;
    struct reload_requests *requests = source->data;
    int client = accept4(descriptor_of(source), NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (client < 0) {
        return;
    }
    uid_t user = peer_of(client).uid;
    char answer = ANSWER_FORBIDDEN;
    if (user == 0 || user == geteuid()) {
        answer = requests->reload(requests) ? ANSWER_DONE : ANSWER_FAILED;
    }
    send(client, &answer, 1, MSG_NOSIGNAL);
    close(client);
}

static void watch(struct reload_requests *requests, uv_loop_t *loop, int descriptor,
                  uv_poll_cb on_readable)
{
    uv_poll_t *source = &requests->sources[requests->source_count++];
    uv_poll_init(loop, source, descriptor);
    source->data = requests;
    uv_poll_start(source, UV_READABLE, on_readable);
}

void reload_requests_open(struct reload_requests *requests, uv_loop_t *loop)
{
    sigset_t signals = only_sighup();
    int descriptor = signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC);
    if (descriptor >= 0) {
        watch(requests, loop, descriptor, on_signal);
    } else {
        log_warning("SIGHUP will not reload: %s", strerror(errno));
    }
    struct sockaddr_un address;
    socklen_t size = address_of(getpid(), &address);
    int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener >= 0 && bind(listener, (struct sockaddr *)&address, size) == 0 &&
        listen(listener, WAITING_REQUESTS) == 0) {
        watch(requests, loop, listener, on_connection);
        return;
    }
    log_warning("chamberd --reload will not reach this gateway: %s", strerror(errno));
    if (listener >= 0) {
        close(listener);
    }
}

void reload_requests_close(struct reload_requests *requests)
{
    while (requests->source_count > 0) {
        uv_poll_t *source = &requests->sources[--requests->source_count];
        int descriptor = descriptor_of(source);
        uv_close((uv_handle_t *)source, NULL);
        close(descriptor);
    }
}

/* Returns why it has failed, or NULL. */
static const char *ask(int client, pid_t gateway)
{
    struct timeval timeout = {.tv_sec = ANSWER_TIMEOUT_S};
    setsockopt(client, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);
    setsockopt(client, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    struct sockaddr_un address;
    socklen_t size = address_of(gateway, &address);
    if (connect(client, (struct sockaddr *)&address, size) != 0 || peer_of(client).pid != gateway) {
        return "no running gateway has that process id";
    }
    char answer = 0;
    if (recv(client, &answer, 1, 0) != 1) {
        return "the gateway did not answer";
    }
    if (answer == ANSWER_FORBIDDEN) {
        return "only root and the gateway's own user may ask for it";
    }
    return answer == ANSWER_DONE ? NULL : "nothing has changed, and the gateway's log says why";
}

bool reload_request_send(pid_t gateway)
{
    int client = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const char *failure = client >= 0 ? ask(client, gateway) : strerror(errno);
    if (failure != NULL) {
        fprintf(stderr, "chamberd: the reload failed: %s\n", failure);
    }
    if (client >= 0) {
        close(client);
    }
    return failure == NULL;
}
