/* The spool's file, an SQLite database. Every call may block. Any thread, but one at a time. */
#pragma once

#include "gateway/mqtt_client/batch.h"

struct spool_file;

/* Opens nothing yet. `max_bytes`, at least 1 MiB, bounds the database and its log together. */
struct spool_file *spool_file_create(const char *folder, uint64_t max_bytes);
void spool_file_destroy(struct spool_file *file);

/*
 * Erases, writes, makes room and reads, in that order, and fills in the outcome. A file that is
 * damaged or of another format is renamed, and a new one gets what can be salvaged of it. What a
 * batch fails to erase, a later one does.
 */
void spool_file_run(struct spool_file *file, struct batch *batch);
