/* Which path gives what. */
#pragma once

#include <microhttpd.h>

#include "gateway/frontends/http/site.h"

/* Answers a GET or a HEAD. */
enum MHD_Result routes_answer(const struct site *site, struct MHD_Connection *connection,
                              const char *path);
