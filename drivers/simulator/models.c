#include "drivers/simulator/ezt570/ezt570.h"
#include "drivers/simulator/model.h"

static const struct sim_model models[] = {
    {"ezt-570i", .recovery = 200 * SIM_MS, .behaviour = &ezt_behaviour, .variant = &ezt_570i},
    {"ezt-570s", .sends_exceptions = true, .behaviour = &ezt_behaviour, .variant = &ezt_570s},
};

const struct sim_model *sim_model_named(const char *name, struct sim_text *error)
{
    return SIM_CHOOSE(name, "model", models, error);
}
