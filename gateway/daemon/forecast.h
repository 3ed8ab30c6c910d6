/* Predicts a bus's live refresh by running the real scheduler on a virtual clock. */
#pragma once

#include "gateway/config/config.h"

/* Writes each chamber's mean time between live reads to `intervals`, with all of them answering. */
void forecast_refresh(const struct bus_config *bus, nanos *intervals);
