#include "gateway/config/json_syntax.h"

#include <ctype.h>
#include <string.h>

#include "gateway/base/text_file.h"

#define COMMENT "JSON has no comments; remove this one"
#define CURLY_QUOTE "a curly quote, as a word processor types it; JSON needs straight ones (\")"
#define CAPITAL "true and false are written in lower case"
#define NOT_A_NUMBER "JSON has only finite numbers; give one, or leave the key out"

struct typo {
    const char *start;
    const char *message;
};

/* Each of these is wrong wherever it stands outside a string. */
static const struct typo common_typos[] = {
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
static const char *typo_at_comma(const char *comma, const char *stop)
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

static const char *typo_outside_string(const char *at, const char *stop)
{
    for (const struct typo *typo = common_typos; typo->start != NULL; typo++) {
        if (starts_with(at, typo->start)) {
            return typo->message;
        }
    }
    return *at == ',' ? typo_at_comma(at, stop) : NULL;
}

static const char *typo_inside_string(const char *at, const char *stop)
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

/* The first known typo up to `stop`. If there is none: the last character read, and no message. */
static struct typo find_typo(const char *text, const char *stop)
{
    bool in_string = false;
    for (const char *at = text; at <= stop && *at != '\0'; at++) {
        const char *message =
            in_string ? typo_inside_string(at, stop) : typo_outside_string(at, stop);
        if (message != NULL && (at < stop || in_string)) {
            return (struct typo){at, message};
        }
        if (*at == '"') {
            in_string = !in_string;
        } else if (*at == '\\' && at[1] != '\0') {
            at++;
        }
    }
    return (struct typo){stop > text ? stop - 1 : text, NULL};
}

/* A node whose path is the line and column of `at`. */
static struct node node_in_text(struct diagnostics *diagnostics, const char *text, const char *at)
{
    struct text_place place = text_place_at(text, (size_t)(at - text));
    struct node node = {.diagnostics = diagnostics};
    snprintf(node.path, sizeof node.path, "line %u, column %u", place.line, place.column);
    return node;
}

static void report_syntax_error(struct diagnostics *diagnostics, const char *text,
                                const json_error_t *error)
{
    struct typo typo = find_typo(text, text + error->position);
    struct node node = node_in_text(diagnostics, text, typo.start);
    if (typo.message != NULL) {
        node_error(node, "%s", typo.message);
    } else if (json_error_code(error) == json_error_premature_end_of_input) {
        node_error(node, "the text ends before its last bracket or quote is closed");
    } else if (json_error_code(error) == json_error_stack_overflow) {
        node_error(node, "brackets are nested far too deep");
    } else {
        /* Jansson ends its message with the offending token, which may be a password. */
        const char *token = strstr(error->text, " near ");
        size_t length = token != NULL ? (size_t)(token - error->text) : strlen(error->text);
        bool lacks_comma =
            starts_with(error->text, "'}' expected") || starts_with(error->text, "']' expected");
        node_error(node, "not valid JSON: %s%.*s", lacks_comma ? "',' or " : "", (int)length,
                   error->text);
    }
}

json_t *json_syntax_parse(const char *text, struct diagnostics *diagnostics)
{
    if (text[0] == '\0') {
        node_error(node_root(NULL, diagnostics), "is empty");
        return NULL;
    }
    json_error_t error;
    json_t *document = json_loads(text, JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, &error);
    if (document == NULL && json_error_code(&error) == json_error_duplicate_key) {
        const char *end = text + error.position; /* just past the key's closing quote */
        const char *key = memrchr(text, '"', (size_t)(end - 1 - text));
        node_error(node_in_text(diagnostics, text, key),
                   "the key %.*s is given twice in one object", (int)(end - key), key);
        document = json_loads(text, JSON_DECODE_ANY, &error);
    }
    if (document == NULL) {
        report_syntax_error(diagnostics, text, &error);
    }
    return document;
}
