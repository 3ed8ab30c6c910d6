/* What is known of one controller's registers, and since when. */
#pragma once

#include "drivers/codec.h"
#include "gateway/bus/transport/exchange.h"

struct image;

struct image *image_create(const struct model *model);
void image_destroy(struct image *image);

void image_store(struct image *image, struct range range, const uint16_t *words, nanos now);
void image_forget(struct image *image, struct range range);
void image_clear(struct image *image);

/* The registers as last read. */
struct registers image_registers(const struct image *image);
bool image_get(const struct image *image, uint16_t address, uint16_t *word);

/* LONG_AGO for one that is not known. */
nanos image_read_at(const struct image *image, uint16_t address);

/* Notes a write that was acknowledged. It is dropped when the register is next read. */
void image_acknowledge(struct image *image, uint16_t address, uint16_t word);

/* As a Modbus client expects them: with acknowledged writes. False if one is not known. */
bool image_copy_for_client(const struct image *image, struct range range, uint16_t *words);
