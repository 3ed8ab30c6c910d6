#include "gateway/daemon/front_ends.h"

#include "gateway/base/log.h"
#include "gateway/frontends/http/server.h"
#include "gateway/frontends/modbus/server.h"
#include "gateway/frontends/mqtt/mqtt.h"

/* Ports come first: a second gateway that cannot bind them must not touch the first's topics. */
static const struct {
    const char *key;
    const struct front_end *front_end;
} table[FRONT_END_COUNT] = {
    {"modbus_tcp", &modbus_front_end},
    {"http", &http_front_end},
    {"mqtt", &mqtt_front_end},
};

static void stop(struct front_ends *self, size_t at)
{
    if (self->running[at] != NULL) {
        table[at].front_end->stop(self->running[at]);
        self->running[at] = NULL;
    }
}

static bool prepare(struct front_ends *self, size_t at, const struct config *config)
{
    const struct front_end *front_end = table[at].front_end;
    self->is_new[at] = self->running[at] == NULL && front_end->is_on(config);
    if (self->is_new[at]) {
        self->running[at] = front_end->start(self->loop, self->plant, config);
        return self->running[at] != NULL;
    }
    return !front_end->is_on(config) || front_end->prepare(self->running[at], config);
}

bool front_ends_prepare(struct front_ends *self, const struct config *config)
{
    size_t ready = 0;
    while (ready < FRONT_END_COUNT && prepare(self, ready, config)) {
        ready++;
    }
    if (ready == FRONT_END_COUNT) {
        return true;
    }
    while (ready-- > 0) {
        const struct front_end *front_end = table[ready].front_end;
        if (self->is_new[ready]) {
            stop(self, ready);
        } else if (front_end->is_on(config) && front_end->cancel != NULL) {
            front_end->cancel(self->running[ready]);
        }
    }
    return false;
}

void front_ends_commit(struct front_ends *self, const struct config *config)
{
    for (size_t at = 0; at < FRONT_END_COUNT; at++) {
        if (self->is_new[at]) {
            log_info("reload: %s is turned on", table[at].key);
        }
        if (table[at].front_end->is_on(config)) {
            table[at].front_end->commit(self->running[at], config);
        } else if (self->running[at] != NULL) {
            log_info("reload: %s is turned off", table[at].key);
            stop(self, at);
        }
    }
}

void front_ends_stop(struct front_ends *self)
{
    for (size_t at = 0; at < FRONT_END_COUNT; at++) {
        stop(self, at);
    }
}
