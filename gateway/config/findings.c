#include "gateway/config/findings.h"

#include <ctype.h>
#include <stdlib.h>

#include "gateway/base/memory.h"

static void tell(const struct findings *findings, const char *place, const char *label,
                 const char *message)
{
    char *line = text_format("%s: %s%s%s%s", findings->document, label, place,
                             place[0] != '\0' ? ": " : "", message);
    for (char *character = line; *character != '\0'; character++) {
        if (iscntrl((unsigned char)*character)) {
            *character = '?';
        }
    }
    fprintf(findings->report, "%s\n", line);
    free(line);
}

void findings_mistake(struct findings *findings, const char *place, const char *message)
{
    findings->mistakes++;
    tell(findings, place, "", message);
}

void findings_warning(struct findings *findings, const char *place, const char *message)
{
    tell(findings, place, "warning: ", message);
}
