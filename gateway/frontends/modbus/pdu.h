/* The Modbus PDU: a query is what a client's PDU asks for, and a reply answers it. No I/O. */
#pragma once

#include "gateway/chamber/chamber.h"
#include "gateway/frontends/modbus/frame.h"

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

/* Those that the front end raises itself. The others come with an error. */
enum exception_code {
    EXCEPTION_NONE = 0x00,
    EXCEPTION_ILLEGAL_FUNCTION = 0x01,
    EXCEPTION_ILLEGAL_ADDRESS = 0x02,
    EXCEPTION_NO_PATH = 0x0A,
    EXCEPTION_NO_RESPONSE = 0x0B,
};

/* The three objects of a basic device identification. Longer texts are cut to fit one reply. */
struct identity {
    const char *vendor;
    const char *product;
    const char *revision;
};

/* Each of these returns the size of the PDU that it has written. */
size_t reply_exception(uint8_t pdu[MAX_PDU_SIZE], const struct query *query, uint8_t exception);

/* `words` has query->count elements. */
size_t reply_read(uint8_t pdu[MAX_PDU_SIZE], const struct query *query, const uint16_t *words);

size_t reply_write(uint8_t pdu[MAX_PDU_SIZE], const struct query *query);

/* An exception if the request is for a single object that does not exist. */
size_t reply_identity(uint8_t pdu[MAX_PDU_SIZE], const struct query *query,
                      const struct identity *identity);
