/*
 * Reads the configuration again, and applies either all of it or nothing. Whatever can fail is
 * tried before anything is changed.
 */
#pragma once

#include "gateway/daemon/front_ends.h"

/*
 * `config` is the one in use. On success it is freed and replaced by the one from `path`. Logs what
 * has changed, or why nothing has.
 */
bool reload(struct front_ends *front_ends, struct config **config, const char *path);
