#include "gateway/http/routes.h"

#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/http/metrics.h"
#include "gateway/http/response.h"
#include "gateway/http/status.h"
#include "gateway/json/state.h"

#define CHAMBERS "/api/chambers/"
#define TYPE_METRICS "text/plain; version=0.0.4; charset=utf-8"

struct request {
    struct MHD_Connection *connection;
    const struct site *site;
    const struct site_chamber *shown; /* under CHAMBERS */
};

struct route {
    const char *path;
    enum MHD_Result (*answer)(const struct request *request);
};

/* In the shape of a failed command's result. */
static enum MHD_Result refuse(const struct request *request, unsigned status, const char *code,
                              const char *message)
{
    json_t *form = form_object();
    form_put(form, "error/code", form_text(code));
    form_put(form, "error/message", form_text(message));
    return respond_text(request->connection, status, TYPE_JSON, form_dump(form));
}

static enum MHD_Result answer_health(const struct request *request)
{
    return respond_text(request->connection, MHD_HTTP_OK, TYPE_TEXT, text_format("ok\n"));
}

static enum MHD_Result answer_readiness(const struct request *request)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = must_have(open_memstream(&text, &size));
    bool ready = status_write_troubles(request->site, out) == 0;
    fputs(ready ? "ok\n" : "", out);
    fclose(out);
    return respond_text(request->connection, ready ? MHD_HTTP_OK : MHD_HTTP_SERVICE_UNAVAILABLE,
                        TYPE_TEXT, text);
}

static enum MHD_Result answer_metrics(const struct request *request)
{
    return respond_document(request->connection, TYPE_METRICS,
                            (struct document){metrics_write, .site = request->site});
}

static enum MHD_Result answer_status(const struct request *request)
{
    return respond_document(request->connection, TYPE_JSON,
                            (struct document){status_write, .site = request->site});
}

static enum MHD_Result answer_values(const struct request *request,
                                     json_t *(*form)(const struct chamber *chamber))
{
    const struct chamber *chamber = request->shown->chamber;
    if (!chamber_is_online(chamber)) {
        return refuse(request, MHD_HTTP_SERVICE_UNAVAILABLE, problem_name(PROBLEM_OFFLINE),
                      "the chamber is offline, and old values are not served");
    }
    return respond_text(request->connection, MHD_HTTP_OK, TYPE_JSON, form_dump(form(chamber)));
}

static enum MHD_Result answer_state(const struct request *request)
{
    return answer_values(request, form_state);
}

static enum MHD_Result answer_settings(const struct request *request)
{
    return answer_values(request, form_settings);
}

static enum MHD_Result answer_trend(const struct request *request)
{
    const char *name =
        MHD_lookup_connection_value(request->connection, MHD_GET_ARGUMENT_KIND, "span");
    struct problem problem;
    problem_set(&problem, PROBLEM_INVALID, "span must be one of");
    for (size_t span = 0; span < TREND_SPANS; span++) {
        if (name == NULL || strcmp(name, trend_spans[span].name) == 0) {
            struct document trend = {status_write_trend, request->site, request->shown, span};
            return respond_document(request->connection, TYPE_JSON, trend);
        }
        problem_append(&problem, "%s %s", span > 0 ? "," : "", trend_spans[span].name);
    }
    return refuse(request, MHD_HTTP_BAD_REQUEST, problem_name(problem.code), problem.message);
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

static enum MHD_Result follow(const struct route *routes, const struct request *request,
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
static enum MHD_Result answer_chamber(struct request *request, const char *path)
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
    struct request request = {.connection = connection, .site = site};
    if (strncmp(path, CHAMBERS, strlen(CHAMBERS)) == 0) {
        return answer_chamber(&request, path + strlen(CHAMBERS));
    }
    return follow(gateway_routes, &request, path);
}
