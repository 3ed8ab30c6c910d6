#include "gateway/cli/choice.h"

#include <stdlib.h>
#include <string.h>

#include "drivers/error.h"

const char *choose_config_path(const struct arguments *arguments)
{
    const char *path = option_text(arguments, "config");
    path = path != NULL ? path : getenv(CONFIG_VARIABLE);
    return path != NULL && path[0] != '\0' ? path : NULL;
}

const struct model *choose_model(const struct subcommand *subcommand, const char *name)
{
    const struct model *model = model_named(name);
    if (model == NULL) {
        struct error known = {0};
        for (const struct model *const *each = models; *each != NULL; each++) {
            error_append(&known, "%s%s", each == models ? "" : ", ", (*each)->name);
        }
        misuse(subcommand, "--model is one of %s, not %s", known.message, name);
    }
    return model;
}

const struct chamber_config *choose_chamber(const struct subcommand *subcommand,
                                            const struct config *config, const char *name,
                                            const char *asked_as)
{
    const struct chamber_config *found = NULL;
    size_t matches = 0;
    struct error known = {0};
    for (size_t bus = 0; bus < config->bus_count; bus++) {
        for (size_t i = 0; i < config->buses[bus].chamber_count; i++) {
            const struct chamber_config *chamber = &config->buses[bus].chambers[i];
            error_append(&known, "%s%s", bus + i == 0 ? "" : ", ", chamber->name);
            if (name == NULL || strcmp(name, chamber->name) == 0) {
                found = chamber;
                matches++;
            }
        }
    }
    if (matches != 1) {
        misuse(subcommand, "%s must name one of %s", asked_as, known.message);
        return NULL;
    }
    return found;
}
