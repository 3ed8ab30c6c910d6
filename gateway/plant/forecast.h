/* Predicts a bus's live refresh by running the real scheduler on a virtual clock. */
#pragma once

#include "gateway/chamber/chamber.h"
#include "gateway/config/gateway_config.h"

/* Writes each chamber's mean time between live reads to `intervals`, with all of them answering. */
void forecast_refresh(const struct bus_config *bus, nanos *intervals);

/* Gives all the chambers of a line their chamber_expect_refresh(), from a shorter simulation. */
void forecast_set_stale_ages(const struct line_config *line, struct chamber *const *chambers,
                             size_t count, nanos now);
