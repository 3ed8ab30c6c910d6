#include "gateway/mqtt_client/claim.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "gateway/base/log.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-"

static const char *const role_names[] = {
    [CLAIM_STANDING_BY] = "standby", [CLAIM_STARTING] = "starting", [CLAIM_SERVING] = "serving"};

void claim_init(struct claim *claim, const char *host, uint32_t random)
{
    *claim = (struct claim){.role = CLAIM_STARTING, .rival_heard_at = LONG_AGO};
    int length = (int)strspn(host, NAME_CHARACTERS);
    snprintf(claim->name, sizeof claim->name, "%.*s-%08" PRIx32, length < 40 ? length : 40, host,
             random);
}

const char *claim_text(const struct claim *claim, char text[CLAIM_SIZE])
{
    snprintf(text, CLAIM_SIZE, "{\"instance\":\"%s\",\"role\":\"%s\"}", claim->name,
             role_names[claim->role]);
    return text;
}

static bool parse(const char *text, char name[CLAIM_NAME_SIZE], enum claim_role *role)
{
    char role_name[16];
    if (sscanf(text, "{\"instance\":\"%63[" NAME_CHARACTERS "]\",\"role\":\"%15[a-z]", name,
               role_name) != 2) {
        return false;
    }
    for (*role = CLAIM_STANDING_BY; *role <= CLAIM_SERVING; ++*role) {
        if (strcmp(role_name, role_names[*role]) == 0) {
            return true;
        }
    }
    return false;
}

static bool has_rival(const struct claim *claim, nanos now)
{
    return now - claim->rival_heard_at < SECONDS(RIVAL_GONE_AFTER_S);
}

enum claim_outcome claim_hear(struct claim *claim, const char *text, nanos now)
{
    char name[CLAIM_NAME_SIZE];
    enum claim_role role;
    if (!parse(text, name, &role)) {
        return CLAIM_NO_RIVAL;
    }
    int order = strcmp(name, claim->name);
    if (order == 0) {
        claim->has_heard_itself = true;
        return CLAIM_NO_RIVAL;
    }
    /* A rival that first shows as standing by has had our client id, and with it a Last Will. */
    bool is_contested = role != CLAIM_STANDING_BY || !has_rival(claim, now);
    bool is_lost = role != claim->role ? role > claim->role : order < 0;
    claim->has_lost |= is_lost;
    memcpy(claim->rival, name, sizeof name);
    claim->rival_heard_at = now;
    char description[MQTT_FAULT_SIZE];
    claim_describe_rival(claim, now, description);
    log_fault(&claim->fault, now, "mqtt: %s", description);
    return is_lost ? CLAIM_LOST : is_contested ? CLAIM_WON_CONTESTED : CLAIM_WON;
}

bool claim_describe_rival(const struct claim *claim, nanos now, char text[MQTT_FAULT_SIZE])
{
    if (has_rival(claim, now)) {
        snprintf(text, MQTT_FAULT_SIZE,
                 "another gateway (%s) has the same name or prefix; %s; give each its own",
                 claim->rival,
                 claim->has_lost ? "that one takes the commands, and this one stands by"
                                 : "this one takes the commands");
    }
    return has_rival(claim, now);
}

void claim_review(struct claim *claim, nanos now)
{
    if (claim->role == CLAIM_SERVING && !has_rival(claim, now) && log_limit_end(&claim->fault)) {
        log_info("mqtt: the other gateway is gone");
    }
}
