#include "drivers/simulator/program/port.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

static const struct sim_port closed_port = {.data = -1, .watch = -1, .terminal = -1};

static bool make_raw(int terminal)
{
    struct termios settings;
    if (tcgetattr(terminal, &settings) != 0) {
        return false;
    }
    cfmakeraw(&settings);
    return tcsetattr(terminal, TCSANOW, &settings) == 0;
}

static bool create_pty(struct sim_port *port, char *device, size_t size)
{
    port->data = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (port->data < 0 || grantpt(port->data) != 0 || unlockpt(port->data) != 0 ||
        ptsname_r(port->data, device, size) != 0) {
        return false;
    }
    port->terminal = open(device, O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (port->terminal < 0 || !make_raw(port->terminal)) {
        return false;
    }
    /* Unlike a hang-up, this is still there to see when the next master has opened the port. */
    port->watch = inotify_init1(IN_NONBLOCK);
    return port->watch >= 0 && inotify_add_watch(port->watch, device, IN_CLOSE) >= 0;
}

/* A simulator that was killed leaves its link behind. Any other file is somebody's own. */
static void remove_old_link(const char *link)
{
    const char ptys[] = "/dev/pts/";
    char target[sizeof ptys] = "";
    if (readlink(link, target, sizeof target - 1) > 0 && strcmp(target, ptys) == 0) {
        unlink(link);
    }
}

bool sim_port_open_pty(struct sim_port *port, const char *link, struct sim_text *error)
{
    char device[64];
    *port = closed_port;
    if (!create_pty(port, device, sizeof device)) {
        return sim_fail(error, "cannot create a pseudo-terminal: %s", strerror(errno));
    }
    remove_old_link(link);
    if (symlink(device, link) != 0) {
        return sim_fail(error, "cannot create the link %s: %s", link, strerror(errno));
    }
    port->linked = true;
    snprintf(port->name, sizeof port->name, "%s", link);
    return true;
}

bool sim_port_check_endpoint(const char *endpoint, struct sim_text *error)
{
    const char *colon = strrchr(endpoint, ':');
    long number = 0;
    if (colon == NULL || colon == endpoint) {
        return sim_fail(error, "--tcp and --modbus-tcp take HOST:PORT, not '%s'", endpoint);
    }
    return sim_parse_number(colon + 1, "the port", 0, UINT16_MAX, &number, error);
}

static int resolve(const char *endpoint, struct addrinfo **addresses)
{
    const char *colon = strrchr(endpoint, ':');
    int brackets = endpoint[0] == '[' && colon[-1] == ']';
    char host[NI_MAXHOST];
    snprintf(host, sizeof host, "%.*s", (int)(colon - endpoint) - 2 * brackets,
             endpoint + brackets);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    return getaddrinfo(host, colon + 1, &hints, addresses);
}

static bool listen_on(struct sim_port *port, const struct addrinfo *address)
{
    const int on = 1;
    port->watch = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK, 0);
    return port->watch >= 0 &&
           setsockopt(port->watch, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
           setsockopt(port->watch, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0 &&
           bind(port->watch, address->ai_addr, address->ai_addrlen) == 0 &&
           listen(port->watch, 4) == 0;
}

static bool name_tcp_port(struct sim_port *port, const char *endpoint)
{
    struct sockaddr_storage address;
    socklen_t length = sizeof address;
    char number[NI_MAXSERV];
    if (getsockname(port->watch, (struct sockaddr *)&address, &length) != 0 ||
        getnameinfo((struct sockaddr *)&address, length, NULL, 0, number, sizeof number,
                    NI_NUMERICSERV) != 0) {
        return false;
    }
    int host_length = (int)(strrchr(endpoint, ':') - endpoint);
    snprintf(port->name, sizeof port->name, "%s://%.*s:%s",
             port->is_modbus_tcp ? "modbus-tcp" : "tcp", host_length, endpoint, number);
    return true;
}

bool sim_port_open_tcp(struct sim_port *port, const char *endpoint, bool is_modbus_tcp,
                       struct sim_text *error)
{
    struct addrinfo *addresses = NULL;
    *port = closed_port;
    port->is_modbus_tcp = is_modbus_tcp;
    int problem = resolve(endpoint, &addresses);
    if (problem != 0) {
        return sim_fail(error, "cannot listen on %s: %s", endpoint, gai_strerror(problem));
    }
    bool listening = (listen_on(port, addresses) && name_tcp_port(port, endpoint)) ||
                     sim_fail(error, "cannot listen on %s: %s", endpoint, strerror(errno));
    freeaddrinfo(addresses);
    return listening;
}

static void close_descriptor(int *descriptor)
{
    if (*descriptor >= 0) {
        close(*descriptor);
        *descriptor = -1;
    }
}

static bool link_is_ours(const struct sim_port *port)
{
    struct stat linked;
    struct stat ours;
    return port->linked && stat(port->name, &linked) == 0 && fstat(port->terminal, &ours) == 0 &&
           linked.st_rdev == ours.st_rdev;
}

void sim_port_close(struct sim_port *port)
{
    if (link_is_ours(port)) {
        unlink(port->name);
    }
    close_descriptor(&port->data);
    close_descriptor(&port->watch);
    close_descriptor(&port->terminal);
}

/* Reads until nothing is left. Returns false at the end of a connection. */
static bool drain(int descriptor, struct sim_input *input)
{
    while (input->length < sizeof input->bytes) {
        ssize_t count =
            read(descriptor, input->bytes + input->length, sizeof input->bytes - input->length);
        if (count <= 0) {
            return count < 0 && errno == EAGAIN;
        }
        input->length += (size_t)count;
    }
    return true;
}

/* The data comes first: a close that preceded any of it is then sure to be seen with it. */
static void read_pty(struct sim_port *port, struct sim_input *input)
{
    char events[1024];
    drain(port->data, input);
    input->hung_up = read(port->watch, events, sizeof events) > 0;
    if (input->hung_up) {
        tcflush(port->terminal, TCIFLUSH);
    }
}

/* A new connection replaces the old one, whose master may have died without a word. */
static void read_tcp(struct sim_port *port, struct sim_input *input)
{
    bool open = port->data >= 0 && drain(port->data, input);
    int newcomer = accept4(port->watch, NULL, NULL, SOCK_NONBLOCK);
    if (open && newcomer < 0) {
        return;
    }
    input->hung_up = port->data >= 0;
    close_descriptor(&port->data);
    port->data = newcomer;
    if (newcomer >= 0) {
        drain(newcomer, input);
    }
}

/* A second client is turned away, and what a client sent before it left is dropped. */
static void read_modbus_tcp(struct sim_port *port, struct sim_input *input)
{
    int newcomer = accept4(port->watch, NULL, NULL, SOCK_NONBLOCK);
    if (port->data >= 0 && !drain(port->data, input)) {
        close_descriptor(&port->data);
        input->length = 0;
        input->hung_up = true;
    }
    if (port->data < 0) {
        port->data = newcomer;
    } else {
        close_descriptor(&newcomer);
    }
}

void sim_port_hang_up(struct sim_port *port)
{
    close_descriptor(&port->data);
}

void sim_port_read(struct sim_port *port, struct sim_input *input)
{
    input->length = 0;
    input->hung_up = false;
    if (port->terminal >= 0) {
        read_pty(port, input);
    } else if (port->is_modbus_tcp) {
        read_modbus_tcp(port, input);
    } else {
        read_tcp(port, input);
    }
}

void sim_port_write(const struct sim_port *port, const struct sim_frame *frame)
{
    if (port->data >= 0 && frame->length > 0) {
        ssize_t written = write(port->data, frame->bytes, frame->length);
        (void)written;
    }
}
