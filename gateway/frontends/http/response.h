/* Answers to a request. Each returns what libmicrohttpd's handler should. */
#pragma once

#include <microhttpd.h>

#include "gateway/frontends/http/assets.h"
#include "gateway/frontends/http/document.h"

#define TYPE_TEXT "text/plain; charset=utf-8"
#define TYPE_JSON "application/json"

/* Takes `text`, and frees it once it is sent. */
enum MHD_Result respond_text(struct MHD_Connection *connection, unsigned status, const char *type,
                             char *text);

enum MHD_Result respond_asset(struct MHD_Connection *connection, const struct asset *asset);

enum MHD_Result respond_document(struct MHD_Connection *connection, const char *type,
                                 struct document document);
