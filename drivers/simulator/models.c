#include "drivers/simulator/ezt430/f4/f4.h"
#include "drivers/simulator/ezt430/standard/standard.h"
#include "drivers/simulator/ezt570/ezt570.h"
#include "drivers/simulator/model.h"

#define AT_9600_8E1 .baud = 9600, .character_bits = 11
#define AT_19200_8N1 .baud = 19200, .character_bits = 10

static const struct sim_model models[] = {
    {"ezt-570i", AT_9600_8E1, .highest_address = 247, .recovery = 200 * SIM_MS,
     .behaviour = &ezt_behaviour, .variant = &ezt_570i},
    {"ezt-570s", AT_9600_8E1, .highest_address = 247, .sends_exceptions = true,
     .behaviour = &ezt_behaviour, .variant = &ezt_570s},
    {"ezt-430i", AT_9600_8E1, .highest_address = 31, .recovery = 135 * SIM_MS,
     .sends_exceptions = true, .behaviour = &standard_behaviour, .variant = &standard_interface},
    /* With its shorter gap, the pause comes to the same 138 ms. */
    {"ezt-430i-f4", AT_19200_8N1, .highest_address = 31, .recovery = 273 * SIM_MS / 2,
     .sends_exceptions = true, .behaviour = &f4_behaviour, .variant = &f4_interface},
};

const struct sim_model *sim_model_named(const char *name, struct sim_text *error)
{
    return SIM_CHOOSE(name, "model", models, error);
}
