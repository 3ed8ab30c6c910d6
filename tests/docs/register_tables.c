/* A filter for docs/registers.md: keeps it down to the marker, and writes the rest afresh. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/docs/cells.h"

static const char marker[] = "<!-- ./run docs writes all that follows. -->\n";

/* `columns` is the table's first line. */
static void begin_table(const char *columns)
{
    printf("\n%s\n|", columns);
    for (const char *bar = strchr(columns + 1, '|'); bar != NULL; bar = strchr(bar + 1, '|')) {
        fputs("---|", stdout);
    }
}

static void begin_row(void)
{
    fputs("\n| ", stdout);
}

static void next_cell(void)
{
    fputs(" | ", stdout);
}

static void end_row(void)
{
    fputs(" |", stdout);
}

static void print_model(const struct model *model)
{
    begin_row();
    printf("`%s` | %d 8%c1 | ", model->name, model->baud, model->parity);
    if (model->pause_ms > 0) {
        printf("%u ms", model->pause_ms);
    } else {
        fputs("3.5 characters", stdout);
    }
    printf(" | 1-%u | ", model->max_address);
    for (size_t i = 0; i < model->span_count; i++) {
        const struct span *span = &model->spans[i];
        printf("%s%u", i > 0 ? ", " : "", span->address);
        if (span->count > 1) {
            printf("-%u", span->address + span->count - 1U);
        }
    }
    next_cell();
    print_condition(&model->busy);
    next_cell();
    if (model->maintenance.mask != 0) {
        print_condition(&model->maintenance);
    }
    end_row();
}

static void print_models(const struct family *family)
{
    fputs("\n## ", stdout);
    for (size_t i = 0; i < family->count; i++) {
        printf("%s%s", i > 0 ? " and " : "", family->members[i]->title);
    }
    putchar('\n');
    begin_table("| Model | Line | Silence after a reply | Addresses | Registers | Busy while | "
                "In maintenance while |");
    for (size_t i = 0; i < family->count; i++) {
        print_model(family->members[i]);
    }
    putchar('\n');
}

static void print_validity(const struct family *family, const struct point_row *row)
{
    const char *separator = "";
    for (size_t i = 0; i < COUNT_OF(row->valid_if); i++) {
        if (row->valid_if[i].mask != 0) {
            fputs(separator, stdout);
            print_condition(&row->valid_if[i]);
            separator = " and ";
        }
    }
    if (row->measured && family->members[0]->maintenance.mask != 0) {
        printf("%snot in maintenance", separator);
    }
}

static void print_point(const struct family *family, const struct point_row *row)
{
    begin_row();
    print_point_place(family, row);
    next_cell();
    print_path(row);
    next_cell();
    print_type(row);
    next_cell();
    print_scale(family, row);
    next_cell();
    print_unit(row);
    next_cell();
    print_range(row);
    next_cell();
    print_access(row);
    next_cell();
    print_class(row);
    next_cell();
    print_needs(family, row->needs);
    next_cell();
    print_validity(family, row);
    end_row();
}

/* By address, and within a register in the driver's order. */
static void print_points(const struct family *family)
{
    const struct model *model = family->members[0];
    fputs("\n### Points\n", stdout);
    begin_table("| Register | Path | Type | Scale | Unit | Range | Access | Class | Needs | "
                "Null unless |");
    for (unsigned address = 0; address <= UINT16_MAX; address++) {
        for (size_t i = 0; i < model->point_count; i++) {
            if (model->points[i].address == address) {
                print_point(family, &model->points[i]);
            }
        }
    }
    putchar('\n');
}

/* Whether no earlier row has these choices, under this path if `path` is not NULL. */
static bool is_first_with(const struct model *model, const struct point_row *row, const char *path)
{
    for (const struct point_row *other = model->points; other < row; other++) {
        if (other->choices == row->choices && (path == NULL || strcmp(other->path, path) == 0)) {
            return false;
        }
    }
    return true;
}

static void print_choice(const struct family *family, const struct choice *choice, bool writable)
{
    begin_row();
    printf("%u | `%s`", choice->code, choice->name);
    if (writable) {
        next_cell();
        if (choice->read_only) {
            fputs("never written", stdout);
        } else {
            bool needs = print_needs(family, choice->needs);
            if (choice->customer_event > 0) {
                printf("%scustomer event %u", needs ? ", " : "", choice->customer_event);
            }
        }
    }
    end_row();
}

static void print_choice_list(const struct family *family, const struct choice *choices)
{
    const struct model *model = family->members[0];
    const char *separator = "\n#### ";
    bool writable = false;
    for (size_t i = 0; i < model->point_count; i++) {
        const struct point_row *row = &model->points[i];
        writable |= row->choices == choices && row->writable;
        if (row->choices == choices && is_first_with(model, row, row->path)) {
            fputs(separator, stdout);
            print_path(row);
            separator = ", ";
        }
    }
    putchar('\n');
    begin_table(writable ? "| Code | Name | Writing it needs |" : "| Code | Name |");
    for (const struct choice *choice = choices; choice->name != NULL; choice++) {
        print_choice(family, choice, writable);
    }
    putchar('\n');
}

static void print_choices(const struct family *family)
{
    const struct model *model = family->members[0];
    fputs("\n### Choices\n", stdout);
    for (size_t i = 0; i < model->point_count; i++) {
        const struct point_row *row = &model->points[i];
        if (row->type == POINT_CHOICE && is_first_with(model, row, NULL)) {
            print_choice_list(family, row->choices);
        }
    }
}

static void print_faults(const struct family *family, const struct point_row *row)
{
    for (const struct choice *choice = row->choices; choice->name != NULL; choice++) {
        begin_row();
        print_path(row);
        next_cell();
        print_point_place(family, row);
        if (choice->any_code) {
            fputs(" | any code", stdout);
        } else {
            printf(" | code %u", choice->code);
        }
        printf(" | `%s` | ", choice->name);
        end_row();
    }
}

static void print_flags(const struct family *family)
{
    const struct model *model = family->members[0];
    fputs("\n### Alarms and notices\n", stdout);
    begin_table("| List | Register | Bit or code | Name | Needs |");
    for (size_t i = 0; i < model->point_count; i++) {
        const struct point_row *row = &model->points[i];
        if (row->type == POINT_FAULT) {
            print_faults(family, row);
        }
        for (unsigned bit = 0; row->flags != NULL && bit < 16; bit++) {
            if (row->flags[bit] != NULL) {
                begin_row();
                print_path(row);
                next_cell();
                print_point_place(family, row);
                printf(" | %u | `%s` | ", bit, row->flags[bit]);
                print_needs(family, row->needs);
                end_row();
            }
        }
    }
    putchar('\n');
}

static void print_action(const struct family *family, const struct action_row *row)
{
    begin_row();
    print_place(family, (struct place){row->scope, row->address, row->stride, (uint8_t)row->count});
    printf(" | %u", row->low);
    if (row->high != row->low) {
        printf("-%u", row->high);
    }
    printf(" | `%s` | ", row->name);
    if (row->effect.mask != 0) {
        print_condition(&row->effect);
        fputs(row->stride > 0 ? ", for the first" : "", stdout);
    } else {
        fputs("acknowledgement", stdout);
    }
    printf(" | %s | ", row->repeatable ? "yes" : "no");
    print_needs(family, row->needs);
    end_row();
}

static void print_actions(const struct family *family)
{
    const struct model *model = family->members[0];
    fputs("\n### Actions\n", stdout);
    begin_table("| Register | Value | Action | Confirmed by | Resent after a lost reply | Needs |");
    for (size_t i = 0; i < model->action_count; i++) {
        print_action(family, &model->actions[i]);
    }
    putchar('\n');
}

static void print_event(const struct model *model, unsigned position)
{
    begin_row();
    printf("%u", position + 1);
    for (size_t i = 0; i < model->type_count; i++) {
        const struct chamber_type *type = &model->types[i];
        next_cell();
        if (type->events[position] != NULL) {
            bool power = (type->power_events >> position & 1) != 0;
            printf("`%s`%s", type->events[position], power ? " (on/off)" : "");
        }
    }
    end_row();
}

static void print_events(const struct family *family)
{
    const struct model *model = family->members[0];
    fputs("\n### Chamber events by type\n\n| Event |", stdout);
    for (size_t i = 0; i < model->type_count; i++) {
        printf(" `%s` |", model->types[i].name);
    }
    fputs("\n|---|", stdout);
    for (size_t i = 0; i < model->type_count; i++) {
        fputs("---|", stdout);
    }
    for (unsigned position = 0; position < scope_size(family, SCOPE_EVENT); position++) {
        print_event(model, position);
    }
    putchar('\n');
}

static bool share_tables(const struct model *a, const struct model *b)
{
    return a->points == b->points && a->actions == b->actions && a->types == b->types;
}

static struct family family_from(const struct model *const *first)
{
    struct family family = {first, 1};
    while (first[family.count] != NULL && share_tables(*first, first[family.count])) {
        family.count++;
    }
    return family;
}

static bool copy_through_marker(void)
{
    char line[256];
    while (fgets(line, sizeof line, stdin) != NULL) {
        fputs(line, stdout);
        if (strcmp(line, marker) == 0) {
            return true;
        }
    }
    return false;
}

int main(void)
{
    if (!copy_through_marker()) {
        fprintf(stderr, "register_tables: the input lacks the line %s", marker);
        return EXIT_FAILURE;
    }
    for (const struct model *const *next = models; *next != NULL;) {
        struct family family = family_from(next);
        print_models(&family);
        print_points(&family);
        print_choices(&family);
        print_flags(&family);
        print_actions(&family);
        if (family.members[0]->type_count > 0) {
            print_events(&family);
        }
        next += family.count;
    }
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
