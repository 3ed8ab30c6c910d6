/* The outbox and a real spool file, on a virtual clock and with the worker's turn taken by hand. */
#include <ftw.h>
#include <signal.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "gateway/base/memory.h"
#include "gateway/mqtt_client/spool_file.h"
#include "tests/unit/unit.h"

enum {
    MIB = 1024 * 1024,
    PAYLOAD_SIZE = 700, /* as a state of two loops */
    MOST_MESSAGES = 20000,
};

/* Each message's payload is its number. */
struct bench {
    char folder[64];
    uint64_t max_bytes;
    struct outbox outbox;
    struct spool_file *file;
    struct batch batch;
    nanos now;
    bool connected;

    int made;
    unsigned char times_delivered[MOST_MESSAGES];
    int last_delivered[LANE_COUNT];
    uint64_t dropped;
    uint64_t unreadable;
    uint64_t largest_file;
    char set_aside[BATCH_TEXT_SIZE];
};

static void begin_batch(struct bench *bench)
{
    batch_prepare(&bench->batch, &bench->outbox, batch_write_due(&bench->outbox) <= bench->now);
}

static void end_batch(struct bench *bench)
{
    struct batch *batch = &bench->batch;
    spool_file_run(bench->file, batch);
    bench->dropped += batch->dropped;
    bench->unreadable += batch->unreadable;
    bench->largest_file =
        batch->file_bytes > bench->largest_file ? batch->file_bytes : bench->largest_file;
    if (batch->set_aside[0] != '\0') {
        memcpy(bench->set_aside, batch->set_aside, sizeof bench->set_aside);
    }
    batch_finish(batch, &bench->outbox);
}

/* Lets a second pass, and runs batches until nothing is due or it fails. */
static void settle(struct bench *bench)
{
    bench->now += SECONDS(1);
    do {
        begin_batch(bench);
        end_batch(bench);
    } while (batch_read_is_due(&bench->outbox) ||
             (batch_write_due(&bench->outbox) <= bench->now && bench->batch.failure[0] == '\0'));
}

static void start(struct bench *bench)
{
    outbox_init(&bench->outbox, (struct outbox_limits){16, (size_t)8 * MIB});
    bench->outbox.lanes[LANE_RECORDS].read_through = NOTHING_READ;
    bench->outbox.lanes[LANE_HISTORY].read_through = NOTHING_READ;
    bench->file = spool_file_create(bench->folder, bench->max_bytes);
    bench->connected = false;
    settle(bench);
}

/* As a kill does: nothing more is saved. */
static void end(struct bench *bench)
{
    spool_file_destroy(bench->file);
    outbox_clear(&bench->outbox);
}

static struct bench *bench_create(uint64_t max_bytes)
{
    struct bench *bench = allocate(1, sizeof *bench);
    /* In memory where that is possible: thousands of commits would keep a real disk busy. */
    snprintf(bench->folder, sizeof bench->folder, "%s/spool-XXXXXX",
             access("/dev/shm", W_OK) == 0 ? "/dev/shm" : "/tmp");
    assert_non_null(mkdtemp(bench->folder));
    bench->max_bytes = max_bytes;
    start(bench);
    return bench;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)type, (void)place;
    return remove(path);
}

static void bench_destroy(struct bench *bench)
{
    end(bench);
    assert_int_equal(nftw(bench->folder, remove_entry, 4, FTW_DEPTH), 0);
    free(bench);
}

static void make(struct bench *bench, enum message_kind kind, int count)
{
    for (int i = 0; i < count; i++) {
        assert_in_range(++bench->made, 1, MOST_MESSAGES - 1);
        struct message *message =
            message_create(kind, text_format("%s", kind == MESSAGE_STATE ? "state" : "alarm"),
                           text_format("%*d", PAYLOAD_SIZE, bench->made));
        message->history_topic = kind == MESSAGE_STATE ? text_format("history") : NULL;
        outbox_add(&bench->outbox, message, bench->connected, bench->now);
    }
}

/* Acknowledges the oldest message in flight, which must be in order within its lane. */
static void acknowledge(struct bench *bench)
{
    struct message *message = queue_first(&bench->outbox.in_flight);
    int number = (int)strtol(message->payload, NULL, 10);
    bench->times_delivered[number]++;
    if (message->kind != MESSAGE_STATE) {
        assert_string_equal(message->topic, message->kind == MESSAGE_HISTORY ? "history" : "alarm");
        assert_true(number > bench->last_delivered[message_lane(message)]);
        bench->last_delivered[message_lane(message)] = number;
    }
    outbox_finish(&bench->outbox, message);
}

static void deliver_all(struct bench *bench)
{
    bench->connected = true;
    do {
        while (outbox_take_next(&bench->outbox, 1, true) != NULL ||
               bench->outbox.in_flight.count > 0) {
            acknowledge(bench);
        }
        settle(bench);
    } while (outbox_count(&bench->outbox) > 0);
}

static void assert_delivered(const struct bench *bench, int first, int last, int times)
{
    for (int number = first; number <= last; number++) {
        if (bench->times_delivered[number] != times) {
            fail_msg("message %d came %d times", number, bench->times_delivered[number]);
        }
    }
}

static char *path_of(const struct bench *bench, const char *name)
{
    return text_format("%s/%s", bench->folder, name);
}

static bool exists(const struct bench *bench, const char *name)
{
    char *path = path_of(bench, name);
    bool found = access(path, F_OK) == 0;
    free(path);
    return found;
}

static void tamper(const struct bench *bench, const char *sql)
{
    char *path = path_of(bench, "spool.db");
    sqlite3 *db = NULL;
    assert_int_equal(sqlite3_open(path, &db), SQLITE_OK);
    assert_int_equal(sqlite3_exec(db, sql, NULL, NULL, NULL), SQLITE_OK);
    sqlite3_close(db);
    free(path);
}

static void overwrite(const struct bench *bench, const char *name, long offset, int size, int byte)
{
    char *path = path_of(bench, name);
    FILE *file = fopen(path, "r+");
    assert_int_equal(fseek(file, offset, SEEK_SET), 0);
    for (int i = 0; i < size; i++) {
        fputc(byte, file);
    }
    fclose(file);
    free(path);
}

/* Ends as a kill does, which leaves the WAL unmerged. */
static void end_with_wal(struct bench *bench)
{
    char *wal = path_of(bench, "spool.db-wal");
    char *db = path_of(bench, "spool.db");
    static char contents[2][MIB];
    size_t sizes[2];
    for (int i = 0; i < 2; i++) {
        FILE *file = fopen(i == 0 ? db : wal, "r");
        sizes[i] = fread(contents[i], 1, MIB, file);
        fclose(file);
    }
    end(bench);
    for (int i = 0; i < 2; i++) {
        FILE *file = fopen(i == 0 ? db : wal, "w");
        assert_int_equal(fwrite(contents[i], 1, sizes[i], file), sizes[i]);
        fclose(file);
    }
    free(db);
    free(wal);
}

static int count_missing(const struct bench *bench)
{
    int missing = 0;
    for (int number = 1; number <= bench->made; number++) {
        missing += bench->times_delivered[number] == 0;
    }
    return missing;
}

static void limit_files_to(rlim_t bytes)
{
    struct rlimit limit;
    getrlimit(RLIMIT_FSIZE, &limit);
    limit.rlim_cur = bytes < limit.rlim_max ? bytes : limit.rlim_max;
    signal(SIGXFSZ, SIG_IGN);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &limit), 0);
}

TEST(what_the_broker_acknowledges_in_time_never_meets_the_disk)
{
    struct bench *bench = bench_create(MIB);
    bench->connected = true;
    for (int i = 0; i < 100; i++) {
        make(bench, i % 2 == 0 ? MESSAGE_STATE : MESSAGE_RECORD, 1);
        outbox_take_next(&bench->outbox, 1, true);
        bench->now += MILLISECONDS(600);
        assert_true(batch_write_due(&bench->outbox) > bench->now);
        acknowledge(bench);
        assert_int_equal(bench->outbox.finished.count, 0);
        assert_false(batch_read_is_due(&bench->outbox));
    }
    bench_destroy(bench);
}

TEST(whatever_has_waited_is_due_within_a_second_even_on_an_open_connection)
{
    struct bench *bench = bench_create(MIB);
    bench->connected = true;
    make(bench, MESSAGE_STATE, 2);
    make(bench, MESSAGE_RECORD, 1);
    outbox_take_next(&bench->outbox, 1, true);
    assert_true(batch_write_due(&bench->outbox) <= bench->now + MILLISECONDS(750));
    settle(bench);
    end(bench);

    start(bench);
    deliver_all(bench);
    assert_delivered(bench, 1, 3, 1);
    bench_destroy(bench);
}

TEST(a_long_outage_takes_little_memory_and_the_file_shrinks_after_it)
{
    struct bench *bench = bench_create((uint64_t)64 * MIB);
    for (int second = 0; second < 200; second++) {
        make(bench, MESSAGE_STATE, 20);
        make(bench, MESSAGE_RECORD, 5);
        settle(bench);
        assert_in_range(outbox_count(&bench->outbox), 1, 3 * BATCH_READ_COUNT);
    }
    assert_int_equal(bench->batch.rows, 5000);

    deliver_all(bench);
    assert_delivered(bench, 1, 5000, 1);
    assert_int_equal(bench->batch.rows, 0);
    assert_in_range(bench->batch.file_bytes, 1, 32 * 1024);
    bench_destroy(bench);
}

TEST(what_earlier_runs_left_goes_first_and_only_once)
{
    struct bench *bench = bench_create(MIB);
    for (int run = 0; run < 3; run++) {
        make(bench, MESSAGE_RECORD, 150);
        make(bench, MESSAGE_STATE, 50);
        settle(bench);
        end(bench);
        start(bench);
    }
    make(bench, MESSAGE_RECORD, 1);
    deliver_all(bench);
    end(bench);
    start(bench);
    deliver_all(bench);
    assert_delivered(bench, 1, 601, 1);
    bench_destroy(bench);
}

TEST(a_full_spool_drops_the_oldest_states_and_stays_within_its_bound)
{
    struct bench *bench = bench_create(MIB);
    make(bench, MESSAGE_RECORD, 100);
    for (int second = 0; second < 100; second++) {
        make(bench, MESSAGE_STATE, second % 10 == 0 ? 300 : 10);
        settle(bench);
    }
    deliver_all(bench);

    assert_in_range(bench->dropped, 1, 3400);
    assert_delivered(bench, 1, 100, 1);
    assert_delivered(bench, 101, 100 + (int)bench->dropped, 0);
    assert_delivered(bench, 101 + (int)bench->dropped, bench->made, 1);
    assert_in_range(bench->largest_file, MIB / 2, MIB);
    bench_destroy(bench);
}

TEST(records_make_way_only_when_no_state_is_left)
{
    struct bench *bench = bench_create(MIB);
    make(bench, MESSAGE_RECORD, 2000);
    make(bench, MESSAGE_STATE, 10);
    settle(bench);
    deliver_all(bench);

    int dropped_records = (int)bench->dropped - 10;
    assert_in_range(dropped_records, 1, 1400);
    assert_delivered(bench, 1, dropped_records, 0);
    assert_delivered(bench, dropped_records + 1, 2000, 1);
    assert_delivered(bench, 2001, 2010, 0);
    bench_destroy(bench);
}

TEST(a_lower_bound_is_applied_at_the_next_start)
{
    struct bench *bench = bench_create((uint64_t)8 * MIB);
    make(bench, MESSAGE_STATE, 3000);
    settle(bench);
    end(bench);
    bench->max_bytes = MIB;

    start(bench);
    assert_in_range(bench->batch.file_bytes, MIB / 2, MIB);
    deliver_all(bench);
    assert_delivered(bench, 1 + (int)bench->dropped, 3000, 1);
    bench_destroy(bench);
}

TEST(a_full_disk_loses_nothing_that_memory_can_hold)
{
    struct bench *bench = bench_create((uint64_t)8 * MIB);
    make(bench, MESSAGE_STATE, 500);
    settle(bench);
    limit_files_to(0);
    make(bench, MESSAGE_STATE, 500);
    settle(bench);
    bool failed = strstr(bench->batch.failure, "spool.db: disk I/O error") != NULL;
    deliver_all(bench);
    limit_files_to(RLIM_INFINITY);
    assert_true(failed);
    assert_delivered(bench, 1, 1000, 1);

    settle(bench); /* erases what was delivered meanwhile */
    end(bench);
    start(bench);
    assert_int_equal(bench->batch.rows, 0);
    bench_destroy(bench);
}

TEST(a_file_that_is_in_use_is_left_alone_and_read_once_it_is_free)
{
    struct bench *bench = bench_create(MIB);
    make(bench, MESSAGE_STATE, 10);
    settle(bench);
    struct spool_file *other_gateway = bench->file;
    outbox_clear(&bench->outbox);

    start(bench);
    make(bench, MESSAGE_STATE, 10);
    settle(bench);
    assert_contains(bench->batch.failure, "another process is using it");
    spool_file_destroy(other_gateway);
    settle(bench);
    deliver_all(bench);
    assert_delivered(bench, 1, 20, 1);
    bench_destroy(bench);
}

static void assert_goes_on_after(struct bench *bench, const char *told, const char *aside)
{
    assert_contains(bench->set_aside, told);
    assert_true(exists(bench, aside));
    int first = bench->made + 1;
    bench->connected = false;
    make(bench, MESSAGE_STATE, 5);
    settle(bench);
    end(bench);
    start(bench);
    deliver_all(bench);
    assert_delivered(bench, first, first + 4, 1);
}

/* Five messages share a page. */
TEST(whichever_page_is_damaged_costs_its_own_messages_only_and_is_counted)
{
    for (long damage = 0; damage < 2L * 18; damage++) {
        struct bench *bench = bench_create(MIB);
        make(bench, MESSAGE_RECORD, 59);
        make(bench, MESSAGE_STATE, 10);
        settle(bench);
        end(bench);
        overwrite(bench, "spool.db", damage / 2 * 4096, damage % 2 == 0 ? 4096 : 64,
                  damage % 2 == 0 ? 0 : 0xA5);
        start(bench);
        deliver_all(bench);
        assert_in_range(count_missing(bench), 0, damage / 2 < 4 ? 0 : 5);
        if (damage / 2 != 1) { /* the pointer map, which SQLite may never need */
            assert_int_equal(bench->unreadable, 1);
            assert_goes_on_after(bench, "is damaged", "spool.damaged.db");
        }
        bench_destroy(bench);
    }
}

TEST(a_truncated_file_gives_what_is_left_and_nothing_that_was_delivered)
{
    struct bench *bench = bench_create(MIB);
    make(bench, MESSAGE_RECORD, 500);
    settle(bench);
    for (int i = 0; i < 100; i++) {
        outbox_take_next(&bench->outbox, 1, true);
        acknowledge(bench);
    }
    settle(bench);
    end(bench);
    char *path = path_of(bench, "spool.db");
    assert_int_equal(truncate(path, 64 * 4096 + 100), 0);
    free(path);
    start(bench);
    deliver_all(bench);
    assert_delivered(bench, 1, 290, 1);
    assert_int_equal(bench->unreadable, 1);
    assert_goes_on_after(bench, "an unknown number", "spool.damaged.db");
    bench_destroy(bench);
}

TEST(messages_longer_than_a_page_are_salvaged_too)
{
    struct bench *bench = bench_create(MIB);
    for (int size = 4000; size < 14000; size += 25 + size / 50) {
        outbox_add(&bench->outbox,
                   message_create(MESSAGE_RECORD, text_format("alarm"),
                                  text_format("%*d", size, ++bench->made)),
                   false, 0);
    }
    settle(bench);
    end_with_wal(bench);
    overwrite(bench, "spool.db", 2L * 4096, 4096, 0);
    overwrite(bench, "spool.db-wal", 0, 4, 0);
    start(bench);
    deliver_all(bench);
    assert_contains(bench->set_aside, "is damaged");
    assert_int_equal(count_missing(bench), 0);
    bench_destroy(bench);
}

TEST(damage_in_the_wal_does_not_silently_cost_all_that_follows_it)
{
    static const long offsets[] = {-1, 0, 16, 32, 9000, 30000};
    for (size_t i = 0; i < sizeof offsets / sizeof offsets[0]; i++) {
        struct bench *bench = bench_create(MIB);
        for (int second = 0; second < 4; second++) {
            make(bench, MESSAGE_RECORD, 8);
            settle(bench);
        }
        end_with_wal(bench);
        if (offsets[i] >= 0) {
            overwrite(bench, "spool.db-wal", offsets[i], 64, 0xA5);
        }
        start(bench);
        deliver_all(bench);
        assert_in_range(count_missing(bench), 0, offsets[i] > 32 ? 5 : offsets[i] >= 0 ? 1 : 0);
        assert_int_equal(bench->unreadable, offsets[i] >= 0);
        bench_destroy(bench);
    }
}

TEST(random_damage_never_yields_a_changed_message)
{
    for (unsigned round = 1; round <= 100; round++) {
        unsigned seed = round;
        struct bench *bench = bench_create(MIB);
        make(bench, MESSAGE_RECORD, 50);
        settle(bench);
        end(bench);
        overwrite(bench, "spool.db", 0, 16, 0);
        for (int i = 0; i < 40; i++) { /* in the pages' headers and cell pointers, and anywhere */
            long offset = rand_r(&seed) % 14 * 4096L + rand_r(&seed) % (i % 2 == 0 ? 20 : 4096);
            overwrite(bench, "spool.db", offset, 1, rand_r(&seed) % 256);
        }
        start(bench);
        QUEUE_FOREACH (message, &bench->outbox.lanes[LANE_RECORDS].waiting) {
            assert_string_equal(message->topic, "alarm");
            assert_in_range(strspn(message->payload, " "), PAYLOAD_SIZE - 2, PAYLOAD_SIZE - 1);
        }
        bench_destroy(bench);
    }
}

TEST(damage_that_shows_during_delivery_is_counted_exactly_and_holds_nothing_up)
{
    struct bench *bench = bench_create((uint64_t)8 * MIB);
    make(bench, MESSAGE_STATE, 3000);
    settle(bench);
    overwrite(bench, "spool.db", 200L * 4096, 64, 0xA5);
    make(bench, MESSAGE_RECORD, 1);
    deliver_all(bench);
    assert_int_equal(count_missing(bench), 5);
    assert_int_equal(bench->unreadable, 5);
    assert_goes_on_after(bench, "is damaged", "spool.damaged.db");
    bench_destroy(bench);
}

TEST(a_file_of_another_format_is_set_aside_unread)
{
    struct bench *bench = bench_create(MIB);
    make(bench, MESSAGE_STATE, 3);
    settle(bench);
    end(bench);
    tamper(bench, "PRAGMA user_version = 2");
    start(bench);
    assert_goes_on_after(bench, "a format that this version does not know", "spool.format-2.db");
    assert_delivered(bench, 1, 3, 0);
    bench_destroy(bench);
}

TEST(a_message_that_changed_on_disk_is_never_sent)
{
    struct bench *bench = bench_create(MIB);
    make(bench, MESSAGE_STATE, 4);
    settle(bench);
    end(bench);
    tamper(bench, "UPDATE history SET payload = replace(payload, '2', '7');"
                  "UPDATE history SET topic = NULL WHERE id = 3");
    start(bench);
    deliver_all(bench);
    assert_delivered(bench, 1, 1, 1);
    assert_delivered(bench, 2, 3, 0);
    assert_delivered(bench, 4, 4, 1);
    assert_delivered(bench, 7, 7, 0);
    assert_int_equal(bench->unreadable, 2);
    assert_int_equal(bench->batch.rows, 0);
    bench_destroy(bench);
}

TEST(a_refused_topic_waits_on_disk_while_others_pass_and_then_goes_in_order)
{
    struct bench *bench = bench_create((uint64_t)8 * MIB);
    make(bench, MESSAGE_RECORD, 1000);
    outbox_add(&bench->outbox,
               message_create(MESSAGE_RECORD, text_format("result"), text_format("0")), false, 0);
    settle(bench);
    int passed = 0;
    for (int round = 0; round < 20; round++) {
        struct message *message;
        while ((message = outbox_take_next(&bench->outbox, 1, true)) != NULL) {
            bool is_allowed = strcmp(message->topic, "result") == 0;
            passed += is_allowed;
            (is_allowed ? outbox_finish : outbox_refuse)(&bench->outbox, message);
        }
        make(bench, MESSAGE_RECORD, 10);
        settle(bench);
    }
    assert_int_equal(passed, 1);
    assert_int_equal(bench->batch.rows, 1200);
    assert_in_range(outbox_count(&bench->outbox), 1, 11);

    bench->outbox.retry_before = 1;
    deliver_all(bench);
    assert_delivered(bench, 1, 1200, 1);
    bench_destroy(bench);
}

static void act_at_random(struct bench *bench, unsigned *seed)
{
    int choice = rand_r(seed) % 100;
    int amount = 1 + rand_r(seed) % 40;
    if (choice < 35) {
        make(bench, choice < 25 ? MESSAGE_STATE : MESSAGE_RECORD, amount);
    } else if (choice < 40) {
        outbox_rewind(&bench->outbox);
        bench->connected = !bench->connected;
    } else if (choice < 70) {
        while (bench->connected && outbox_take_next(&bench->outbox, 20, choice % 2 == 0) != NULL) {
        }
    } else if (choice < 75) { /* all that is in flight, or it could not stay in order */
        QUEUE_FOREACH (message, &bench->outbox.in_flight) {
            outbox_refuse(&bench->outbox, message);
        }
    } else {
        while (amount-- > 0 && queue_first(&bench->outbox.in_flight) != NULL) {
            acknowledge(bench);
        }
    }
    bench->outbox.retry_before = amount % 2;
    bench->now += MILLISECONDS(100);
}

/* A state that turns into history late may follow newer history, so only records are in order. */
TEST(whatever_happens_during_a_batch_each_message_is_delivered_once)
{
    for (unsigned round = 1; round <= 10; round++) {
        unsigned seed = round;
        struct bench *bench = bench_create((uint64_t)64 * MIB);
        while (bench->made < 3000) {
            begin_batch(bench);
            for (int i = rand_r(&seed) % 8; i > 0; i--) {
                bench->last_delivered[LANE_HISTORY] = 0;
                act_at_random(bench, &seed);
            }
            end_batch(bench);
        }
        outbox_rewind(&bench->outbox);
        bench->last_delivered[LANE_HISTORY] = 0;
        deliver_all(bench);
        assert_delivered(bench, 1, bench->made, 1);
        assert_int_equal(bench->batch.rows, 0);
        bench_destroy(bench);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_the_broker_acknowledges_in_time_never_meets_the_disk),
        cmocka_unit_test(whatever_has_waited_is_due_within_a_second_even_on_an_open_connection),
        cmocka_unit_test(a_long_outage_takes_little_memory_and_the_file_shrinks_after_it),
        cmocka_unit_test(what_earlier_runs_left_goes_first_and_only_once),
        cmocka_unit_test(a_full_spool_drops_the_oldest_states_and_stays_within_its_bound),
        cmocka_unit_test(records_make_way_only_when_no_state_is_left),
        cmocka_unit_test(a_lower_bound_is_applied_at_the_next_start),
        cmocka_unit_test(a_full_disk_loses_nothing_that_memory_can_hold),
        cmocka_unit_test(a_file_that_is_in_use_is_left_alone_and_read_once_it_is_free),
        cmocka_unit_test(whichever_page_is_damaged_costs_its_own_messages_only_and_is_counted),
        cmocka_unit_test(a_truncated_file_gives_what_is_left_and_nothing_that_was_delivered),
        cmocka_unit_test(messages_longer_than_a_page_are_salvaged_too),
        cmocka_unit_test(damage_in_the_wal_does_not_silently_cost_all_that_follows_it),
        cmocka_unit_test(random_damage_never_yields_a_changed_message),
        cmocka_unit_test(damage_that_shows_during_delivery_is_counted_exactly_and_holds_nothing_up),
        cmocka_unit_test(a_file_of_another_format_is_set_aside_unread),
        cmocka_unit_test(a_message_that_changed_on_disk_is_never_sent),
        cmocka_unit_test(a_refused_topic_waits_on_disk_while_others_pass_and_then_goes_in_order),
        cmocka_unit_test(whatever_happens_during_a_batch_each_message_is_delivered_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
