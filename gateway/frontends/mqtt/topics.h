/* The layout of the topics under the gateway's prefix. free() every string that is returned. */
#pragma once

#include "gateway/mqtt_client/message.h"

#define TOPICS_OF_DISCOVERY "homeassistant"
#define TOPIC_OF_HOME_ASSISTANT TOPICS_OF_DISCOVERY "/status"

enum route_kind {
    ROUTE_SET,     /* <chamber>/set */
    ROUTE_PLAIN,   /* <chamber>/set/<path> */
    ROUTE_COMMAND, /* <chamber>/cmd/<command> */
};

/* Points into the topic. */
struct route {
    enum route_kind kind;
    const char *chamber; /* not terminated */
    size_t chamber_length;
    const char *subject; /* the path or the command */
};

char *topic_of_status(const char *prefix);
char *topic_of_claims(const char *prefix);
char *topic_of_chamber(const char *prefix, const char *chamber, const char *leaf);
char *topic_of_discovery(const char *gateway, const char *chamber);

/* False if `topic` is not a command's. */
bool topic_route(const char *prefix, const char *topic, struct route *route);

/* Why an answer cannot go to `topic`, or NULL if it can. Not to be freed. */
const char *topic_unfit_for_response(const char *prefix, struct bytes topic);
