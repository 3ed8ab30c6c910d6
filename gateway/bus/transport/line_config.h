/* The settings of one serial line: how it is reached, its speed, and its timing. */
#pragma once

#include <stdbool.h>

#include "gateway/base/instant.h"

enum direction_control {
    DIRECTION_AUTOMATIC, /* the adapter turns the line around itself */
    DIRECTION_KERNEL,
    DIRECTION_RTS,
};

struct line_config {
    const char *name;
    const char *port;    /* a device, or the tcp:// URL as configured */
    const char *host;    /* of a serial device server, without brackets; NULL for a device */
    const char *service; /* its TCP port */
    int baud;
    char parity;   /* 'E', 'O' or 'N' */
    nanos gap;     /* the pause after a reply, if that is to be more than 3.5 characters */
    nanos timeout; /* from the end of a request to the start of its reply */
    enum direction_control direction;
    bool echo;          /* the adapter receives its own requests */
    bool aligned_reads; /* no read crosses from one of the manual's blocks into the next */
    bool gap_is_given;  /* so it holds even where a model asks for more */
};

/* A copy with strings of its own, all in one block; free() it. */
struct line_config *line_config_copy(const struct line_config *config);

/* How long that many characters take on the wire. */
static inline nanos line_wire_time(const struct line_config *line, unsigned characters)
{
    return SECONDS(characters) * (line->parity == 'N' ? 10 : 11) / line->baud;
}

/* The silence that the settings ask for after a reply. */
static inline nanos line_pause(const struct line_config *line)
{
    return later(line->gap, line_wire_time(line, 7) / 2);
}
