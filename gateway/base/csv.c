#include "gateway/base/csv.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/base/utf8.h"

/* Importers may drop spaces and quotes first. A sign alone, such as "-" for no unit, is text. */
static bool begins_formula(const char *text)
{
    text += strspn(text, " \"");
    return strspn(text, "=+-@") > 0 && text[1] != '\0';
}

/* In many locales a spreadsheet splits at semicolons, so what follows one can begin a cell too. */
void csv_write_text(FILE *out, const char *text)
{
    char *line = text_format("%s", text);
    utf8_make_harmless(line);
    const char *quote = strpbrk(line, ",;\"") != NULL ? "\"" : "";
    fputs(quote, out);
    for (const char *at = line; *at != '\0'; at++) {
        if ((at == line || at[-1] == ';') && begins_formula(at)) {
            fputc('\'', out);
        }
        if (*at == '"') {
            fputc('"', out);
        }
        fputc(*at, out);
    }
    fputs(quote, out);
    free(line);
}
