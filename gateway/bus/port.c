#include "gateway/bus/port.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/select.h>
#include <termios.h>
#include <unistd.h>

#include "gateway/base/memory.h"

enum {
    CONNECT_TIMEOUT_MS = 1500,
    UNACKNOWLEDGED_TIMEOUT_MS = 5000,
};

static bool fail(struct port *port, const char *what, const char *why)
{
    snprintf(port->failure, sizeof port->failure, "%s: %s", what, why);
    return false;
}

/* A pty drops the parity bit, then refuses settings that would change nothing else. */
static void unsettle_speed(int descriptor)
{
    struct termios settings;
    if (tcgetattr(descriptor, &settings) == 0) {
        cfsetspeed(&settings, cfgetospeed(&settings) == B300 ? B600 : B300);
        tcsetattr(descriptor, TCSANOW, &settings);
    }
}

static bool set_direction(struct port *port, enum direction_control direction)
{
    if (direction == DIRECTION_KERNEL &&
        modbus_rtu_set_serial_mode(port->modbus, MODBUS_RTU_RS485) != 0) {
        return fail(port, "its driver has no RS-485 mode", modbus_strerror(errno));
    }
    if (direction == DIRECTION_RTS && modbus_rtu_set_rts(port->modbus, MODBUS_RTU_RTS_UP) != 0) {
        return fail(port, "cannot drive RTS", modbus_strerror(errno));
    }
    return true;
}

static bool open_device(struct port *port, const struct line_config *config)
{
    port->lock = open(config->port, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (port->lock < 0) {
        return fail(port, "cannot open it", modbus_strerror(errno));
    }
    if (flock(port->lock, LOCK_EX | LOCK_NB) != 0) {
        return fail(port, "another program has locked it", "a line can have only one master");
    }
    int status = modbus_connect(port->modbus);
    if (status != 0 && errno == EINVAL) {
        unsettle_speed(port->lock);
        status = modbus_connect(port->modbus);
    }
    if (status != 0) {
        return fail(port, "cannot set it up as a serial port", modbus_strerror(errno));
    }
    port->descriptor = modbus_get_socket(port->modbus);
    return set_direction(port, config->direction);
}

/* Returns 0 or an errno value. */
static int connect_in_time(int descriptor, const struct addrinfo *address)
{
    if (connect(descriptor, address->ai_addr, address->ai_addrlen) != 0 && errno != EINPROGRESS) {
        return errno;
    }
    struct pollfd writable = {.fd = descriptor, .events = POLLOUT};
    int error = ETIMEDOUT;
    socklen_t size = sizeof error;
    if (poll(&writable, 1, CONNECT_TIMEOUT_MS) == 1) {
        getsockopt(descriptor, SOL_SOCKET, SO_ERROR, &error, &size);
    }
    return error;
}

static void set_option(int descriptor, int level, int option, int value)
{
    setsockopt(descriptor, level, option, &value, sizeof value);
}

static bool connect_to(struct port *port, const struct addrinfo *address)
{
    int descriptor = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor < 0) {
        return fail(port, "cannot make a socket", modbus_strerror(errno));
    }
    int error = connect_in_time(descriptor, address);
    if (error != 0) {
        close(descriptor);
        return fail(port, "cannot connect", modbus_strerror(error));
    }
    set_option(descriptor, IPPROTO_TCP, TCP_NODELAY, 1);
    set_option(descriptor, IPPROTO_TCP, TCP_USER_TIMEOUT, UNACKNOWLEDGED_TIMEOUT_MS);
    set_option(descriptor, SOL_SOCKET, SO_KEEPALIVE, 1);
    port->descriptor = descriptor;
    modbus_set_socket(port->modbus, descriptor);
    return true;
}

static bool open_connection(struct port *port, const struct line_config *config)
{
    struct addrinfo *addresses = NULL;
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM};
    int status = getaddrinfo(config->host, config->service, &hints, &addresses);
    if (status != 0) {
        return fail(port, "cannot find the host", gai_strerror(status));
    }
    const struct addrinfo *address = addresses;
    while (address != NULL && !connect_to(port, address)) {
        address = address->ai_next;
    }
    freeaddrinfo(addresses);
    return port->descriptor >= 0;
}

bool port_open(struct port *port, const struct line_config *config)
{
    port->descriptor = -1;
    port->lock = -1;
    port->modbus = must_have(modbus_new_rtu(config->port, config->baud, config->parity, 8, 1));
    bool opened = config->host != NULL ? open_connection(port, config) : open_device(port, config);
    if (opened && port->descriptor >= FD_SETSIZE) {
        opened = fail(port, "too many open files", "libmodbus needs a descriptor below 1024");
    }
    if (!opened) {
        port_close(port);
    }
    return opened;
}

void port_close(struct port *port)
{
    if (port->modbus == NULL) {
        return;
    }
    /* Closed here, not by libmodbus, which would treat a socket as a terminal. */
    if (port->descriptor >= 0) {
        close(port->descriptor);
    }
    if (port->lock >= 0) {
        close(port->lock);
    }
    modbus_free(port->modbus);
    port->modbus = NULL;
}
