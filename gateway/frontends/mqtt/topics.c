#include "gateway/frontends/mqtt/topics.h"

#include <string.h>

#include "gateway/base/memory.h"

/* Mosquitto hangs up beyond 200 levels, and each waiting command holds its topic in memory. */
enum {
    MAX_RESPONSE_TOPIC_SIZE = 200
};

char *topic_of_status(const char *prefix)
{
    return text_format("%s/status", prefix);
}

/*
 * Access rules that let a gateway publish its chambers' topics and hear their commands also let it
 * do both here. No chamber can have this name.
 */
char *topic_of_claims(const char *prefix)
{
    return topic_of_chamber(prefix, "@gateway", "cmd");
}

char *topic_of_chamber(const char *prefix, const char *chamber, const char *leaf)
{
    return text_format("%s/%s/%s", prefix, chamber, leaf);
}

char *topic_of_discovery(const char *gateway, const char *chamber)
{
    return text_format(TOPICS_OF_DISCOVERY "/device/%s/%s/config", gateway, chamber);
}

/* What lies below `levels` in `topic`: "" if nothing does, NULL if it does not start with them. */
static const char *below(const char *topic, const char *levels)
{
    size_t length = strlen(levels);
    if (strncmp(topic, levels, length) != 0) {
        return NULL;
    }
    if (topic[length] == '\0') {
        return topic + length;
    }
    return topic[length] == '/' ? topic + length + 1 : NULL;
}

bool topic_route(const char *prefix, const char *topic, struct route *route)
{
    const char *chamber = below(topic, prefix);
    const char *slash = chamber != NULL ? strchr(chamber, '/') : NULL;
    if (slash == NULL) {
        return false;
    }
    const char *path = below(slash + 1, "set");
    const char *command = below(slash + 1, "cmd");
    *route = (struct route){.chamber = chamber, .chamber_length = (size_t)(slash - chamber)};
    if (path != NULL) {
        route->kind = path[0] == '\0' ? ROUTE_SET : ROUTE_PLAIN;
        route->subject = path;
    } else {
        route->kind = ROUTE_COMMAND;
        route->subject = command;
    }
    return route->subject != NULL;
}

const char *topic_unfit_for_response(const char *prefix, struct bytes topic)
{
    /* Brokers hang up on whoever publishes to one of these. */
    if (topic.size == 0 || topic.data[0] == '$' || strcspn(topic.data, "+#") != topic.size) {
        return "it is not a topic that a client may publish on";
    }
    if (topic.size >= MAX_RESPONSE_TOPIC_SIZE) {
        return "it has 200 bytes or more";
    }
    /* Or a client could have the gateway forge a state, or send a command in its own name. */
    if (below(topic.data, prefix) != NULL || below(topic.data, TOPICS_OF_DISCOVERY) != NULL) {
        return "it is among the gateway's own topics";
    }
    return NULL;
}
