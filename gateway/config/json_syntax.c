#include "gateway/config/json_syntax.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/base/text_file.h"

#define COMMENT "JSON has no comments; remove this one"
#define CURLY_QUOTE "a curly quote, as a word processor types it; JSON needs straight ones (\")"
#define CAPITAL "true and false are written in lower case"
#define NOT_A_NUMBER "JSON has only finite numbers; give one, or leave the key out"

struct slip {
    const char *start;
    const char *message;
};

/* Each of these is a slip wherever it stands outside a string. */
static const struct slip strays[] = {
    {"//", COMMENT},
    {"/*", COMMENT},
    {"#", COMMENT},
    {"\u201C", CURLY_QUOTE},
    {"\u201D", CURLY_QUOTE},
    {"\u201E", CURLY_QUOTE},
    {"\u2018", CURLY_QUOTE},
    {"\u2019", CURLY_QUOTE},
    {"'", "a single quote; JSON needs double ones (\")"},
    {"\u00A0", "a no-break space, as copied from a web page; type a plain one"},
    {"\u2013", "a dash; a negative number needs a plain minus (-)"},
    {"\u2212", "a typographic minus; a negative number needs a plain one (-)"},
    {"True", CAPITAL},
    {"False", CAPITAL},
    {"NaN", NOT_A_NUMBER},
    {"Infinity", NOT_A_NUMBER},
    {"`", "a Markdown code fence; keep only what is inside it"},
    {NULL, NULL},
};

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* `stop` is the end of the token at which the parser gave up. */
static const char *slip_of_comma(const char *comma, const char *stop)
{
    const char *next = comma + 1 + strspn(comma + 1, " \t\n");
    if (*next == '}' || *next == ']') {
        return "a trailing comma; JSON has none after the last item";
    }
    if (isdigit((unsigned char)comma[1]) && comma + 1 + strspn(comma + 1, "0123456789") == stop) {
        return "a decimal comma; JSON needs a point";
    }
    return NULL;
}

static const char *slip_outside_string(const char *at, const char *stop)
{
    for (const struct slip *stray = strays; stray->start != NULL; stray++) {
        if (starts_with(at, stray->start)) {
            return stray->message;
        }
    }
    return *at == ',' ? slip_of_comma(at, stop) : NULL;
}

static const char *slip_inside_string(const char *at, const char *stop)
{
    if (at[0] == '\\' && strchr("\"\\/bfnrtu", at[1]) == NULL) {
        return "a backslash in text must be doubled (\\\\)";
    }
    if (starts_with(at, "\\u0000")) {
        return "text cannot hold a zero character";
    }
    /* Text may hold curly quotes, but on the line that failed one has likely closed a string. */
    bool on_failed_line = strchrnul(at, '\n') >= stop;
    return on_failed_line && starts_with(at, "\u201D") ? CURLY_QUOTE : NULL;
}

/* The first known slip up to `stop`; its message is NULL if there is none. */
static struct slip find_slip(const char *text, const char *stop)
{
    bool in_string = false;
    for (const char *at = text; at <= stop && *at != '\0'; at++) {
        const char *message =
            in_string ? slip_inside_string(at, stop) : slip_outside_string(at, stop);
        if (message != NULL && (at < stop || in_string)) {
            return (struct slip){at, message};
        }
        if (*at == '"') {
            in_string = !in_string;
        } else if (*at == '\\' && at[1] != '\0') {
            at++;
        }
    }
    return (struct slip){stop, NULL};
}

static void tell_at(struct findings *findings, const char *text, struct slip slip)
{
    struct text_place place = text_place_at(text, (size_t)(slip.start - text));
    char *spelled = text_format("line %u, column %u", place.line, place.column);
    findings_mistake(findings, spelled, slip.message);
    free(spelled);
}

/* Jansson ends its message with the offending token, which may be a password. */
static char *parser_message(const json_error_t *error)
{
    if (json_error_code(error) == json_error_premature_end_of_input) {
        return text_format("the text ends before its last bracket or quote is closed");
    }
    if (json_error_code(error) == json_error_stack_overflow) {
        return text_format("brackets are nested far too deep");
    }
    const char *token = strstr(error->text, " near ");
    size_t length = token != NULL ? (size_t)(token - error->text) : strlen(error->text);
    bool lacks_comma =
        starts_with(error->text, "'}' expected") || starts_with(error->text, "']' expected");
    return text_format("not valid JSON: %s%.*s", lacks_comma ? "',' or " : "", (int)length,
                       error->text);
}

static void tell_syntax_error(struct findings *findings, const char *text,
                              const json_error_t *error)
{
    const char *stop = text + error->position;
    struct slip slip = find_slip(text, stop);
    if (slip.message != NULL) {
        tell_at(findings, text, slip);
        return;
    }
    char *message = parser_message(error);
    tell_at(findings, text, (struct slip){stop > text ? stop - 1 : text, message});
    free(message);
}

/* `stop` is just past the key's closing quote. */
static void tell_repeated_key(struct findings *findings, const char *text, const char *stop)
{
    const char *key = memrchr(text, '"', (size_t)(stop - 1 - text));
    char *message =
        text_format("the key %.*s is given twice in one object", (int)(stop - key), key);
    tell_at(findings, text, (struct slip){key, message});
    free(message);
}

json_t *json_syntax_parse(const char *text, struct findings *findings)
{
    if (text[0] == '\0') {
        findings_mistake(findings, "", "is empty");
        return NULL;
    }
    json_error_t error;
    json_t *document = json_loads(text, JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, &error);
    if (document == NULL && json_error_code(&error) == json_error_duplicate_key) {
        tell_repeated_key(findings, text, text + error.position);
        document = json_loads(text, JSON_DECODE_ANY, &error);
    }
    if (document == NULL) {
        tell_syntax_error(findings, text, &error);
    }
    return document;
}
