/* Whether a request's writes make sense in the state that the controller's profile is in. */
#pragma once

#include "gateway/chamber/download/load_state.h"
#include "gateway/chamber/write/write.h"

enum {
    MAX_STATE_SOURCES = 4
};

/*
 * The registers to read afresh before asking state_rules_allow(). A set point needs none unless a
 * profile seems to run: should one have just begun, it merely overwrites the value.
 */
size_t state_rules_sources(const struct controller *controller, const struct write_list *list,
                           uint16_t addresses[MAX_STATE_SOURCES]);

/* By the registers as last read. */
bool state_rules_allow(const struct load_state *state, const struct sender *sender,
                       const struct write_list *list, nanos now, struct error *error);
