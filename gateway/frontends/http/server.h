/* The HTTP front end: libmicrohttpd, driven by the loop. It only reads. Loop thread only. */
#pragma once

#include <uv.h>

#include "gateway/config/http_config.h"
#include "gateway/frontends/http/site.h"

struct http_server;

/* Borrows `config`, and takes `site` even if it fails. Logs why if it does. */
struct http_server *http_server_start(uv_loop_t *loop, const struct http_config *config,
                                      struct site *site);

/* Closes every connection, destroys the site, and frees itself as the loop runs on. */
void http_server_stop(struct http_server *server);
