/* Hands a response to libmicrohttpd. */
#pragma once

#include <microhttpd.h>

#include "gateway/frontends/http/routes.h"

/* Takes the response's text. Returns what libmicrohttpd's handler should. */
enum MHD_Result response_send(struct MHD_Connection *connection, struct response response);
