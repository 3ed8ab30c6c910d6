/*
 * Decides which of two gateways with the same topics takes the commands. It does no I/O.
 *
 * A gateway that connects publishes a claim, which gives its role and a name for this run of it.
 * The higher role wins, and of equal roles the name that sorts first. The winner answers with its
 * own claim. The loser stands by and repeats its claim, until no answer comes any more. Nothing is
 * retained, so a gateway that is gone has no say.
 */
#pragma once

#include "gateway/base/rate_limit.h"
#include "gateway/mqtt_client/health.h"

enum claim_role {
    CLAIM_STANDING_BY,
    CLAIM_STARTING,
    CLAIM_SERVING,
};

enum {
    CLAIM_NAME_SIZE = 64,
    CLAIM_SIZE = 128,
    RIVAL_GONE_AFTER_S = 5,
};

struct claim {
    char name[CLAIM_NAME_SIZE];
    enum claim_role role;
    bool has_heard_itself; /* on this connection, so the broker passes claims */
    bool has_lost;         /* to a rival that may still be there */
    char rival[CLAIM_NAME_SIZE];
    nanos rival_heard_at;
    struct log_limit fault;
};

enum claim_outcome {
    CLAIM_NO_RIVAL, /* it is our own claim, or none */
    CLAIM_LOST,
    CLAIM_WON,
    CLAIM_WON_CONTESTED, /* the rival may have taken commands, or published on our topics */
};

/* The name is made of `host` and `random`. */
void claim_init(struct claim *claim, const char *host, uint32_t random);

const char *claim_text(const struct claim *claim, char text[CLAIM_SIZE]);

/* Takes a payload from the claims' topic, and logs a rival. */
enum claim_outcome claim_hear(struct claim *claim, const char *text, nanos now);

/* Returns whether there is a rival, and if so says which gateway takes the commands. */
bool claim_describe_rival(const struct claim *claim, nanos now, char text[MQTT_FAULT_SIZE]);

/* Call about once a second, so that a rival's end is logged. */
void claim_review(struct claim *claim, nanos now);
