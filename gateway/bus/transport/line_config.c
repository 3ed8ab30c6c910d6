#include "gateway/bus/transport/line_config.h"

#include "gateway/base/memory.h"

struct line_config *line_config_copy(const struct line_config *config)
{
    struct line_config copy = *config;
    const char **texts[] = {&copy.name, &copy.port, &copy.host, &copy.service};
    return copy_with_texts(&copy, sizeof copy, texts, sizeof texts / sizeof texts[0]);
}
