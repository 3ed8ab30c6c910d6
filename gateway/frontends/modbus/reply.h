/* The PDU that answers a request. No I/O. Each function returns the size of what it wrote. */
#pragma once

#include "gateway/frontends/modbus/frame.h"
#include "gateway/frontends/modbus/query.h"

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

size_t reply_exception(uint8_t pdu[MAX_PDU_SIZE], const struct query *query, uint8_t exception);

/* `words` has request->count elements. */
size_t reply_read(uint8_t pdu[MAX_PDU_SIZE], const struct query *query, const uint16_t *words);

size_t reply_write(uint8_t pdu[MAX_PDU_SIZE], const struct query *query);

/* An exception if the request is for a single object that does not exist. */
size_t reply_identity(uint8_t pdu[MAX_PDU_SIZE], const struct query *query,
                      const struct identity *identity);
