/* Where the mistakes in a document are told, a line each. */
#pragma once

#include <stdio.h>

struct findings {
    const char *document; /* its name, which begins each line */
    FILE *report;
    unsigned mistakes;
};

/* `place` is a JSON path or a line and column; "" for the document as a whole. */
void findings_mistake(struct findings *findings, const char *place, const char *message);
void findings_warning(struct findings *findings, const char *place, const char *message);
