/* Sends a profile as a header block and a block for each step, with a pause after each. */
#pragma once

#include "gateway/chamber/download/transfer.h"

/* For a profile that the gateway has whole. */
extern const struct protocol block_protocol;

/* For one that a Modbus client writes a block at a time, as it would to the controller itself. */
extern const struct protocol relay_protocol;

/* Adds a client's write to a relayed transfer, if it is the block that comes next and is valid. */
bool relay_take_block(struct encoded_profile *encoded, const struct controller *controller,
                      const struct request *request, struct error *error);

/* Call when a relayed transfer has got its next block, and the request that brought it. */
void relay_resume(struct transfer *transfer);
