/* Modbus RTU frames, from the slave's side. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "drivers/simulator/timing.h"

enum {
    SIM_READ = 3,
    SIM_WRITE = 6,
    SIM_LOOP_BACK = 8,
    SIM_WRITE_BLOCK = 16,
    SIM_ACKNOWLEDGEMENT_LENGTH = 8,
    SIM_MAX_VALUES = 127,
    SIM_MAX_FRAME = 264, /* function 16 with the largest byte count that can be written down */
};

struct sim_frame {
    uint8_t bytes[SIM_MAX_FRAME];
    size_t length;
};

struct sim_request {
    uint8_t address;
    uint8_t function;
    uint16_t first; /* register */
    uint16_t count;
    uint16_t values[SIM_MAX_VALUES];
    size_t value_count; /* 0 unless it writes */

    /* The master began to send between these two. A rule uses the one that favours the master. */
    sim_time earliest;
    sim_time seen;
    sim_time acknowledged; /* no acknowledgement of a write ends before this */
};

/* Whether these bytes are as many as their function calls for. A function whose length is not
 * known ends at a valid CRC. */
bool sim_frame_is_complete(const struct sim_frame *frame);
bool sim_frame_has_valid_crc(const struct sim_frame *frame);

/* Decodes a complete frame. The times are left to the caller. */
struct sim_request sim_frame_decode(const struct sim_frame *frame);

struct sim_frame sim_frame_of_values(uint8_t address, const uint16_t *values, size_t count);
struct sim_frame sim_frame_of_acknowledgement(const struct sim_request *request);
struct sim_frame sim_frame_of_exception(const struct sim_request *request, uint8_t code);

void sim_frame_append(struct sim_frame *frame, const struct sim_frame *more);
void sim_frame_append_crc(struct sim_frame *frame);
