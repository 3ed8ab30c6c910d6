/* chamberctl set: writes points, all in one command. */
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "drivers/value.h"
#include "gateway/base/memory.h"
#include "gateway/cli/remote/broker_options.h"
#include "gateway/cli/remote/describe.h"
#include "gateway/cli/remote/request.h"
#include "gateway/config/names.h"
#include "gateway/json/encode.h"

static bool is_one_of(const char *text, const char *a, const char *b, const char *c)
{
    return strcasecmp(text, a) == 0 || strcasecmp(text, b) == 0 || strcasecmp(text, c) == 0;
}

/* What cannot be read as that type goes as text, and the gateway says what is wrong with it. */
static json_t *typed_value(const char *type, const char *text)
{
    struct value number = {.kind = VALUE_NUMBER};
    if (strcmp(type, "number") == 0 && decimal_parse(text, &number.number)) {
        return encode_value(&number);
    }
    bool is_on = is_one_of(text, "true", "on", "1");
    if (strcmp(type, "boolean") == 0 && (is_on || is_one_of(text, "false", "off", "0"))) {
        return json_boolean(is_on);
    }
    return encode_text(text);
}

static bool refuse_path(const struct chamber_view *chamber, const char *path, struct error *error)
{
    json_t *points = json_object_get(chamber->info, "points");
    size_t count = json_array_size(points);
    const char **paths = allocate(count + 1, sizeof *paths);
    for (size_t i = 0; i < count; i++) {
        paths[i] = text_at(json_array_get(points, i), "path");
    }
    const char *nearest = names_nearest((struct names){paths, count}, path);
    free(paths);
    error_set(error, ERROR_UNKNOWN_POINT, "%.80s: no such point", path);
    if (nearest != NULL) {
        error_append(error, "; the nearest is %s, and status --points lists them all", nearest);
    }
    return false;
}

static bool put_values(const struct cli_request *request, const struct chamber_view *chamber,
                       struct error *error)
{
    char **operands = request->arguments->operands;
    for (size_t i = 1; i < request->arguments->operand_count; i += 2) {
        json_t *point = point_info(chamber, operands[i]);
        if (point == NULL) {
            return refuse_path(chamber, operands[i], error);
        }
        tree_put(request->body, operands[i], typed_value(text_at(point, "type"), operands[i + 1]));
    }
    return true;
}

/* Whether `inner` is `outer`, or lies below it. */
static bool is_within(const char *inner, const char *outer)
{
    size_t length = strlen(outer);
    return strncmp(inner, outer, length) == 0 && (inner[length] == '\0' || inner[length] == '/');
}

static int run(const struct arguments *arguments)
{
    char **operands = arguments->operands;
    if (arguments->operand_count < 3 || arguments->operand_count % 2 == 0) {
        return usage_error(arguments->subcommand, "give a CHAMBER, and a VALUE after each PATH");
    }
    for (size_t i = 1; i < arguments->operand_count; i += 2) {
        for (size_t other = 1; other < arguments->operand_count; other += 2) {
            if (other != i && is_within(operands[other], operands[i])) {
                return usage_error(arguments->subcommand, "%s is given twice", operands[i]);
            }
        }
    }
    return cli_request_run(&(struct cli_request){
        .arguments = arguments, .command = "set", .body = encode_object(), .complete = put_values});
}

static const struct option_row option_rows[] = {TIMEOUT_OPTION, {0}};

const struct subcommand set_subcommand = {
    .name = "set",
    .operands = "CHAMBER PATH VALUE [PATH VALUE]...",
    .purpose = "write set points, events and settings",
    .description =
        "Writes points, and waits until the gateway has read them back from the controller. "
        "All of them are checked before any is written, and set points are written before "
        "events.\n\n"
        "A PATH is one such as loops/temperature/setpoint or events/chamber; status --points "
        "lists them. A VALUE is a number such as -40.5; on, off, true, false, 1 or 0; or the name "
        "of a choice.",
    .exit_status = REQUEST_EXIT_STATUS,
    .options = option_rows,
    .shared_options = broker_options,
    .run = run,
};
