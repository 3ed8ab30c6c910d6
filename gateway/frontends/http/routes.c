#include "gateway/frontends/http/routes.h"

#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/base/memory.h"
#include "gateway/frontends/http/metrics.h"
#include "gateway/frontends/http/response.h"
#include "gateway/frontends/http/status.h"
#include "gateway/json/state.h"

#define CHAMBERS "/api/chambers/"
#define TYPE_METRICS "text/plain; version=0.0.4; charset=utf-8"

struct http_request {
    struct MHD_Connection *connection;
    const struct site *site;
    const struct site_chamber *shown; /* under CHAMBERS */
};

struct route {
    const char *path;
    enum MHD_Result (*answer)(const struct http_request *request);
};

/* In the shape of a failed command's result. */
static enum MHD_Result refuse(const struct http_request *request, unsigned status, const char *code,
                              const char *message)
{
    json_t *form = encode_object();
    tree_put(form, "error/code", encode_text(code));
    tree_put(form, "error/message", encode_text(message));
    return respond_text(request->connection, status, TYPE_JSON, encode_line(form));
}

static enum MHD_Result answer_health(const struct http_request *request)
{
    return respond_text(request->connection, MHD_HTTP_OK, TYPE_TEXT, text_format("ok\n"));
}

static enum MHD_Result answer_readiness(const struct http_request *request)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = must_have(open_memstream(&text, &size));
    bool ready = status_write_troubles(request->site, clock_now(), out) == 0;
    fputs(ready ? "ok\n" : "", out);
    fclose(out);
    return respond_text(request->connection, ready ? MHD_HTTP_OK : MHD_HTTP_SERVICE_UNAVAILABLE,
                        TYPE_TEXT, text);
}

static enum MHD_Result answer_metrics(const struct http_request *request)
{
    return respond_document(request->connection, TYPE_METRICS,
                            (struct document){metrics_write, .site = request->site});
}

static enum MHD_Result answer_status(const struct http_request *request)
{
    return respond_document(request->connection, TYPE_JSON,
                            (struct document){status_write, .site = request->site});
}

static enum MHD_Result answer_values(const struct http_request *request,
                                     json_t *(*form)(const struct chamber *chamber))
{
    struct chamber *chamber = request->shown->chamber;
    chamber_catch_up(chamber, clock_now());
    if (!chamber_is_online(chamber)) {
        return refuse(request, MHD_HTTP_SERVICE_UNAVAILABLE, error_name(ERROR_OFFLINE),
                      "the chamber is offline, and old values are not served");
    }
    return respond_text(request->connection, MHD_HTTP_OK, TYPE_JSON, encode_line(form(chamber)));
}

static enum MHD_Result answer_state(const struct http_request *request)
{
    return answer_values(request, encode_state);
}

static enum MHD_Result answer_settings(const struct http_request *request)
{
    return answer_values(request, encode_settings);
}

static enum MHD_Result answer_trend(const struct http_request *request)
{
    const char *name =
        MHD_lookup_connection_value(request->connection, MHD_GET_ARGUMENT_KIND, "span");
    struct error error;
    error_set(&error, ERROR_INVALID, "span must be one of");
    for (size_t span = 0; span < TREND_SPANS; span++) {
        if (name == NULL || strcmp(name, trend_spans[span].name) == 0) {
            struct document trend = {status_write_trend, request->site, request->shown, span};
            return respond_document(request->connection, TYPE_JSON, trend);
        }
        error_append(&error, "%s %s", span > 0 ? "," : "", trend_spans[span].name);
    }
    return refuse(request, MHD_HTTP_BAD_REQUEST, error_name(error.code), error.message);
}

static const struct route gateway_routes[] = {
    {"/healthz", answer_health},
    {"/readyz", answer_readiness},
    {"/metrics", answer_metrics},
    {"/api/status", answer_status},
    {0},
};

static const struct route chamber_routes[] = {
    {"/state", answer_state},
    {"/settings", answer_settings},
    {"/trend", answer_trend},
    {0},
};

static enum MHD_Result follow(const struct route *routes, const struct http_request *request,
                              const char *path)
{
    for (const struct route *route = routes; route->path != NULL; route++) {
        if (strcmp(path, route->path) == 0) {
            return route->answer(request);
        }
    }
    return refuse(request, MHD_HTTP_NOT_FOUND, "not_found",
                  "there are /, /healthz, /readyz, /metrics, /api/status and " CHAMBERS
                  "NAME/state, /settings and /trend");
}

/* `path` begins with the chamber's name. */
static enum MHD_Result answer_chamber(struct http_request *request, const char *path)
{
    size_t length = strcspn(path, "/");
    for (size_t i = 0; i < request->site->chamber_count; i++) {
        request->shown = &request->site->chambers[i];
        if (strncmp(request->shown->name, path, length) == 0 &&
            request->shown->name[length] == '\0') {
            return follow(chamber_routes, request, path + length);
        }
    }
    return refuse(request, MHD_HTTP_NOT_FOUND, "not_found",
                  "no chamber has that name; /api/status lists them");
}

static const struct asset *asset_at(const char *path)
{
    if (path[0] != '/') {
        return NULL;
    }
    const char *name = path[1] == '\0' ? "index.html" : path + 1;
    for (const struct asset *asset = assets; asset->name != NULL; asset++) {
        if (strcmp(name, asset->name) == 0) {
            return asset;
        }
    }
    return NULL;
}

enum MHD_Result routes_answer(const struct site *site, struct MHD_Connection *connection,
                              const char *path)
{
    const struct asset *asset = asset_at(path);
    if (asset != NULL) {
        return respond_asset(connection, asset);
    }
    struct http_request request = {.connection = connection, .site = site};
    if (strncmp(path, CHAMBERS, strlen(CHAMBERS)) == 0) {
        return answer_chamber(&request, path + strlen(CHAMBERS));
    }
    return follow(gateway_routes, &request, path);
}
