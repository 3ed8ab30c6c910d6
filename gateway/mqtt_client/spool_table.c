#include "gateway/mqtt_client/spool_table.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"

#define COLUMNS "(id INTEGER PRIMARY KEY, topic TEXT, payload TEXT, checksum INTEGER)"

const char spool_tables_schema[] = "CREATE TABLE records " COLUMNS ";"
                                   "CREATE TABLE history " COLUMNS ";";

static const char *const table_names[LANE_COUNT] = {
    [LANE_RECORDS] = "records", [LANE_HISTORY] = "history"};

/* FNV-1a. SQLite does not notice a changed byte in a value, which would be published as read. */
static uint32_t hash_text(uint32_t hash, const char *text)
{
    for (; *text != '\0'; text++) {
        hash = (hash ^ (unsigned char)*text) * UINT32_C(16777619);
    }
    return hash;
}

static uint32_t checksum(const char *topic, const char *payload)
{
    return hash_text(hash_text(UINT32_C(2166136261), topic), payload);
}

/* The statement is `before`, the lane's table, and `after`. */
static int prepare(struct spool_tables *tables, const char *before, enum lane_name lane,
                   const char *after, sqlite3_stmt **statement)
{
    char *sql = text_format("%s %s %s", before, table_names[lane], after);
    int status = sqlite3_prepare_v2(tables->db, sql, -1, statement, NULL);
    free(sql);
    return status;
}

/* Runs a statement that changes rows, and leaves it ready for the next. */
static int apply(sqlite3_stmt *statement)
{
    sqlite3_step(statement);
    return sqlite3_reset(statement);
}

int spool_number(sqlite3 *db, const char *sql, int64_t *number)
{
    sqlite3_stmt *query = NULL;
    int status = sqlite3_prepare_v2(db, sql, -1, &query, NULL);
    if (status != SQLITE_OK) {
        return status;
    }
    *number = sqlite3_step(query) == SQLITE_ROW ? sqlite3_column_int64(query, 0) : 0;
    return sqlite3_finalize(query);
}

int spool_tables_survey(struct spool_tables *tables, int64_t *rows, int64_t *last_id)
{
    int status = spool_number(
        tables->db, "SELECT (SELECT count(*) FROM records) + (SELECT count(*) FROM history)", rows);
    if (status == SQLITE_OK) {
        status = spool_number(tables->db,
                              "SELECT max(0, ifnull((SELECT max(id) FROM records), 0),"
                              "              ifnull((SELECT max(id) FROM history), 0))",
                              last_id);
    }
    return status == SQLITE_OK && *last_id > INT64_MAX / 2 ? SQLITE_CORRUPT : status;
}

int spool_tables_erase(struct spool_tables *tables, enum lane_name lane,
                       const struct id_list *id_list, int64_t *rows)
{
    sqlite3_stmt *erase = NULL;
    int status = prepare(tables, "DELETE FROM", lane, "WHERE id = ?", &erase);
    for (size_t i = 0; i < id_list->count && status == SQLITE_OK; i++) {
        sqlite3_bind_int64(erase, 1, tables->base + id_list->items[i]);
        status = apply(erase);
        *rows -= sqlite3_changes(tables->db);
    }
    sqlite3_finalize(erase);
    return status;
}

int spool_tables_write(struct spool_tables *tables, enum lane_name lane,
                       const struct message_queue *messages, int64_t *rows)
{
    sqlite3_stmt *insert = NULL;
    int status = prepare(tables, "INSERT OR IGNORE INTO", lane, "VALUES (?, ?, ?, ?)", &insert);
    QUEUE_FOREACH (message, messages) {
        if (status == SQLITE_OK && message_lane(message) == lane) {
            sqlite3_bind_int64(insert, 1, tables->base + message->serial);
            sqlite3_bind_text(insert, 2, message->topic, -1, SQLITE_STATIC);
            sqlite3_bind_text(insert, 3, message->payload, -1, SQLITE_STATIC);
            sqlite3_bind_int64(insert, 4, checksum(message->topic, message->payload));
            status = apply(insert);
            *rows += sqlite3_changes(tables->db);
        }
    }
    sqlite3_finalize(insert);
    return status;
}

int spool_tables_drop_oldest(struct spool_tables *tables, enum lane_name lane, int64_t *count,
                             int64_t *serial)
{
    char *oldest = text_format("WHERE id IN (SELECT id FROM %s ORDER BY id LIMIT ?1) "
                               "RETURNING id - ?2",
                               table_names[lane]);
    sqlite3_stmt *drop = NULL;
    int status = prepare(tables, "DELETE FROM", lane, oldest, &drop);
    free(oldest);
    if (status != SQLITE_OK) {
        return status;
    }
    sqlite3_bind_int64(drop, 1, *count);
    sqlite3_bind_int64(drop, 2, tables->base);
    for (*count = 0; sqlite3_step(drop) == SQLITE_ROW; ++*count) {
        int64_t gone = sqlite3_column_int64(drop, 0);
        *serial = gone > *serial ? gone : *serial;
    }
    return sqlite3_finalize(drop);
}

/* NULL if the row fails its checksum. */
static struct message *message_of_row(sqlite3_stmt *row, enum lane_name lane)
{
    const char *topic = (const char *)sqlite3_column_text(row, 1);
    const char *payload = (const char *)sqlite3_column_text(row, 2);
    if (topic == NULL || payload == NULL ||
        sqlite3_column_int64(row, 3) != checksum(topic, payload)) {
        return NULL;
    }
    return message_create(lane == LANE_HISTORY ? MESSAGE_HISTORY : MESSAGE_RECORD,
                          must_have(strdup(topic)), must_have(strdup(payload)));
}

int spool_tables_read(struct spool_tables *tables, enum lane_name lane, struct batch_lane *into,
                      struct id_list *unreadable)
{
    sqlite3_stmt *query = NULL;
    int status = prepare(tables, "SELECT id - ?1, topic, payload, checksum FROM", lane,
                         "WHERE id > ?1 + ?2 ORDER BY id", &query);
    if (status != SQLITE_OK) {
        return status;
    }
    sqlite3_bind_int64(query, 1, tables->base);
    sqlite3_bind_int64(query, 2, into->read_after);
    into->horizon = into->read_after;
    size_t count = 0;
    for (; count < BATCH_READ_COUNT && sqlite3_step(query) == SQLITE_ROW; count++) {
        int64_t serial = sqlite3_column_int64(query, 0);
        if (serial <= into->horizon) { /* out of order: reading on might never end */
            sqlite3_finalize(query);
            return SQLITE_CORRUPT;
        }
        into->horizon = serial;
        struct message *message = message_of_row(query, lane);
        if (message != NULL) {
            message->serial = serial;
            queue_insert(&into->read, message, NULL);
        } else {
            id_list_add(unreadable, serial);
        }
    }
    into->horizon = count < BATCH_READ_COUNT ? ALL_READ : into->horizon;
    return sqlite3_finalize(query);
}
