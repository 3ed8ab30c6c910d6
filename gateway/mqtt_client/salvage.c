#include "gateway/mqtt_client/salvage.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "gateway/base/memory.h"

enum {
    PAGE = SPOOL_PAGE_SIZE,
    WAL_HEADER = 32,
    FRAME_HEADER = 24,
    FRAME = FRAME_HEADER + PAGE,
    TABLE_LEAF = 13,
    LEAF_HEADER = 8,
    /* A row longer than MOST_IN_LEAF continues in a chain of overflow pages. */
    MOST_IN_LEAF = PAGE - 35,
    LEAST_IN_LEAF = (PAGE - 12) * 32 / 255 - 23,
    LONGEST_ROW = 1024 * 1024,
    /* Pointer-map pages, the first of which is page 2, say what the pages after them are for. */
    MAP_ENTRY = 5,
    MAP_INTERVAL = PAGE / MAP_ENTRY + 1,
    MAPPED_AS_FREE = 2,
};

struct files {
    int db, wal;           /* -1 if missing, which reads as empty */
    uint32_t *frame_pages; /* the page that each frame of the WAL is a version of */
    size_t frames;
    size_t committed; /* how many frames SQLite would use */
    bool wal_is_damaged;
    void (*take)(void *context, const struct salvaged_row *row);
    void *context;
};

static uint32_t big_endian(const uint8_t *bytes, size_t size)
{
    uint32_t number = 0;
    for (size_t i = 0; i < size; i++) {
        number = number << 8 | bytes[i];
    }
    return number;
}

/* Moves `*at` past it, but never beyond `end`. */
static uint64_t read_varint(const uint8_t **at, const uint8_t *end)
{
    uint64_t number = 0;
    for (bool more = true; more && *at < end; ++*at) {
        number = number << 7 | (**at & 0x7F);
        more = **at >= 0x80;
    }
    return number;
}

/* What cannot be read is zero. */
static void read_at(int file, off_t offset, uint8_t *bytes, size_t size)
{
    ssize_t length = pread(file, bytes, size, offset);
    size_t got = length > 0 ? (size_t)length : 0;
    memset(bytes + got, 0, size - got);
}

static off_t size_of(int file)
{
    struct stat status;
    return fstat(file, &status) == 0 ? status.st_size : 0;
}

static off_t frame_offset(size_t frame)
{
    return WAL_HEADER + (off_t)frame * FRAME;
}

/* The WAL's checksum runs on from its header through every frame. */
static void add_to_sums(uint32_t sums[2], const uint8_t *bytes, size_t size, bool is_big_endian)
{
    for (size_t i = 0; i < size / 4; i++) {
        uint32_t word = big_endian(bytes + 4 * i, 4);
        sums[i % 2] += (is_big_endian ? word : __builtin_bswap32(word)) + sums[1 - i % 2];
    }
}

static bool sums_match(const uint32_t sums[2], const uint8_t *stored)
{
    return sums[0] == big_endian(stored, 4) && sums[1] == big_endian(stored + 4, 4);
}

/* A frame without the header's salt is left over from before the last checkpoint. */
static void check_wal(struct files *files)
{
    uint8_t header[WAL_HEADER];
    read_at(files->wal, 0, header, sizeof header);
    bool is_big_endian = (header[3] & 1) != 0;
    uint32_t sums[2] = {0};
    add_to_sums(sums, header, 24, is_big_endian);
    bool is_sound = header[0] != 0 && sums_match(sums, header + 24) && size_of(files->db) > 0;
    files->wal_is_damaged = !is_sound && files->frames > 0;
    for (size_t i = 0; i < files->frames; i++) {
        uint8_t frame[FRAME];
        read_at(files->wal, frame_offset(i), frame, sizeof frame);
        files->frame_pages[i] = big_endian(frame, 4);
        add_to_sums(sums, frame, 8, is_big_endian);
        add_to_sums(sums, frame + FRAME_HEADER, PAGE, is_big_endian);
        bool is_current = memcmp(frame + 8, header + 16, 8) == 0;
        is_sound = is_sound && is_current && sums_match(sums, frame + 16);
        if (is_current && big_endian(frame + 4, 4) != 0) { /* the end of a transaction */
            files->committed = is_sound ? i + 1 : files->committed;
            files->wal_is_damaged |= !is_sound;
        }
    }
}

static struct files open_files(const char *path, const char *wal_path)
{
    struct files files = {.db = open(path, O_RDONLY | O_CLOEXEC),
                          .wal = open(wal_path, O_RDONLY | O_CLOEXEC)};
    off_t wal_size = size_of(files.wal);
    files.frames = wal_size > WAL_HEADER ? (size_t)((wal_size - WAL_HEADER) / FRAME) : 0;
    files.frame_pages = allocate(files.frames + 1, sizeof *files.frame_pages);
    check_wal(&files);
    return files;
}

static void close_files(struct files *files)
{
    close(files->db);
    close(files->wal);
    free(files->frame_pages);
}

/* Its newest version in the first `frames` of the WAL, or else the database's. */
static void read_page(const struct files *files, uint32_t number, size_t frames, uint8_t page[PAGE])
{
    while (frames-- > 0) {
        if (files->frame_pages[frames] == number) {
            read_at(files->wal, frame_offset(frames) + FRAME_HEADER, page, PAGE);
            return;
        }
    }
    read_at(files->db, ((off_t)number - 1) * PAGE, page, PAGE);
}

/* The columns are the id, which is stored as NULL, two texts and an integer. */
static void take_record(const struct files *files, int64_t id, const uint8_t *record, size_t size)
{
    const uint8_t *at = record;
    const uint8_t *end = record + size;
    read_varint(&at, end); /* the size of the header */
    read_varint(&at, end);
    uint64_t topic_size = (read_varint(&at, end) - 13) / 2;
    uint64_t payload_size = (read_varint(&at, end) - 13) / 2;
    read_varint(&at, end);
    size_t left = (size_t)(end - at);
    if (topic_size > left || payload_size > left - topic_size) {
        return;
    }
    char *topic = must_have(strndup((const char *)at, (size_t)topic_size));
    at += topic_size;
    char *payload = must_have(strndup((const char *)at, (size_t)payload_size));
    at += payload_size;
    files->take(files->context,
                &(struct salvaged_row){id, topic, payload, big_endian(at, (size_t)(end - at))});
    free(topic);
    free(payload);
}

static void take_cell(const struct files *files, const uint8_t *at, const uint8_t *end)
{
    uint64_t length = read_varint(&at, end);
    uint64_t id = read_varint(&at, end);
    if (length == 0 || length > LONGEST_ROW || id > INT64_MAX / 2) {
        return;
    }
    size_t size = (size_t)length;
    size_t got = size;
    if (size > MOST_IN_LEAF) {
        got = LEAST_IN_LEAF + (size - LEAST_IN_LEAF) % (PAGE - 4);
        got = got <= MOST_IN_LEAF ? got : LEAST_IN_LEAF;
    }
    if (got + (got < size ? 4 : 0) > (size_t)(end - at)) {
        return;
    }
    uint8_t *record = allocate(size + PAGE, 1);
    memcpy(record, at, got);
    uint8_t page[PAGE];
    for (const uint8_t *next = at + got; got < size; next = page, got += PAGE - 4) {
        read_page(files, big_endian(next, 4),
                  files->wal_is_damaged ? files->frames : files->committed, page);
        memcpy(record + got, page + 4, PAGE - 4);
    }
    take_record(files, (int64_t)id, record, size);
    free(record);
}

static void take_page(const struct files *files, const uint8_t page[PAGE])
{
    size_t cells = page[0] == TABLE_LEAF ? big_endian(page + 3, 2) : 0;
    for (size_t i = 0; i < cells && LEAF_HEADER + 2 * i < PAGE; i++) {
        size_t offset = big_endian(page + LEAF_HEADER + 2 * i, 2);
        if (offset < PAGE) {
            take_cell(files, page + offset, page + PAGE);
        }
    }
}

bool salvage_wal_is_damaged(const char *path, const char *wal_path)
{
    struct files files = open_files(path, wal_path);
    close_files(&files);
    return files.wal_is_damaged;
}

void salvage_rows(const char *path, const char *wal_path,
                  void (*take)(void *context, const struct salvaged_row *row), void *context)
{
    struct files files = open_files(path, wal_path);
    files.take = take;
    files.context = context;
    uint8_t map[PAGE];
    uint8_t page[PAGE];
    uint32_t last = (uint32_t)((size_of(files.db) + PAGE - 1) / PAGE);
    for (size_t i = 0; i < files.committed; i++) {
        last = files.frame_pages[i] > last ? files.frame_pages[i] : last;
    }
    for (uint32_t number = 2; number <= last; number++) {
        size_t place = (number - 2) % MAP_INTERVAL;
        read_page(&files, number, files.committed, place == 0 ? map : page);
        /* A free page still shows the rows that were erased from it. */
        if (place > 0 && map[(place - 1) * MAP_ENTRY] != MAPPED_AS_FREE) {
            take_page(&files, page);
        }
    }
    for (size_t i = files.committed; files.wal_is_damaged && i < files.frames; i++) {
        read_at(files.wal, frame_offset(i) + FRAME_HEADER, page, PAGE);
        take_page(&files, page);
    }
    close_files(&files);
}
