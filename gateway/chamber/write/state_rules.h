/* Whether a command makes sense in the state that the profile is in. Private to chamber/. */
#pragma once

#include "gateway/chamber/write/write_job.h"

enum {
    MAX_STATE_SOURCES = 4
};

/*
 * The registers to read afresh before asking state_rules_allow(). A set point needs none unless a
 * profile seems to run: should one have just begun, it merely overwrites the value.
 */
size_t state_rules_sources(const struct write_job *write_job,
                           uint16_t addresses[MAX_STATE_SOURCES]);

/* By the registers as last read. Fills in command->error. */
bool state_rules_allow(struct write_job *write_job, nanos now);
