#include "gateway/mqtt_client/spool_file.h"

#include <errno.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "gateway/base/memory.h"
#include "gateway/mqtt_client/spool_table.h"

enum {
    FORMAT = 1,
    PAGE_SIZE = 4096,
    DROPPED_AT_ONCE = 16, /* about a page of results; one by one, a burst would outlast a stop */
    /* For the write-ahead log, and for a batch that is written before room is made for it. */
    RESERVE_BYTES = 384 * 1024,
};

/* Exclusive locking keeps a second gateway out, and spares the log its memory-mapped index. */
static const char settings[] = "PRAGMA locking_mode = EXCLUSIVE;"
                               "PRAGMA synchronous = FULL;"
                               "PRAGMA secure_delete = OFF;"
                               "PRAGMA temp_store = MEMORY;"
                               "PRAGMA cell_size_check = ON;"
                               "PRAGMA cache_size = -256;"
                               "PRAGMA wal_autocheckpoint = 24;"
                               "PRAGMA journal_size_limit = 131072;";

struct spool_file {
    char *folder;
    char *path;
    char *log_path;
    int64_t max_pages;
    struct spool_tables tables; /* `db` is NULL while the file is closed */
    bool has_base;
    int64_t format;
    int64_t rows;
    struct id_list to_erase;
};

struct spool_file *spool_file_create(const char *folder, uint64_t max_bytes)
{
    struct spool_file *file = allocate(1, sizeof *file);
    file->folder = must_have(strdup(folder));
    file->path = text_format("%s/spool.db", folder);
    file->log_path = text_format("%s-wal", file->path);
    file->max_pages = (int64_t)(max_bytes - RESERVE_BYTES) / PAGE_SIZE;
    return file;
}

static void close_database(struct spool_file *file)
{
    sqlite3_close(file->tables.db);
    file->tables.db = NULL;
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

static int run(struct spool_file *file, const char *sql)
{
    return sqlite3_exec(file->tables.db, sql, NULL, NULL, NULL);
}

static int lay_out(struct spool_file *file)
{
    char *sql = text_format("PRAGMA page_size = %d; PRAGMA auto_vacuum = INCREMENTAL;"
                            "BEGIN; %s PRAGMA user_version = %d; COMMIT",
                            PAGE_SIZE, spool_tables_schema, FORMAT);
    int status = run(file, sql);
    free(sql);
    return status;
}

static int check_format(struct spool_file *file)
{
    int64_t tables = 0;
    int status = spool_number(file->tables.db, "SELECT count(*) FROM sqlite_schema", &tables);
    if (status == SQLITE_OK && tables == 0) {
        status = lay_out(file);
    }
    if (status == SQLITE_OK) {
        status = spool_number(file->tables.db, "PRAGMA user_version", &file->format);
    }
    return status == SQLITE_OK && file->format != FORMAT ? SQLITE_FORMAT : status;
}

static int open_database(struct spool_file *file)
{
    int status = sqlite3_open(file->path, &file->tables.db);
    status = status == SQLITE_OK ? run(file, settings) : status;
    status = status == SQLITE_OK ? check_format(file) : status;
    status = status == SQLITE_OK ? run(file, "PRAGMA journal_mode = WAL") : status;
    int64_t last_id = 0;
    status =
        status == SQLITE_OK ? spool_tables_survey(&file->tables, &file->rows, &last_id) : status;
    if (status == SQLITE_OK && !file->has_base) {
        file->tables.base = last_id;
        file->has_base = true;
    }
    return status;
}

static int count_used_pages(struct spool_file *file, int64_t *pages)
{
    int64_t free_pages = 0;
    int status = spool_number(file->tables.db, "PRAGMA page_count", pages);
    if (status == SQLITE_OK) {
        status = spool_number(file->tables.db, "PRAGMA freelist_count", &free_pages);
    }
    *pages -= free_pages;
    return status;
}

/* What a transaction does to the file, which counts only once it is committed. */
struct changes {
    int64_t rows;
    uint64_t dropped;
    int64_t dropped_through[LANE_COUNT];
};

/* Drops the oldest messages of a lane until the rest fit or the lane is empty. */
static int trim(struct spool_file *file, enum lane_name lane, struct changes *changes)
{
    for (;;) {
        int64_t pages = 0;
        int status = count_used_pages(file, &pages);
        if (status != SQLITE_OK || pages <= file->max_pages) {
            return status;
        }
        int64_t count = pages > file->max_pages + 1 ? DROPPED_AT_ONCE : 1;
        status =
            spool_tables_drop_oldest(&file->tables, lane, &count, &changes->dropped_through[lane]);
        if (status != SQLITE_OK || count == 0) {
            return status;
        }
        changes->dropped += (uint64_t)count;
        changes->rows -= count;
    }
}

/* Giving pages back costs writes, so it waits until the spool is empty or `spool_mb` was cut. */
static int shrink(struct spool_file *file, int64_t rows)
{
    int64_t pages = 0;
    int status = spool_number(file->tables.db, "PRAGMA page_count", &pages);
    bool too_big = pages > file->max_pages + 2 * BATCH_WRITE_BYTES / PAGE_SIZE;
    return status == SQLITE_OK && (rows == 0 || too_big) ? run(file, "PRAGMA incremental_vacuum")
                                                         : status;
}

static int change(struct spool_file *file, const struct batch *batch, struct changes *changes)
{
    int status = run(file, "BEGIN");
    for (enum lane_name lane = 0; lane < LANE_COUNT && status == SQLITE_OK; lane++) {
        status = spool_tables_erase(&file->tables, lane, &file->to_erase, &changes->rows);
        if (status == SQLITE_OK) {
            status = spool_tables_write(&file->tables, lane, &batch->write, &changes->rows);
        }
    }
    status = status == SQLITE_OK ? trim(file, LANE_HISTORY, changes) : status;
    status = status == SQLITE_OK ? trim(file, LANE_RECORDS, changes) : status;
    status = status == SQLITE_OK ? shrink(file, changes->rows) : status;
    return status == SQLITE_OK ? run(file, "COMMIT") : status;
}

static int update(struct spool_file *file, struct batch *batch)
{
    struct changes changes = {file->rows, .dropped_through = {NOTHING_READ, NOTHING_READ}};
    int status = change(file, batch, &changes);
    if (status != SQLITE_OK) {
        return status;
    }
    bool emptied = file->rows > 0 && changes.rows == 0;
    if (emptied || changes.dropped > BATCH_READ_COUNT) {
        run(file, "PRAGMA wal_checkpoint(TRUNCATE)"); /* or the next commit that fills the log */
    }
    id_list_clear(&file->to_erase);
    file->rows = changes.rows;
    batch->written = true;
    batch->dropped = changes.dropped;
    for (enum lane_name lane = 0; lane < LANE_COUNT; lane++) {
        batch->lanes[lane].dropped_through = changes.dropped_through[lane];
    }
    return SQLITE_OK;
}

static int read_lanes(struct spool_file *file, struct batch *batch)
{
    size_t owed = file->to_erase.count;
    int status = SQLITE_OK;
    for (enum lane_name lane = 0; lane < LANE_COUNT && status == SQLITE_OK; lane++) {
        if (batch->lanes[lane].read_after != ALL_READ) {
            status = spool_tables_read(&file->tables, lane, &batch->lanes[lane], &file->to_erase);
        }
    }
    batch->unreadable = file->to_erase.count - owed;
    return status;
}

/* A plain error from statements that are known to be right means that the tables are not ours. */
static bool means_damage(int status)
{
    return status == SQLITE_CORRUPT || status == SQLITE_NOTADB || status == SQLITE_FORMAT ||
           status == SQLITE_ERROR;
}

static void describe(const struct spool_file *file, int status, struct batch *batch)
{
    const char *cause = sqlite3_errstr(status);
    int system_error = sqlite3_system_errno(file->tables.db);
    if (status == SQLITE_BUSY) {
        cause = "another process is using it; give each gateway a state_dir of its own";
    } else if ((status == SQLITE_IOERR || status == SQLITE_CANTOPEN) && system_error != 0) {
        cause = strerror(system_error);
    }
    snprintf(batch->failure, sizeof batch->failure, "%s: %s", file->path, cause);
}

/* The log goes too, and first: it may hold the newest rows, and must never meet a new database. */
static void set_aside(struct spool_file *file, int status, struct batch *batch)
{
    bool foreign = status == SQLITE_FORMAT;
    char *path = foreign
                     ? text_format("%s/spool.format-%lld.db", file->folder, (long long)file->format)
                     : text_format("%s/spool.damaged.db", file->folder);
    char *log_path = text_format("%s-wal", path);
    remove(log_path);
    if ((rename(file->log_path, log_path) == 0 || errno == ENOENT) &&
        rename(file->path, path) == 0) {
        snprintf(batch->set_aside, sizeof batch->set_aside, "%s %s; it is set aside as %s",
                 file->path,
                 foreign ? "has a format that this version does not know" : "is damaged", path);
        batch->failure[0] = '\0';
    }
    free(log_path);
    free(path);
}

static void abandon(struct spool_file *file, int status, bool damaged, struct batch *batch)
{
    describe(file, status, batch);
    sqlite3_db_config(file->tables.db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    close_database(file);
    if (damaged) {
        set_aside(file, status, batch);
    }
    batch->lost = true;
    batch->written = false;
}

static void visit(struct spool_file *file, struct batch *batch)
{
    int status = SQLITE_OK;
    if (file->tables.db == NULL) {
        status = open_database(file);
        batch->opened = status == SQLITE_OK;
    }
    if (status != SQLITE_OK) {
        abandon(file, status, means_damage(status), batch);
        return;
    }
    status = update(file, batch);
    if (means_damage(status)) {
        abandon(file, status, true, batch);
        return;
    }
    if (status != SQLITE_OK) { /* a full disk can still be read */
        describe(file, status, batch);
        run(file, "ROLLBACK");
    }
    status = batch->opened ? SQLITE_OK : read_lanes(file, batch);
    if (status != SQLITE_OK) {
        abandon(file, status, true, batch);
    }
}

static uint64_t size_of(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 ? (uint64_t)status.st_size : 0;
}

void spool_file_visit(struct spool_file *file, struct batch *batch)
{
    for (size_t i = 0; i < batch->erase.count; i++) {
        id_list_add(&file->to_erase, batch->erase.items[i]);
    }
    visit(file, batch);
    int64_t needed = file->rows - (int64_t)file->to_erase.count;
    batch->rows = needed > 0 ? (uint64_t)needed : 0;
    batch->file_bytes = size_of(file->path) + size_of(file->log_path);
}
