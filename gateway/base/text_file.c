#include "gateway/base/text_file.h"

#include <errno.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/base/utf8.h"

enum {
    CONTROL_Z = 0x1A,
    HIGH_SURROGATES = 0xD800,
    LOW_SURROGATES = 0xDC00,
    BYTE_ORDER_MARK = 0xFEFF,
    LAST_CHARACTER = 0x10FFFF,
    MALFORMED,
};

enum encoding {
    UTF_8,
    UTF_16_LE,
    UTF_16_BE,
};

struct source {
    const uint8_t *next;
    const uint8_t *end;
    enum encoding encoding;
};

/* The first bytes of formats that people save by mistake in place of plain text. */
static const struct {
    const char *signature;
    size_t size;
    const char *name;
} other_formats[] = {
    {"\xFF\xFE\0\0", 4, "UTF-32"},
    {"\0\0\xFE\xFF", 4, "UTF-32"},
    {"PK\3\4", 4, "a ZIP archive, such as a spreadsheet or a word processor saves"},
    {"\xD0\xCF\x11\xE0", 4, "an Excel or Word document"},
    {"{\\rtf", 5, "rich text (RTF)"},
    {NULL, 0, NULL},
};

__attribute__((format(printf, 2, 3))) static bool fail(struct text_error *error, const char *format,
                                                       ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    return false;
}

static bool may_be_text(const uint8_t *bytes, size_t size, size_t limit, struct text_error *error)
{
    if (size > limit) {
        return fail(error, "is too large: the limit is %zu bytes", limit);
    }
    for (size_t i = 0; other_formats[i].name != NULL; i++) {
        if (size >= other_formats[i].size &&
            memcmp(bytes, other_formats[i].signature, other_formats[i].size) == 0) {
            return fail(error, "is %s; save it as plain text in UTF-8", other_formats[i].name);
        }
    }
    return true;
}

/* Our files begin with ASCII, so even without a byte-order mark a zero byte reveals UTF-16. */
static enum encoding encoding_of(const uint8_t *bytes, size_t size)
{
    if (size < 2) {
        return UTF_8;
    }
    if ((bytes[0] == 0xFF && bytes[1] == 0xFE) || (bytes[0] != 0 && bytes[1] == 0)) {
        return UTF_16_LE;
    }
    if ((bytes[0] == 0xFE && bytes[1] == 0xFF) || (bytes[0] == 0 && bytes[1] != 0)) {
        return UTF_16_BE;
    }
    return UTF_8;
}

static bool is_among(uint32_t surrogates, uint32_t unit)
{
    return unit >= surrogates && unit < surrogates + 0x400;
}

static bool is_continuation(uint8_t byte)
{
    return (byte & 0xC0) == 0x80;
}

static unsigned continuations_for(uint32_t character)
{
    return character < 0x80 ? 0 : character < 0x800 ? 1 : character < 0x10000 ? 2 : 3;
}

static uint32_t take_utf8(struct source *source)
{
    uint32_t character = 0;
    size_t length = utf8_decode(source->next, (size_t)(source->end - source->next), &character);
    source->next += length > 0 ? length : 1;
    return length > 0 ? character : MALFORMED;
}

static uint32_t take_utf16_unit(struct source *source)
{
    if (source->end - source->next < 2) {
        /* An odd last byte is harmless if it is padding or a newline that some tool appended. */
        bool is_padding = source->next < source->end && *source->next <= ' ';
        source->next = source->end;
        return is_padding ? 0 : MALFORMED;
    }
    uint32_t first = *source->next++;
    uint32_t second = *source->next++;
    return source->encoding == UTF_16_BE ? first << 8 | second : second << 8 | first;
}

static uint32_t take_utf16(struct source *source)
{
    uint32_t high = take_utf16_unit(source);
    if (!is_among(HIGH_SURROGATES, high)) {
        return high;
    }
    uint32_t low = take_utf16_unit(source);
    if (!is_among(LOW_SURROGATES, low)) {
        return MALFORMED;
    }
    return 0x10000 + ((high - HIGH_SURROGATES) << 10) + (low - LOW_SURROGATES);
}

static bool is_character(uint32_t code)
{
    return code <= LAST_CHARACTER && !is_among(HIGH_SURROGATES, code) &&
           !is_among(LOW_SURROGATES, code);
}

/* Returns the number of bytes written. */
static size_t put_utf8(char *text, uint32_t character)
{
    static const uint8_t leads[] = {0x00, 0xC0, 0xE0, 0xF0};
    unsigned continuations = continuations_for(character);
    for (unsigned i = continuations; i > 0; i--) {
        text[i] = (char)(0x80 | (character & 0x3F));
        character >>= 6;
    }
    text[0] = (char)(leads[continuations] | character);
    return continuations + 1;
}

/* Stops at the first malformed character and returns false. */
static bool transcode(struct source source, char *text, size_t *length)
{
    uint32_t previous = 0;
    while (source.next < source.end) {
        uint32_t character = source.encoding == UTF_8 ? take_utf8(&source) : take_utf16(&source);
        if (!is_character(character)) {
            return false;
        }
        bool is_mark = character == BYTE_ORDER_MARK && *length == 0;
        bool ends_crlf = character == '\n' && previous == '\r';
        if (!is_mark && !ends_crlf) {
            *length += put_utf8(text + *length, character == '\r' ? '\n' : character);
        }
        previous = character;
    }
    return true;
}

/* Keeps the spaces that end the last line, since they may be part of a password. */
static size_t length_without_padding(const char *text, size_t length)
{
    size_t kept = length;
    for (; length > 0; length--) {
        char last = text[length - 1];
        if (last == '\n' || last == '\0' || last == CONTROL_Z) {
            kept = length - 1;
        } else if (last != ' ' && last != '\t') {
            return kept;
        }
    }
    return 0;
}

static bool clean(struct source source, char *text, struct text_error *error)
{
    size_t length = 0;
    bool well_formed = transcode(source, text, &length);
    if (well_formed) {
        length = length_without_padding(text, length);
        text[length] = '\0';
    }
    struct text_place end = text_place_at(text, strlen(text));
    if (strlen(text) < length) {
        return fail(error, "is not text: there is a zero byte at line %u, column %u", end.line,
                    end.column);
    }
    if (!well_formed) {
        return fail(error, "is %s at line %u, column %u; save it as UTF-8",
                    source.encoding == UTF_8 ? "in a legacy code page such as Windows-1252, as seen"
                                             : "damaged UTF-16",
                    end.line, end.column);
    }
    return true;
}

char *text_decode(const void *bytes, size_t size, size_t limit, struct text_error *error)
{
    if (size == 0) {
        return allocate(1, 1);
    }
    if (!may_be_text(bytes, size, limit, error)) {
        return NULL;
    }
    struct source source = {bytes, (const uint8_t *)bytes + size, encoding_of(bytes, size)};
    char *text = allocate(size + 1, 2); /* two bytes of UTF-16 become at most three */
    if (!clean(source, text, error)) {
        free(text);
        return NULL;
    }
    return text;
}

char *text_file_read(const char *path, size_t limit, struct text_error *error)
{
    FILE *file = fopen(path, "rbe");
    if (file == NULL) {
        fail(error, "cannot be opened: %s", strerror(errno));
        return NULL;
    }
    char *text = NULL;
    uint8_t *bytes = allocate(limit + 1, 1);
    size_t size = fread(bytes, 1, limit + 1, file);
    if (!ferror(file)) {
        text = text_decode(bytes, size, limit, error);
    } else if (errno == EISDIR) {
        fail(error, "is a folder, not a file");
    } else {
        fail(error, "cannot be read: %s", strerror(errno));
    }
    free(bytes);
    fclose(file);
    return text;
}

struct text_place text_place_at(const char *text, size_t offset)
{
    struct text_place place = {1, 1};
    for (size_t i = 0; i < offset; i++) {
        if (text[i] == '\n') {
            place = (struct text_place){place.line + 1, 1};
        } else if (!is_continuation((uint8_t)text[i])) {
            place.column++;
        }
    }
    return place;
}
