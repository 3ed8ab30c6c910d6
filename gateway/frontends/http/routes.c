#include "gateway/frontends/http/routes.h"

#include <microhttpd.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/frontends/http/metrics.h"
#include "gateway/frontends/http/status.h"
#include "gateway/frontends/http/trend.h"
#include "gateway/json/messages.h"

#define CHAMBERS "/api/chambers/"
#define TYPE_JSON "application/json"
#define TYPE_METRICS "text/plain; version=0.0.4; charset=utf-8"

/* In the shape of a failed command's result. */
static struct response refuse(unsigned status, const char *code, const char *message)
{
    json_t *body = json_pack("{s{ssss}}", "error", "code", code, "message", message);
    return (struct response){status, TYPE_JSON, .text = encode_line(must_have(body))};
}

static struct response refuse_path(void)
{
    return refuse(MHD_HTTP_NOT_FOUND, "not_found",
                  "there are /, /healthz, /readyz, /metrics, /api/status and " CHAMBERS
                  "NAME/state, /settings and /trend");
}

static struct response answer_readiness(const struct plant *plant, nanos now)
{
    struct response response = {.type = TYPE_TEXT};
    size_t size = 0;
    FILE *out = must_have(open_memstream(&response.text, &size));
    status_write_troubles(plant, now, out);
    response.status = ftell(out) == 0 ? MHD_HTTP_OK : MHD_HTTP_SERVICE_UNAVAILABLE;
    fputs(response.status == MHD_HTTP_OK ? "ok\n" : "", out);
    fclose(out);
    return response;
}

static struct response answer_trend(const struct chamber *chamber, const char *name, nanos now)
{
    struct error error;
    error_set(&error, ERROR_INVALID, "span must be one of");
    for (size_t span = 0; span < TREND_SPANS; span++) {
        if (name == NULL || strcmp(name, trend_spans[span].name) == 0) {
            return (struct response){MHD_HTTP_OK, TYPE_JSON,
                                     .text = trend_text(chamber, span, now)};
        }
        error_append(&error, "%s %s", span > 0 ? "," : "", trend_spans[span].name);
    }
    return refuse(MHD_HTTP_BAD_REQUEST, error_name(error.code), error.message);
}

/* `path` begins with the chamber's name. */
static struct response answer_chamber(const struct plant *plant, const char *path, const char *span,
                                      nanos now)
{
    const char *leaf = strchrnul(path, '/');
    const struct chamber *chamber = plant_find_chamber(plant, path, (size_t)(leaf - path));
    if (chamber == NULL) {
        return refuse(MHD_HTTP_NOT_FOUND, "not_found",
                      "no chamber has that name; /api/status lists them");
    }
    plant_catch_up(chamber, now);
    if (strcmp(leaf, "/trend") == 0) {
        return answer_trend(chamber, span, now);
    }
    bool is_state = strcmp(leaf, "/state") == 0;
    if (!is_state && strcmp(leaf, "/settings") != 0) {
        return refuse_path();
    }
    if (!chamber_is_online(chamber)) {
        return refuse(MHD_HTTP_SERVICE_UNAVAILABLE, error_name(ERROR_OFFLINE),
                      "the chamber is offline, and old values are not served");
    }
    json_t *values = is_state ? encode_state(chamber) : encode_settings(chamber);
    return (struct response){MHD_HTTP_OK, TYPE_JSON, .text = encode_line(values)};
}

struct response routes_answer(const struct plant *plant, const char *path, const char *span,
                              nanos now)
{
    if (strcmp(path, "/healthz") == 0) {
        return (struct response){MHD_HTTP_OK, TYPE_TEXT, .text = text_format("ok\n")};
    }
    if (strcmp(path, "/readyz") == 0) {
        return answer_readiness(plant, now);
    }
    if (strcmp(path, "/metrics") == 0) {
        return (struct response){MHD_HTTP_OK, TYPE_METRICS,
                                 .document = {metrics_write, .plant = plant}};
    }
    if (strcmp(path, "/api/status") == 0) {
        return (struct response){MHD_HTTP_OK, TYPE_JSON,
                                 .document = {status_write, .plant = plant}};
    }
    if (strncmp(path, CHAMBERS, strlen(CHAMBERS)) == 0) {
        return answer_chamber(plant, path + strlen(CHAMBERS), span, now);
    }
    for (const struct asset *asset = assets; path[0] == '/' && asset->name != NULL; asset++) {
        if (strcmp(path[1] == '\0' ? "index.html" : path + 1, asset->name) == 0) {
            return (struct response){MHD_HTTP_OK, asset->content_type, .asset = asset};
        }
    }
    return refuse_path();
}
