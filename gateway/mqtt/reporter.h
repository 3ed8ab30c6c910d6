/* Publishes what one chamber announces. */
#pragma once

#include <jansson.h>

#include "gateway/mqtt/orders.h"

struct reporter {
    struct chamber_observer observer;
    struct chamber *chamber;
    const char *prefix;
    struct link *link;
    struct orders *orders;
    json_t *stored_profiles;
    char *info; /* as last published, or NULL */
};

/* Borrows `chamber`, `orders` with its link, and the list of stored profiles. */
void reporter_start(struct reporter *reporter, struct chamber *chamber, struct orders *orders,
                    json_t *stored_profiles);

void reporter_publish_info_if_changed(struct reporter *reporter);

/* Overwrites what the broker may have retained from an earlier connection or an earlier run. */
void reporter_refresh(struct reporter *reporter);

/* Publishes `offline` and lets go of the chamber. */
void reporter_stop(struct reporter *reporter);
