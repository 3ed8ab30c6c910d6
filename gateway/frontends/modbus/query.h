/* What a request's PDU asks for. No I/O. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "gateway/chamber/chamber.h"

enum function_code {
    FUNCTION_READ_HOLDING = 3,
    FUNCTION_READ_INPUT = 4,
    FUNCTION_WRITE_SINGLE = 6,
    FUNCTION_WRITE_MULTIPLE = 16,
    FUNCTION_MASK_WRITE = 22,
    FUNCTION_ENCAPSULATED = 43,
};

enum {
    MEI_DEVICE_IDENTIFICATION = 14,
    MAX_CLIENT_WRITE = 123,
};

/* The specification's "Read Device ID code". */
enum identity_access {
    ACCESS_BASIC_STREAM = 1,
    ACCESS_REGULAR_STREAM,
    ACCESS_EXTENDED_STREAM,
    ACCESS_INDIVIDUAL,
};

enum query_kind {
    QUERY_UNSUPPORTED,
    QUERY_READ,
    QUERY_WRITE,
    QUERY_IDENTIFY,
};

struct query {
    /* These three are set also when parsing fails. */
    uint8_t function;
    enum query_kind kind;
    bool misframed; /* header and PDU disagree on its length, so the next frame's start is unsure */

    uint16_t address;
    uint16_t count;
    struct register_write writes[MAX_CLIENT_WRITE]; /* `count` of them */
    uint16_t and_mask;                              /* as sent, for the reply to repeat */
    uint16_t or_mask;

    enum identity_access access;
    uint8_t object_id;
};

/* `size` is at least 1. Keeps no pointer into `pdu`. */
bool query_parse(const uint8_t *pdu, size_t size, struct query *query, struct error *error);
