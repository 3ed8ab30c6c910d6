#include "gateway/base/utf8.h"

#include <stdbool.h>
#include <string.h>

size_t utf8_decode(const uint8_t *bytes, size_t size, uint32_t *character)
{
    static const uint32_t shortest_form_from[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    *character = bytes[0];
    if (bytes[0] < 0x80) {
        return 1;
    }
    size_t length = bytes[0] < 0xE0 ? 2 : bytes[0] < 0xF0 ? 3 : 4;
    if (bytes[0] < 0xC0 || bytes[0] >= 0xF8 || length > size) {
        return 0;
    }
    uint32_t code = bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80) {
            return 0;
        }
        code = code << 6 | (bytes[i] & 0x3FU);
    }
    *character = code;
    bool is_surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code >= shortest_form_from[length] && code <= 0x10FFFF && !is_surrogate ? length : 0;
}

static bool is_harmless(uint32_t character)
{
    static const uint32_t harmful[][2] = {
        {0x0000, 0x001F}, /* controls */
        {0x007F, 0x009F},
        {0x2028, 0x202E}, /* line and paragraph separators, changes of direction */
        {0x2066, 0x2069},
        {0xFDD0, 0xFDEF}, /* noncharacters, as are the last two of each plane */
    };
    for (size_t i = 0; i < sizeof harmful / sizeof harmful[0]; i++) {
        if (character >= harmful[i][0] && character <= harmful[i][1]) {
            return false;
        }
    }
    return (character & 0xFFFE) != 0xFFFE;
}

void utf8_make_harmless(char *text)
{
    const char *end = text + strlen(text);
    char *clean = text;
    for (const char *next = text; next < end;) {
        uint32_t character = 0;
        size_t length = utf8_decode((const uint8_t *)next, (size_t)(end - next), &character);
        if (length > 0 && is_harmless(character)) {
            memmove(clean, next, length);
            clean += length;
        } else {
            *clean++ = '?';
        }
        next += length > 0 ? length : 1;
    }
    *clean = '\0';
}
