/* The other side of a pseudo-terminal, which answers as a script says. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "gateway/bus/transport/line.h"
#include "tests/unit/unit.h"

enum {
    REQUEST_SIZE = 8
};

struct bytes {
    const uint8_t *data;
    size_t size;
};

#define BYTES(...)                                                                                 \
    ((struct bytes){(const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__})})

/* Worked examples from the manual. A write is acknowledged with its own bytes. */
#define READ_TEMPERATURE                                                                           \
    ((struct exchange){.device = 1, .function = FUNCTION_READ, .range = {61, 1}})
#define READ_REQUEST 0x01, 0x03, 0x00, 0x3D, 0x00, 0x01, 0x15, 0xC6
#define READ_REPLY 0x01, 0x03, 0x02, 0x00, 0xEC, 0xB9, 0xC9
#define WRITE_SETPOINT                                                                             \
    ((struct exchange){.device = 1, .function = FUNCTION_WRITE, .range = {60, 1}, .words = {200}})
#define WRITE_REQUEST 0x01, 0x06, 0x00, 0x3C, 0x00, 0xC8, 0x48, 0x50

struct far_end {
    struct line_config config; /* that reaches it; so patient that only a script loses a reply */
    char path[64];
    int descriptor;
    int terminal; /* kept open, so that the line may come and go */

    struct bytes reply;
    nanos babble; /* if not 0: after its reply it sends a byte this often, to the exchange's end */
    uint8_t heard[REQUEST_SIZE];
    size_t heard_size;
    atomic_bool exchange_has_ended;
};

void far_end_open(struct far_end *far_end);
void far_end_close(struct far_end *far_end);

/* Runs an exchange on `line`, and answers its request, if one comes, with `reply`. */
struct exchange far_end_answer(struct far_end *far_end, struct line *line, struct exchange exchange,
                               struct bytes reply);
