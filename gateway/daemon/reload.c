#include "gateway/daemon/reload.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/config/config.h"
#include "gateway/plant/update.h"

/* Like config_load(), with the report going to the log. */
static struct config *load(const char *path)
{
    char *report = NULL;
    size_t size = 0;
    FILE *out = must_have(open_memstream(&report, &size));
    struct config *config = config_load(path, out);
    fclose(out);
    char *rest = NULL;
    for (char *line = strtok_r(report, "\n", &rest); line != NULL;
         line = strtok_r(NULL, "\n", &rest)) {
        log_line(config != NULL ? LOG_LEVEL_WARNING : LOG_LEVEL_ERROR, "reload: %s", line);
    }
    free(report);
    return config;
}

static bool check_unchanged(const char *key, bool is_unchanged)
{
    if (!is_unchanged) {
        log_error("reload: %s has changed, which needs a restart", key);
    }
    return is_unchanged;
}

/* These name the gateway's files and topics, and the messages that wait in its spool. */
static bool check_fixed_keys(const struct config *old, const struct config *next)
{
    bool ok = check_unchanged("name", text_equal(old->name, next->name));
    ok &= check_unchanged("state_dir", text_equal(old->state_dir, next->state_dir));
    if (old->mqtt != NULL && next->mqtt != NULL) {
        ok &= check_unchanged("mqtt.prefix", text_equal(old->mqtt->prefix, next->mqtt->prefix));
        ok &= check_unchanged("mqtt.spool_mb", old->mqtt->spool_mb == next->mqtt->spool_mb);
    }
    return ok;
}

bool reload(struct front_ends *front_ends, struct config **config, const char *path)
{
    struct plant *plant = front_ends->plant;
    struct config *next = load(path);
    bool ok =
        next != NULL && check_fixed_keys(*config, next) && front_ends_prepare(front_ends, next);
    plant_note_reload(plant, ok);
    if (!ok) {
        log_error("reload failed; the previous configuration still applies");
        config_free(next);
        return false;
    }
    if (!text_equal((*config)->profile_dir, next->profile_dir)) {
        log_info("reload: profile_dir has changed");
        plant_change_profile_dir(plant, next->profile_dir);
    }
    plant_update(plant, next);
    front_ends_commit(front_ends, next);
    config_free(*config);
    *config = next;
    log_info("reloaded %s", path);
    return true;
}
