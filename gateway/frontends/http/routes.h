/* Which path gives what. It knows no socket. */
#pragma once

#include "gateway/frontends/http/assets.h"
#include "gateway/frontends/http/document.h"

#define TYPE_TEXT "text/plain; charset=utf-8"

/* It has one of the three bodies. */
struct response {
    unsigned status;
    const char *type;
    char *text; /* to be freed */
    const struct asset *asset;
    struct document document;
};

/* Answers a GET or a HEAD. `span` is that argument of the query, or NULL. */
struct response routes_answer(const struct plant *plant, const char *path, const char *span,
                              nanos now);
