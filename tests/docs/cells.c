/* No switch has a default, so that the compiler asks for the words for a new kind of row. */
#include "tests/docs/cells.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static unsigned event_count(const struct model *model)
{
    unsigned count = (unsigned)model->named_events;
    for (size_t i = 0; i < model->type_count; i++) {
        for (unsigned position = count; position < MAX_EVENTS; position++) {
            count = model->types[i].events[position] != NULL ? position + 1 : count;
        }
    }
    return count;
}

unsigned scope_size(const struct family *family, enum scope scope)
{
    const struct model *model = family->members[0];
    switch (scope) {
    case SCOPE_LOOP:
        return (unsigned)model->max_loops;
    case SCOPE_MONITOR:
        return (unsigned)model->max_monitors;
    case SCOPE_EVENT:
        return event_count(model);
    case SCOPE_CUSTOMER_EVENT:
        return (unsigned)model->max_customer_events;
    case SCOPE_CHAMBER:
        break;
    }
    return 1;
}

void print_place(const struct family *family, struct place place)
{
    unsigned count = place.stride > 0 ? scope_size(family, place.scope) : 1;
    for (unsigned i = 0; i < count; i++) {
        unsigned first = place.address + i * place.stride;
        printf("%s%u", i > 0 ? ", " : "", first);
        if (place.words > 1) {
            printf("-%u", first + place.words - 1);
        }
    }
}

void print_point_place(const struct family *family, const struct point_row *row)
{
    print_place(family, (struct place){row->scope, row->address, row->stride, row->words});
    unsigned bits = row->stride == 0 ? scope_size(family, row->scope) : 1;
    bool is_bit = row->type == POINT_BIT || row->one_bit;
    if (is_bit && bits > 1) {
        printf(": bits %u-%u", row->bit, row->bit + bits - 1);
    } else if (is_bit) {
        printf(": bit %u", row->bit);
    }
    if (row->also.address != 0) {
        fputs(" with ", stdout);
        print_place(family, (struct place){row->scope, row->also.address, row->also.stride, 1});
    }
}

static const char *placeholder(enum scope scope)
{
    switch (scope) {
    case SCOPE_LOOP:
        return "<loop>";
    case SCOPE_MONITOR:
        return "<monitor>";
    case SCOPE_EVENT:
    case SCOPE_CUSTOMER_EVENT:
        return "<event>";
    case SCOPE_CHAMBER:
        break;
    }
    return "";
}

void print_path(const struct point_row *row)
{
    size_t head = strcspn(row->path, "*");
    const char *tail = row->path + head + (row->path[head] == '*');
    printf("`%.*s%s%s`", (int)head, row->path,
           row->path[head] == '*' ? placeholder(row->scope) : "", tail);
}

static const char *type_name(enum point_type type)
{
    switch (type) {
    case POINT_SWITCH:
    case POINT_BIT:
        return "boolean";
    case POINT_CHOICE:
        return "choice";
    case POINT_FLAGS:
    case POINT_FAULT:
        return "list";
    case POINT_TEXT:
        return "text";
    case POINT_DATE:
        return "date";
    case POINT_DURATION:
        return "duration";
    case POINT_NUMBER:
        break;
    }
    return "number";
}

void print_type(const struct point_row *row)
{
    fputs(type_name(row->type), stdout);
}

static void print_scaled(int steps, unsigned decimals)
{
    double number = steps;
    for (unsigned i = 0; i < decimals; i++) {
        number /= 10;
    }
    printf("%.*f", (int)decimals, number);
}

void print_scale(const struct family *family, const struct point_row *row)
{
    struct extra_register told = family->members[0]->decimals;
    if (row->decimals_source == DECIMALS_OF_ALL_LOOPS) {
        fputs("the loops', if they agree", stdout);
    } else if (row->decimals_source == DECIMALS_OF_LOOP && told.address == 0) {
        fputs("loop's `decimals`", stdout);
    } else if (row->decimals_source == DECIMALS_OF_LOOP) {
        fputs("decimals in ", stdout);
        print_place(family, (struct place){row->scope, told.address, told.stride, 1});
    } else if (row->type == POINT_NUMBER) {
        print_scaled(1, row->decimals);
    }
}

static const char *unit_name(const struct point_row *row)
{
    switch (row->unit) {
    case UNIT_OF_CHANNEL:
        return row->scope == SCOPE_MONITOR ? "monitor's" : "loop's";
    case UNIT_DEGREES:
        return "°C or °F";
    case UNIT_PERCENT:
        return "%";
    case UNIT_SECONDS:
        return "s";
    case UNIT_MINUTES:
        return "min";
    case UNIT_NONE:
        break;
    }
    return "";
}

void print_unit(const struct point_row *row)
{
    fputs(unit_name(row), stdout);
}

void print_range(const struct point_row *row)
{
    if (row->role == ROLE_SETPOINT) {
        fputs("loop's limits", stdout);
    } else if (row->role == ROLE_PRODUCT_SETPOINT) {
        fputs("loop 1's limits", stdout);
    } else if (row->low != 0 || row->high != 0) {
        print_scaled(row->low, row->decimals);
        fputs(" to ", stdout);
        print_scaled(row->high, row->decimals);
        fputs(row->decimals_source != DECIMALS_OF_ROW ? " raw" : "", stdout);
    }
}

void print_access(const struct point_row *row)
{
    fputs(row->writable ? "R/W" : "R", stdout);
    if (row->writable && row_is_locked(row)) {
        fputs(", locked", stdout);
    }
    fputs(row->role == ROLE_ALARM_SETTING ? ", can be locked" : "", stdout);
    fputs(row->role == ROLE_MANUAL ? ", on is locked" : "", stdout);
    fputs(row->only_by_command ? ", not by `set`" : "", stdout);
}

static const char *class_name(enum point_class point_class)
{
    switch (point_class) {
    case CLASS_LIVE:
        return "live";
    case CLASS_STATUS:
        return "status";
    case CLASS_MODE:
        return "mode";
    case CLASS_SETTINGS:
        break;
    }
    return "settings";
}

void print_class(const struct point_row *row)
{
    printf("%s%s", class_name(row->point_class), row->shown_in_settings ? ", in `settings`" : "");
}

void print_condition(const struct condition *condition)
{
    printf("[%u]", condition->address);
    if (condition->mask != UINT16_MAX) {
        printf(" & 0x%X", condition->mask);
    }
    printf(" %s %u", condition->differs ? "≠" : "=", condition->value);
    if (condition->has_alternative) {
        printf(" or %u", condition->alternative);
    }
}

static const char *feature_name(enum feature feature)
{
    switch (feature) {
    case FEATURE_DEFROST:
        return "`defrost`";
    case FEATURE_PRODUCT_CONTROL:
        return "`product_control`";
    case FEATURE_CONDENSATION:
        return "`condensation`";
    case FEATURE_TWO_PLENUMS:
        return "`two_plenums`";
    case FEATURE_ONE_PLENUM:
        return "one plenum";
    case FEATURE_PRODUCT_LOOP:
        return "a product loop";
    case FEATURE_CELSIUS:
        return "°C";
    case FEATURE_FAHRENHEIT:
        return "°F";
    case FEATURE_FIRST_VARIANT:
        break;
    }
    abort(); /* the row needs a feature that does not exist */
}

bool print_needs(const struct family *family, unsigned needs)
{
    const char *separator = "";
    for (unsigned feature = 1; feature < FEATURE_FIRST_VARIANT; feature <<= 1) {
        if ((needs & feature) != 0) {
            printf("%s%s", separator, feature_name(feature));
            separator = ", ";
        }
    }
    unsigned variant = needs & ~(FEATURE_FIRST_VARIANT - 1U);
    for (size_t i = 0; variant != 0 && i < family->count; i++) {
        if ((variant & ~family->members[i]->variant) == 0) {
            printf("%s%s", separator, family->members[i]->title);
            separator = " or ";
        }
    }
    return needs != 0;
}
