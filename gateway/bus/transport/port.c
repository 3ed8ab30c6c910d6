#include "gateway/bus/transport/port.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/sockios.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/select.h>
#include <termios.h>
#include <unistd.h>

#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/bus/transport/lock_holder.h"

enum {
    CONNECT_TIMEOUT_MS = 1500,
    UNACKNOWLEDGED_TIMEOUT_MS = 5000,
};

static bool fail(struct port *port, const char *what, const char *why)
{
    snprintf(port->fault, sizeof port->fault, "%s: %s", what, why);
    return false;
}

/* An errno value in an installer's terms, where it has one usual cause. */
static const char *device_trouble(int error)
{
    switch (error) {
    case ENOENT:
        return "No such file or directory; check the path, and that the adapter is plugged in";
    case ECONNRESET: /* the end of the file, as libmodbus reports it */
    case EIO:
    case ENODEV:
    case ENXIO:
        return "the device is gone; check that the adapter is plugged in";
    case EACCES:
        return "permission denied; add the gateway's user to the device's group, usually dialout";
    case EBUSY:
        return "another program has it for itself; a line can have only one master";
    case EAGAIN:
        return "another program reads from it; check for a serial console (getty) or ModemManager";
    case ENOTTY:
        return "it is not a serial device; check the path";
    default:
        return modbus_strerror(error);
    }
}

static const char *connection_trouble(const struct port *port, int error)
{
    switch (error) {
    case ECONNREFUSED:
        return "refused; check the TCP port, and that the server has no other client";
    case ECONNRESET:
    case EPIPE:
        return port->config->is_modbus_tcp
                   ? "the server hung up; check for another client"
                   : "the device server hung up; check its idle time-out, and for another client; "
                     "a Modbus-TCP server needs modbus-tcp://";
    case ETIMEDOUT:
    case EHOSTUNREACH:
        return "the device server does not answer; check its power and the network";
    default:
        return modbus_strerror(error);
    }
}

/*
 * A pseudo-terminal ignores parity, and rejects new settings in which nothing else differs. Setting
 * another speed first makes it accept them.
 */
static void unsettle_speed(int descriptor)
{
    struct termios settings;
    if (tcgetattr(descriptor, &settings) == 0) {
        cfsetspeed(&settings, cfgetospeed(&settings) == B300 ? B600 : B300);
        tcsetattr(descriptor, TCSANOW, &settings);
    }
}

/* libmodbus does not notice when a port has no RTS signal, so that is checked here. */
static bool can_drive_rts(const struct port *port)
{
    int signals = 0;
    return ioctl(port->descriptor, TIOCMGET, &signals) == 0 &&
           modbus_rtu_set_rts(port->modbus, MODBUS_RTU_RTS_UP) == 0;
}

static bool set_direction(struct port *port, enum direction_control direction)
{
    if (direction == DIRECTION_KERNEL &&
        modbus_rtu_set_serial_mode(port->modbus, MODBUS_RTU_RS485) != 0) {
        return fail(port, "its driver has no RS-485 mode", "remove \"rs485\", or try \"rts\"");
    }
    if (direction == DIRECTION_RTS && !can_drive_rts(port)) {
        return fail(port, "it has no RTS signal", "remove \"rs485\"");
    }
    return true;
}

static bool take_lock(struct port *port)
{
    if (flock(port->lock, LOCK_EX | LOCK_NB) == 0) {
        return true;
    }
    if (errno != EWOULDBLOCK) {
        return fail(port, "cannot lock it", modbus_strerror(errno));
    }
    char holder[80];
    lock_holder_describe(port->lock, holder, sizeof holder);
    snprintf(port->fault, sizeof port->fault, "%s has locked it; a line can have only one master",
             holder);
    return false;
}

static bool open_device(struct port *port, const struct line_config *config)
{
    port->lock = open(config->port, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (port->lock < 0) {
        return fail(port, "cannot open it", device_trouble(errno));
    }
    if (!take_lock(port)) {
        return false;
    }
    int status = modbus_connect(port->modbus);
    if (status != 0 && errno == EINVAL) {
        unsettle_speed(port->lock);
        status = modbus_connect(port->modbus);
    }
    if (status != 0) {
        return fail(port, "cannot set it up", device_trouble(errno));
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
        return fail(port, "cannot connect", connection_trouble(port, error));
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

bool port_open(struct port *port)
{
    const struct line_config *config = port->config;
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

bool port_await_input(const struct port *port, nanos timeout)
{
    struct pollfd readable = {.fd = port->descriptor, .events = POLLIN};
    struct timespec span = {timeout / SECONDS(1), (long)(timeout % SECONDS(1))};
    return ppoll(&readable, 1, &span, NULL) != 0;
}

ssize_t port_receive(struct port *port, uint8_t *bytes, size_t size, nanos timeout)
{
    if (!port_await_input(port, timeout)) {
        return 0;
    }
    ssize_t length = read(port->descriptor, bytes, size);
    if (length <= 0) {
        port_lose(port, length == 0 ? ECONNRESET : errno);
        return -1;
    }
    return length;
}

void port_trace(const struct port *port, const char *what, const uint8_t *bytes, size_t length)
{
    if (!log_enabled(LOG_LEVEL_TRACE)) {
        return;
    }
    char hex[3 * MODBUS_MAX_ADU_LENGTH + 1] = "";
    for (size_t i = 0; i < length && i < MODBUS_MAX_ADU_LENGTH; i++) {
        snprintf(hex + 3 * i, sizeof hex - 3 * i, " %02x", bytes[i]);
    }
    log_line(LOG_LEVEL_TRACE, "%s: %s%s", port->config->name, what, hex);
}

static bool is_unacknowledged(const struct port *port)
{
    int queued = 0;
    return ioctl(port->descriptor, SIOCOUTQ, &queued) == 0 && queued > 0;
}

/* Otherwise close() would wait for a terminal to drain, and leave TCP retransmitting. */
static void discard_output(const struct port *port)
{
    if (port->config->host == NULL) {
        tcflush(port->descriptor, TCOFLUSH);
    } else if (is_unacknowledged(port)) {
        struct linger reset = {.l_onoff = 1, .l_linger = 0};
        setsockopt(port->descriptor, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
    }
}

void port_close(struct port *port)
{
    if (!port_is_open(port)) {
        return;
    }
    /* Closed here, not by libmodbus, which would treat a socket as a terminal. */
    if (port->descriptor >= 0) {
        discard_output(port);
        close(port->descriptor);
    }
    if (port->lock >= 0) {
        close(port->lock);
    }
    modbus_free(port->modbus);
    port->modbus = NULL;
}

void port_lose(struct port *port, int error)
{
    /* A terminal that had input a moment ago, has none, and is still there: someone else took it.
     */
    if (error == ECONNRESET && isatty(port->descriptor)) {
        error = EAGAIN;
    }
    fail(port, "lost",
         port->config->host != NULL ? connection_trouble(port, error) : device_trouble(error));
    port_close(port);
}

void port_drop_undelivered(struct port *port)
{
    if (port->config->host == NULL) {
        discard_output(port);
    } else if (is_unacknowledged(port)) {
        port_lose(port, ETIMEDOUT);
    }
}
