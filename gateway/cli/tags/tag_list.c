#include "gateway/cli/tags/tag_list.h"

#include <stdlib.h>
#include <string.h>

#include "drivers/codec.h"
#include "gateway/base/memory.h"
#include "gateway/cli/text.h"
#include "gateway/frontends/modbus/health_registers.h"
#include "gateway/json/encode.h"

enum {
    FIRST_HOLDING_NUMBER = 40001
};

const char *const tag_keys[] = {"address", "number", "name",  "type",  "scale", "unit",
                                "access",  "bit",    "words", "notes", NULL};

/* One row of the list, before it becomes JSON. */
struct tag {
    unsigned address;
    struct text name;
    const char *type;
    double scale; /* 0 if it has none, or none that is known */
    const char *unit;
    const char *access;
    uint16_t mask;  /* of a bit */
    unsigned words; /* 1 if left out */
    struct text notes;
};

static void add_tag(json_t *list, const struct tag *tag)
{
    size_t at = json_array_size(list);
    while (at > 0 && json_integer_value(tree_get(json_array_get(list, at - 1), "address")) >
                         (json_int_t)tag->address) {
        at--;
    }
    json_array_insert_new(
        list, at,
        json_pack("{s:i, s:i, s:s, s:s, s:o, s:s?, s:s, s:o, s:i, s:s?}", "address", tag->address,
                  "number", FIRST_HOLDING_NUMBER + tag->address, "name", tag->name.text, "type",
                  tag->mask != 0 ? "bit" : tag->type, "scale",
                  tag->scale != 0 ? json_real(tag->scale) : json_null(), "unit", tag->unit,
                  "access", tag->access, "bit",
                  tag->mask != 0 ? json_integer(__builtin_ctz(tag->mask)) : json_null(), "words",
                  tag->words > 0 ? tag->words : 1, "notes",
                  tag->notes.text[0] != '\0' ? tag->notes.text : NULL));
}

/* Returns the notes, ready for one more. */
static struct text *next_note(struct tag *tag)
{
    text_add(&tag->notes, "%s", tag->notes.text[0] != '\0' ? "; " : "");
    return &tag->notes;
}

static void note_condition(struct tag *tag, const char *what, const struct condition *condition)
{
    struct text *note = next_note(tag);
    text_add(note, "%s while register %u", what, condition->address);
    if (condition->mask != UINT16_MAX) {
        text_add(note, " AND 0x%04X", condition->mask);
    }
    text_add(note, " is %s%u", condition->differs ? "not " : "", condition->value);
    if (condition->has_alternative) {
        text_add(note, " or %u", condition->alternative);
    }
}

static bool read_no_register(const void *source, uint16_t address, uint16_t *word)
{
    (void)source;
    (void)address;
    *word = 0;
    return false;
}

/* What only the controller knows is left empty: a guess would scale a set point wrongly. */
static void describe_number(struct tag *tag, const struct point *point)
{
    const struct point_map *map = point->map;
    unsigned decimals = 0;
    tag->type = "int16";
    if (point_decimals(point, (struct registers){NULL, read_no_register}, &decimals)) {
        tag->scale = value_scaled(1, decimals).number;
    } else if (point->row->decimals_source == DECIMALS_OF_LOOP) {
        text_add(next_note(tag), "decimal places in register %u",
                 loop_decimals_address(map->model, point->position));
    } else {
        text_add(next_note(tag), "decimal places as in the loop that it belongs to");
    }
    const struct point *units = point_map_role(map, ROLE_LOOP_UNITS, point->position);
    if (point->row->unit == UNIT_OF_CHANNEL && units != NULL) {
        tag->unit = NULL;
        text_add(next_note(tag), "kind of unit in register %u", units->address);
    }
}

static void describe_choices(struct tag *tag, const struct point *point)
{
    bool is_writable = strchr(tag->access, 'W') != NULL;
    const struct choice *choices = point->row->choices;
    for (const struct choice *choice = choices; choice->name != NULL; choice++) {
        bool is_repeat = false;
        for (const struct choice *before = choices; before < choice; before++) {
            is_repeat |= before->code == choice->code;
        }
        if (!is_repeat && (!is_writable || point_map_can_write_choice(point->map, choice))) {
            text_add(next_note(tag), "%u=%s", choice->code, choice->name);
        }
    }
}

static void add_flags(json_t *list, const struct tag *word, const struct point *point)
{
    for (unsigned bit = 0; bit < MAX_FLAGS; bit++) {
        if (point->row->flags[bit] != NULL) {
            struct tag tag = *word;
            tag.mask = (uint16_t)(1U << bit);
            text_add(&tag.name, "/%s", point->row->flags[bit]);
            add_tag(list, &tag);
        }
    }
}

/* A fault register that stands for a single alarm is named after that alarm. */
static void describe_fault(struct tag *tag, const struct point *point)
{
    const struct choice *choices = point->row->choices;
    text_add(next_note(tag), "0=none");
    if (choices[0].name != NULL && choices[1].name == NULL) {
        uint16_t code = choices[0].any_code ? 1 : choices[0].code;
        text_add(&tag->name, "/%s", point_list_names(point, code).names[0]);
        text_add(next_note(tag), "other=active");
        return;
    }
    text_add(&tag->name, "/code_%u", point->address);
    for (const struct choice *choice = choices; choice->name != NULL; choice++) {
        text_add(next_note(tag), "%u=%s", choice->code,
                 point_list_names(point, choice->code).names[0]);
    }
}

/* A tag for each word of a date or a duration. In "year_month", the year is the high byte. */
static void add_parts(json_t *list, const struct tag *whole, const struct point *point)
{
    static const char *const date[] = {"year_month", "day_weekday", "hour_minute", "second", NULL};
    static const char *const packed[] = {"hours", "minutes_seconds", NULL};
    static const char *const unpacked[] = {"hours", "minutes", "seconds", NULL};
    const char *const *duration = point->row->unpacked ? unpacked : packed;
    const char *const *parts = point->row->type == POINT_DATE ? date : duration;
    for (unsigned i = 0; i < point->words && parts[i] != NULL; i++) {
        struct tag tag = *whole;
        tag.address += i;
        tag.unit = NULL;
        text_add(&tag.name, "/%s", parts[i]);
        if (strchr(parts[i], '_') != NULL) {
            text_add(next_note(&tag), "high byte, low byte");
        }
        if (point->row->type == POINT_DATE && i == 0) {
            text_add(next_note(&tag), "years since 2000");
        }
        add_tag(list, &tag);
    }
}

static struct tag plain_tag(const struct chamber_config *config, const struct point *point)
{
    const struct point_row *row = point->row;
    bool is_writable =
        row->writable && !config->read_only && chamber_config_lock(config, row) == NULL;
    struct tag tag = {.address = point->address,
                      .type = "uint16",
                      .unit = point->unit,
                      .access = is_writable ? "RW" : "R",
                      .mask = row->type == POINT_BIT || row->one_bit ? point->mask : 0};
    text_add(&tag.name, "%s", point->path);
    for (size_t i = 0; i < COUNT_OF(row->valid_if) && row->valid_if[i].mask != 0; i++) {
        note_condition(&tag, "valid", &row->valid_if[i]);
    }
    if (tag.mask != 0 && is_writable) {
        text_add(next_note(&tag), "write with function 22");
    }
    if (row->type == POINT_NUMBER) {
        describe_number(&tag, point);
    }
    return tag;
}

static void add_second_register(json_t *list, struct tag *first, const struct point *point)
{
    struct tag tag = *first;
    tag.address = point->also;
    tag.access = "R";
    text_add(&tag.name, "_%u", point->also);
    text_add(next_note(&tag), "MQTT's value is made from this and register %u", point->address);
    text_add(next_note(first), "MQTT's value is made from this and register %u", point->also);
    add_tag(list, &tag);
}

static void add_point(json_t *list, const struct chamber_config *config, const struct point *point)
{
    const struct point_row *row = point->row;
    struct tag tag = plain_tag(config, point);
    if (point->also != 0) {
        add_second_register(list, &tag, point);
    } else if (row->read != NULL) {
        return; /* no register holds it */
    }
    if (row->type == POINT_FLAGS) {
        add_flags(list, &tag, point);
        return;
    }
    if (row->type == POINT_DATE || row->type == POINT_DURATION) {
        add_parts(list, &tag, point);
        return;
    }
    if (row->type == POINT_CHOICE) {
        describe_choices(&tag, point);
    } else if (row->type == POINT_FAULT) {
        describe_fault(&tag, point);
    } else if (row->type == POINT_SWITCH) {
        text_add(next_note(&tag), "0=off; 1=on");
    } else if (row->type == POINT_TEXT) {
        tag.type = "string";
        tag.words = point->words;
        text_add(next_note(&tag), "%s",
                 row->unpacked ? "a character a word" : "two characters a word, low byte first");
    }
    add_tag(list, &tag);
}

/* Leaves out the F4's profile editing registers, which work only as part of a whole edit. */
static void add_action(json_t *list, const struct point_map *map, const struct action *action)
{
    const struct action_row *row = action->row;
    if (row->edit_part == EDIT_CHANGES || row->edit_part == EDIT_SAVES) {
        return;
    }
    const char *member = equipment_name(map->equipment, row->scope, action->position);
    struct tag tag = {.address = action->address, .type = "uint16", .access = "W"};
    text_add(&tag.name, "cmd/%s%s%s", row->name, member[0] != '\0' ? "/" : "", member);
    text_add(&tag.notes, "write %u", row->low);
    if (row->high != row->low) {
        text_add(&tag.notes, " to %u", row->high);
    }
    add_tag(list, &tag);
}

static void add_condition(json_t *list, const char *name, const struct condition *condition)
{
    if (condition->mask == 0) {
        return;
    }
    struct tag tag = {.address = condition->address, .type = "uint16", .access = "R"};
    text_add(&tag.name, "controller/%s", name);
    note_condition(&tag, name, condition);
    add_tag(list, &tag);
}

static void add_health(json_t *list)
{
    static const struct tag health[HEALTH_COUNT] = {
        [HEALTH_ONLINE] = {.name = {"gateway/online"}, .notes = {"0=offline; 1=online"}},
        [HEALTH_AGE] = {.name = {"gateway/age"},
                        .scale = 0.1,
                        .unit = "s",
                        .notes = {"of the live values; stops at 65535"}},
        [HEALTH_GOOD_EXCHANGES] = {.name = {"gateway/good_exchanges"}, .notes = {"wraps"}},
        [HEALTH_FAILED_EXCHANGES] = {.name = {"gateway/failed_exchanges"}, .notes = {"wraps"}},
    };
    for (unsigned i = 0; i < HEALTH_COUNT; i++) {
        struct tag tag = health[i];
        tag.address = HEALTH_FIRST_ADDRESS + i;
        tag.type = "uint16";
        tag.access = "R";
        add_tag(list, &tag);
    }
}

json_t *tag_list(const struct chamber_config *config)
{
    struct point_map *map = must_have(point_map_create(config->model, &config->equipment));
    json_t *list = encode_array();
    for (size_t i = 0; i < map->point_count; i++) {
        add_point(list, config, &map->points[i]);
    }
    for (size_t i = 0; i < map->action_count && !config->read_only; i++) {
        add_action(list, map, &map->actions[i]);
    }
    add_condition(list, "busy", &config->model->busy);
    add_condition(list, "maintenance", &config->model->maintenance);
    add_health(list);
    point_map_destroy(map);
    return list;
}
