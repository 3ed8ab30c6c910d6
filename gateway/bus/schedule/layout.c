#include "gateway/bus/schedule/layout.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"

/* Runs with more unwanted registers between them stay apart, and can join different reads. */
enum {
    MAX_RUN_GAP = 16
};

struct run_list {
    struct field *fields;
    size_t count;
};

static bool in_one_block(const struct read_limits *limits, struct range range)
{
    return range.address / limits->max_count == (range_end(range) - 1) / limits->max_count;
}

bool layout_allows(const struct read_limits *limits, struct range range)
{
    if (range.count > limits->max_count || (limits->aligned && !in_one_block(limits, range))) {
        return false;
    }
    for (size_t i = 0; i < limits->span_count; i++) {
        if (range_covers(limits->spans[i], range)) {
            return true;
        }
    }
    return false;
}

static int by_address(const void *left, const void *right)
{
    const struct field *a = left;
    const struct field *b = right;
    int order = a->range.address - b->range.address;
    return order != 0 ? order : (int)a->poll_class - (int)b->poll_class;
}

/* Extends the last run with the field, or begins a new one. Call it by ascending address. */
static void add_to_run(struct run_list *list, const struct read_limits *limits, struct field field,
                       unsigned max_gap)
{
    struct field *run = list->count > 0 ? &list->fields[list->count - 1] : NULL;
    if (run != NULL && run->poll_class == field.poll_class &&
        field.range.address <= range_end(run->range) + max_gap &&
        layout_allows(limits, range_joined(run->range, field.range))) {
        run->range = range_joined(run->range, field.range);
        return;
    }
    list->fields = must_have(reallocarray(list->fields, list->count + 1, sizeof field));
    list->fields[list->count++] = field;
}

static bool is_in_a_field(const struct run_list *list, struct range range)
{
    for (size_t i = 0; i < list->count; i++) {
        if (range_covers(list->fields[i].range, range)) {
            return true;
        }
    }
    return false;
}

static void add_the_rest(struct run_list *list, const struct read_limits *limits)
{
    /* Clients mostly ask for the manual's blocks, so no field spans two: both would be polled. */
    struct read_limits by_block = *limits;
    by_block.aligned = true;
    for (size_t i = 0; i < limits->span_count; i++) {
        struct range span = limits->spans[i];
        for (unsigned address = span.address; address < range_end(span); address++) {
            struct field field = {range_between(address, address + 1), POLL_ON_REQUEST};
            if (!is_in_a_field(list, field.range)) {
                add_to_run(list, &by_block, field, 0);
            }
        }
    }
}

struct field *layout_fields(const struct read_limits *limits, const struct field *needs,
                            size_t need_count, size_t *field_count)
{
    struct field *sorted = allocate(need_count, sizeof *sorted);
    memcpy(sorted, needs, need_count * sizeof *sorted);
    qsort(sorted, need_count, sizeof *sorted, by_address);

    struct run_list list = {.fields = allocate(1, sizeof *list.fields)};
    for (enum poll_class poll_class = POLL_LIVE; poll_class <= POLL_SETTINGS; poll_class++) {
        for (size_t i = 0; i < need_count; i++) {
            if (sorted[i].poll_class == poll_class) {
                add_to_run(&list, limits, sorted[i], MAX_RUN_GAP);
            }
        }
    }
    free(sorted);
    add_the_rest(&list, limits);
    qsort(list.fields, list.count, sizeof *list.fields, by_address);
    *field_count = list.count;
    return list.fields;
}
