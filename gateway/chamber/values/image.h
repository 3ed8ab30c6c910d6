/* What is known of one controller's registers, and since when. */
#pragma once

#include "drivers/codec.h"
#include "gateway/bus/transport/exchange.h"

struct image;

struct image *image_create(const struct model *model);
void image_destroy(struct image *image);

void image_store(struct image *image, struct range range, const uint16_t *words, nanos now);

/*
 * Stores a reply that a working controller is unlikely to give. A word that differs from the last
 * one counts as unknown until it is read again after the controller has vouched for itself.
 * `vouched_at` is when its flags last showed it working, or LONG_AGO.
 */
void image_store_doubtful(struct image *image, struct range range, const uint16_t *words,
                          nanos vouched_at, nanos now);

/* Whether any of these registers, which the model must have, holds such a word. */
bool image_doubts(const struct image *image, struct range range);

void image_forget(struct image *image, struct range range);
void image_clear(struct image *image);

/* The registers as last read. */
struct registers image_registers(const struct image *image);
bool image_get(const struct image *image, uint16_t address, uint16_t *word);

/* LONG_AGO for one that has not been read, or has been forgotten. */
nanos image_read_at(const struct image *image, uint16_t address);

/* Notes a write that was acknowledged. It is dropped when the register is next read. */
void image_acknowledge(struct image *image, uint16_t address, uint16_t word);

/* As a Modbus client expects them: with acknowledged writes. False if one is not known. */
bool image_copy_for_client(const struct image *image, struct range range, uint16_t *words);
