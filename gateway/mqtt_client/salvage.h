/*
 * Reads the rows of a damaged spool straight from the pages of its database and its write-ahead log
 * (WAL), as sqlite.org/fileformat.html lays them out. SQLite itself cannot get past a damaged
 * header or inner page. Both calls block.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    SPOOL_PAGE_SIZE = 4096
};

/* As it was found: any part of it may be damaged. */
struct salvaged_row {
    int64_t id;
    const char *topic;
    const char *payload;
    uint32_t checksum;
};

/* Whether the WAL holds transactions that SQLite would discard without reporting an error. */
bool salvage_wal_is_damaged(const char *path, const char *wal_path);

/* In no order. If the WAL is damaged, a row may come twice, and so may one that had been erased. */
void salvage_rows(const char *path, const char *wal_path,
                  void (*take)(void *context, const struct salvaged_row *row), void *context);
