/* The spool's rows: a table for each lane. Each function returns a status of SQLite's. */
#pragma once

#include <sqlite3.h>

#include "gateway/mqtt_client/batch.h"

struct spool_tables {
    sqlite3 *db;
    int64_t base; /* a row's id less its serial; what earlier runs left has serials up to 0 */
};

extern const char spool_tables_schema[];

/* Runs a query whose answer is one number. */
int spool_number(sqlite3 *db, const char *sql, int64_t *number);

/* `last_id` is never negative. */
int spool_tables_survey(struct spool_tables *tables, int64_t *rows, int64_t *last_id);

/* These two pass over what is not of the lane, and keep `rows` up to date. */
int spool_tables_erase(struct spool_tables *tables, enum lane_name lane,
                       const struct id_list *id_list, int64_t *rows);
int spool_tables_write(struct spool_tables *tables, enum lane_name lane,
                       const struct message_queue *messages, int64_t *rows);

/* Drops up to `count` rows, sets that to how many went, and raises `serial` to the newest's. */
int spool_tables_drop_oldest(struct spool_tables *tables, enum lane_name lane, int64_t *count,
                             int64_t *serial);

/* A row that is not as it was written is left out, and added to `unreadable`. */
int spool_tables_read(struct spool_tables *tables, enum lane_name lane, struct batch_lane *into,
                      struct id_list *unreadable);
