#include "gateway/mqtt_client/spool_file.h"

#include <errno.h>
#include <sqlite3.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "gateway/base/memory.h"
#include "gateway/mqtt_client/salvage.h"

enum {
    FORMAT = 1,
    MAX_SALVAGES = 3,     /* in one run, in case the disk damages each new file too */
    DROPPED_AT_ONCE = 16, /* about a page of results; one by one, a burst would outlast a stop */
    /* For the write-ahead log, and for a batch that is written before room is made for it. */
    RESERVE_BYTES = 384 * 1024,
};

/* Exclusive locking keeps a second gateway out, and lets the WAL do without shared memory. */
static const char settings[] = "PRAGMA locking_mode = EXCLUSIVE;"
                               "PRAGMA synchronous = FULL;"
                               "PRAGMA secure_delete = OFF;"
                               "PRAGMA temp_store = MEMORY;"
                               "PRAGMA cell_size_check = ON;"
                               "PRAGMA cache_size = -256;"
                               "PRAGMA wal_autocheckpoint = 24;"
                               "PRAGMA journal_size_limit = 131072;";

/* A table for each lane. */
#define COLUMNS "(id INTEGER PRIMARY KEY, topic TEXT, payload TEXT, checksum INTEGER)"
static const char *const tables[LANE_COUNT] = {
    [LANE_RECORDS] = "records", [LANE_HISTORY] = "history"};

struct spool_file {
    char *folder;
    char *path;
    char *log_path;
    int64_t max_pages;
    sqlite3 *db; /* NULL while the file is closed */
    int status;  /* SQLite's first error. While there is one, further statements do nothing */
    bool has_base;
    int64_t base; /* row id minus message id; messages of earlier runs so get ids up to 0 */
    int64_t format;
    int64_t rows;
    struct id_list to_erase;
    unsigned salvages;
};

struct spool_file *spool_file_create(const char *folder, uint64_t max_bytes)
{
    struct spool_file *file = allocate(1, sizeof *file);
    file->folder = must_have(strdup(folder));
    file->path = text_format("%s/spool.db", folder);
    file->log_path = text_format("%s-wal", file->path);
    file->max_pages = (int64_t)(max_bytes - RESERVE_BYTES) / SPOOL_PAGE_SIZE;
    return file;
}

static void close_database(struct spool_file *file)
{
    sqlite3_close(file->db);
    file->db = NULL;
    file->rows = 0;
}

void spool_file_destroy(struct spool_file *file)
{
    close_database(file);
    id_list_clear(&file->to_erase);
    free(file->log_path);
    free(file->path);
    free(file->folder);
    free(file);
}

static void note_status(struct spool_file *file, int status)
{
    file->status = file->status == SQLITE_OK ? status : file->status;
}

static void run(struct spool_file *file, const char *sql)
{
    if (file->status == SQLITE_OK) {
        file->status = sqlite3_exec(file->db, sql, NULL, NULL, NULL);
    }
}

/* NULL after an error. SQLite's calls for binding, stepping and finalizing all accept that. */
__attribute__((format(printf, 2, 3))) static sqlite3_stmt *prepare(struct spool_file *file,
                                                                   const char *format, ...)
{
    char sql[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(sql, sizeof sql, format, arguments);
    va_end(arguments);
    sqlite3_stmt *statement = NULL;
    if (file->status == SQLITE_OK) {
        file->status = sqlite3_prepare_v2(file->db, sql, -1, &statement, NULL);
    }
    return statement;
}

/* Runs a statement that changes rows and readies it for reuse. Returns how many it changed. */
static int apply(struct spool_file *file, sqlite3_stmt *statement)
{
    sqlite3_step(statement);
    note_status(file, sqlite3_reset(statement));
    return sqlite3_changes(file->db);
}

/* 0 after an error. */
static int64_t query_number(struct spool_file *file, const char *sql)
{
    sqlite3_stmt *query = prepare(file, "%s", sql);
    int64_t number = sqlite3_step(query) == SQLITE_ROW ? sqlite3_column_int64(query, 0) : 0;
    note_status(file, sqlite3_finalize(query));
    return number;
}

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

static void open_database(struct spool_file *file)
{
    if (salvage_wal_is_damaged(file->path, file->log_path)) {
        file->status = SQLITE_CORRUPT;
        return;
    }
    file->status = sqlite3_open(file->path, &file->db);
    run(file, settings);
    if (query_number(file, "SELECT count(*) FROM sqlite_schema") == 0) {
        char *sql =
            text_format("PRAGMA page_size = %d; PRAGMA auto_vacuum = INCREMENTAL; BEGIN;"
                        "CREATE TABLE records " COLUMNS "; CREATE TABLE history " COLUMNS ";"
                        "PRAGMA user_version = %d; COMMIT",
                        SPOOL_PAGE_SIZE, FORMAT);
        run(file, sql);
        free(sql);
    }
    file->format = query_number(file, "PRAGMA user_version");
    note_status(file, file->format == FORMAT ? SQLITE_OK : SQLITE_FORMAT);
    run(file, "PRAGMA journal_mode = WAL");
}

static void count_rows(struct spool_file *file)
{
    file->rows = query_number(
        file, "SELECT (SELECT count(*) FROM records) + (SELECT count(*) FROM history)");
    int64_t last_row =
        query_number(file, "SELECT max(0, ifnull((SELECT max(id) FROM records), 0),"
                           "              ifnull((SELECT max(id) FROM history), 0))");
    note_status(file, last_row <= INT64_MAX / 2 ? SQLITE_OK : SQLITE_CORRUPT);
    if (file->status == SQLITE_OK && !file->has_base) {
        file->base = last_row;
        file->has_base = true;
    }
}

/* What a transaction does to the file, which counts only once it is committed. */
struct changes {
    int64_t rows;
    uint64_t dropped;
    int64_t dropped_through[LANE_COUNT];
};

static void erase_rows(struct spool_file *file, enum lane_name lane, struct changes *changes)
{
    sqlite3_stmt *erase = prepare(file, "DELETE FROM %s WHERE id = ?", tables[lane]);
    for (size_t i = 0; i < file->to_erase.count && file->status == SQLITE_OK; i++) {
        sqlite3_bind_int64(erase, 1, file->base + file->to_erase.items[i]);
        changes->rows -= apply(file, erase);
    }
    sqlite3_finalize(erase);
}

static sqlite3_stmt *prepare_insert(struct spool_file *file, enum lane_name lane)
{
    return prepare(file, "INSERT OR IGNORE INTO %s VALUES (?, ?, ?, ?)", tables[lane]);
}

/* Returns 1, or 0 if there is such a row already. */
static int insert_row(struct spool_file *file, sqlite3_stmt *insert, int64_t id, const char *topic,
                      const char *payload)
{
    if (file->status != SQLITE_OK) {
        return 0;
    }
    sqlite3_bind_int64(insert, 1, id);
    sqlite3_bind_text(insert, 2, topic, -1, SQLITE_STATIC);
    sqlite3_bind_text(insert, 3, payload, -1, SQLITE_STATIC);
    sqlite3_bind_int64(insert, 4, checksum(topic, payload));
    return apply(file, insert);
}

static void write_rows(struct spool_file *file, enum lane_name lane,
                       const struct message_queue *messages, struct changes *changes)
{
    sqlite3_stmt *insert = prepare_insert(file, lane);
    QUEUE_FOREACH (message, messages) {
        if (message_lane(message) == lane) {
            changes->rows += insert_row(file, insert, file->base + message->id, message->topic,
                                        message->payload);
        }
    }
    sqlite3_finalize(insert);
}

/* Drops the oldest messages of a lane until the rest fit or the lane is empty. */
static void trim(struct spool_file *file, enum lane_name lane, struct changes *changes)
{
    for (int64_t dropped = 1; dropped > 0;) {
        int64_t pages = query_number(file, "PRAGMA page_count");
        pages -= query_number(file, "PRAGMA freelist_count");
        if (pages <= file->max_pages) {
            return;
        }
        sqlite3_stmt *drop = prepare(
            file,
            "DELETE FROM %s WHERE id IN (SELECT id FROM %s ORDER BY id LIMIT %d) RETURNING id - ?",
            tables[lane], tables[lane], pages > file->max_pages + 1 ? DROPPED_AT_ONCE : 1);
        sqlite3_bind_int64(drop, 1, file->base);
        int64_t *newest = &changes->dropped_through[lane];
        for (dropped = 0; sqlite3_step(drop) == SQLITE_ROW; dropped++) {
            int64_t id = sqlite3_column_int64(drop, 0);
            *newest = id > *newest ? id : *newest;
        }
        note_status(file, sqlite3_finalize(drop));
        changes->dropped += (uint64_t)dropped;
        changes->rows -= dropped;
    }
}

static void update(struct spool_file *file, struct batch *batch)
{
    struct changes changes = {file->rows, .dropped_through = {NOTHING_READ, NOTHING_READ}};
    run(file, "BEGIN");
    for (enum lane_name lane = 0; lane < LANE_COUNT; lane++) {
        erase_rows(file, lane, &changes);
        write_rows(file, lane, &batch->write, &changes);
    }
    trim(file, LANE_HISTORY, &changes);
    trim(file, LANE_RECORDS, &changes);
    /* Shrinking the file costs writes, so it waits until the spool is empty or `spool_mb` was cut.
     */
    if (changes.rows == 0 || query_number(file, "PRAGMA page_count") >
                                 file->max_pages + 2 * BATCH_WRITE_BYTES / SPOOL_PAGE_SIZE) {
        run(file, "PRAGMA incremental_vacuum");
    }
    run(file, "COMMIT");
    if (file->status != SQLITE_OK) {
        return;
    }
    bool emptied = file->rows > 0 && changes.rows == 0;
    if (emptied || changes.dropped > BATCH_READ_COUNT) {
        /* A failure does no harm: the next commit that fills the log makes a checkpoint too. */
        sqlite3_exec(file->db, "PRAGMA wal_checkpoint(TRUNCATE)", NULL, NULL, NULL);
    }
    id_list_clear(&file->to_erase);
    file->rows = changes.rows;
    batch->written = true;
    batch->dropped = changes.dropped;
    for (enum lane_name lane = 0; lane < LANE_COUNT; lane++) {
        batch->lanes[lane].dropped_through = changes.dropped_through[lane];
    }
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

/* A row that fails its checksum is left out, counted, and erased by the next batch. */
static void read_lane(struct spool_file *file, enum lane_name lane, struct batch *batch)
{
    struct batch_lane *into = &batch->lanes[lane];
    sqlite3_stmt *query = prepare(
        file, "SELECT id - ?1, topic, payload, checksum FROM %s WHERE id > ?1 + ?2 ORDER BY id",
        tables[lane]);
    sqlite3_bind_int64(query, 1, file->base);
    sqlite3_bind_int64(query, 2, into->read_after);
    into->read_through = into->read_after;
    size_t count = 0;
    for (; count < BATCH_READ_COUNT && sqlite3_step(query) == SQLITE_ROW; count++) {
        int64_t id = sqlite3_column_int64(query, 0);
        if (id <= into->read_through) { /* out of order: reading on might never end */
            note_status(file, SQLITE_CORRUPT);
            break;
        }
        into->read_through = id;
        struct message *message = message_of_row(query, lane);
        if (message != NULL) {
            message->id = id;
            queue_insert(&into->read, message, NULL);
        } else {
            id_list_add(&file->to_erase, id);
            batch->unreadable++;
        }
    }
    into->read_through = count < BATCH_READ_COUNT ? ALL_READ : into->read_through;
    note_status(file, sqlite3_finalize(query));
}

/* Our statements are valid, so SQLITE_ERROR means that the tables are not the expected ones. */
static bool means_damage(int status)
{
    return status == SQLITE_CORRUPT || status == SQLITE_NOTADB || status == SQLITE_FORMAT ||
           status == SQLITE_ERROR;
}

static void describe(const struct spool_file *file, struct batch *batch)
{
    int status = file->status;
    const char *cause = sqlite3_errstr(status);
    int system_error = sqlite3_system_errno(file->db);
    if (status == SQLITE_BUSY) {
        cause = "another process is using it; give each gateway a state_dir of its own";
    } else if ((status == SQLITE_IOERR || status == SQLITE_CANTOPEN) && system_error != 0) {
        cause = strerror(system_error);
    }
    snprintf(batch->failure, sizeof batch->failure, "%s: %s", file->path, cause);
}

/* The rows' tables cannot be told from their pages, but only old states go on such a topic. */
static void insert_salvaged(void *context, const struct salvaged_row *row)
{
    struct spool_file *file = context;
    if (row->checksum != checksum(row->topic, row->payload)) {
        return;
    }
    const char *slash = strrchr(row->topic, '/');
    bool is_history = strcmp(slash != NULL ? slash + 1 : row->topic, "history") == 0;
    sqlite3_stmt *insert = prepare_insert(file, is_history ? LANE_HISTORY : LANE_RECORDS);
    insert_row(file, insert, row->id, row->topic, row->payload);
    sqlite3_finalize(insert);
}

/* Begins a new file with the sound rows of the one that was set aside. Returns whether it could. */
static bool salvage(struct spool_file *file, const char *path, const char *log_path)
{
    open_database(file);
    run(file, "BEGIN");
    salvage_rows(path, log_path, insert_salvaged, file);
    run(file, "COMMIT; PRAGMA wal_checkpoint(TRUNCATE)");
    count_rows(file);
    if (file->status != SQLITE_OK) {
        close_database(file);
    }
    return file->status == SQLITE_OK;
}

/*
 * `rows` is how many the file held, or -1 if it could not be opened. The WAL is renamed first: it
 * may hold the newest rows, and would corrupt a new database.
 */
static void set_aside(struct spool_file *file, int64_t rows, struct batch *batch)
{
    bool foreign = file->status == SQLITE_FORMAT;
    char *path = foreign
                     ? text_format("%s/spool.format-%lld.db", file->folder, (long long)file->format)
                     : text_format("%s/spool.damaged.db", file->folder);
    char *log_path = text_format("%s-wal", path);
    remove(log_path);
    if ((rename(file->log_path, log_path) == 0 || errno == ENOENT) &&
        rename(file->path, path) == 0) {
        batch->opened =
            !foreign && file->salvages++ < MAX_SALVAGES && salvage(file, path, log_path);
        batch->lost = !batch->opened;
        batch->unreadable = rows < 0 ? 1 : (uint64_t)(rows > file->rows ? rows - file->rows : 0);
        batch->failure[0] = '\0';
        snprintf(batch->set_aside, sizeof batch->set_aside,
                 "%s %s; it is set aside as %s; messages salvaged: %lld, lost: %llu%s", file->path,
                 foreign ? "has a format that this version does not know" : "is damaged", path,
                 (long long)file->rows, (unsigned long long)batch->unreadable,
                 rows < 0 ? " (which stands for an unknown number)" : "");
    }
    free(log_path);
    free(path);
}

static void abandon(struct spool_file *file, bool was_open, bool damaged, struct batch *batch)
{
    int64_t rows = was_open ? file->rows : -1;
    describe(file, batch);
    if (file->db != NULL) {
        sqlite3_db_config(file->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    }
    close_database(file);
    batch->lost = true;
    batch->written = false;
    if (damaged) {
        set_aside(file, rows, batch);
    }
}

static void run_statements(struct spool_file *file, struct batch *batch)
{
    file->status = SQLITE_OK;
    if (file->db == NULL) {
        open_database(file);
        count_rows(file);
        batch->opened = file->status == SQLITE_OK;
    }
    bool is_open = file->status == SQLITE_OK;
    update(file, batch);
    if (!is_open || means_damage(file->status)) {
        abandon(file, is_open, means_damage(file->status), batch);
        return;
    }
    if (file->status != SQLITE_OK) { /* a full disk can still be read */
        describe(file, batch);
        sqlite3_exec(file->db, "ROLLBACK", NULL, NULL, NULL);
        file->status = SQLITE_OK;
    }
    for (enum lane_name lane = 0; lane < LANE_COUNT && !batch->opened; lane++) {
        if (batch->lanes[lane].read_after != ALL_READ) {
            read_lane(file, lane, batch);
        }
    }
    if (file->status != SQLITE_OK) {
        abandon(file, true, true, batch);
    }
}

static uint64_t size_of(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 ? (uint64_t)status.st_size : 0;
}

void spool_file_run(struct spool_file *file, struct batch *batch)
{
    for (size_t i = 0; i < batch->erase.count; i++) {
        id_list_add(&file->to_erase, batch->erase.items[i]);
    }
    run_statements(file, batch);
    int64_t needed = file->rows - (int64_t)file->to_erase.count;
    batch->rows = needed > 0 ? (uint64_t)needed : 0;
    batch->file_bytes = size_of(file->path) + size_of(file->log_path);
}
