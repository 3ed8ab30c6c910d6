/*
 * Allocation that never returns NULL. Every queue in the gateway is bounded, so a lack of memory is
 * not expected, and aborts the process.
 */
#pragma once

#include <stddef.h>

/* Returns `allocation`, or aborts if it is NULL. */
__attribute__((returns_nonnull)) void *must_have(void *allocation);

/* Zeroed; free() it. */
__attribute__((returns_nonnull)) void *allocate(size_t count, size_t size);

/* free() the result. */
__attribute__((returns_nonnull, format(printf, 1, 2))) char *text_format(const char *format, ...);

/* The struct of `type` whose `member` is at `pointer`. */
#define CONTAINER_OF(pointer, type, member)                                                        \
    ((type *)(void *)((char *)(pointer)-offsetof(type, member)))
