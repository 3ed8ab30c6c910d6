/*
 * Allocation that never returns NULL. Every queue in the gateway is bounded, so a lack of memory is
 * not expected, and aborts the process.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Returns `allocation`, or aborts if it is NULL. */
__attribute__((returns_nonnull)) void *must_have(void *allocation);

/* Zeroed; free() it. */
__attribute__((returns_nonnull)) void *allocate(size_t count, size_t size);

/* free() the result. */
__attribute__((returns_nonnull, format(printf, 1, 2))) char *text_format(const char *format, ...);

/* Either may be NULL. */
bool text_equal(const char *a, const char *b);

/*
 * Copies a struct and its strings into one block; free() it. `texts` are the addresses of those
 * members of `draft` that are strings or NULL, and they are changed to point into the block.
 */
void *copy_with_texts(const void *draft, size_t size, const char **texts[], size_t count);

/* The struct of `type` whose `member` is at `pointer`. */
#define CONTAINER_OF(pointer, type, member)                                                        \
    ((type *)(void *)((char *)(pointer)-offsetof(type, member)))
