/*
 * The plant owns every bus and chamber, and they may be added and removed while it runs. A front
 * end sees a chamber only as const: it follows it by subscribing, and asks for anything through
 * the plant. Loop thread only.
 */
#pragma once

#include <jansson.h>
#include <uv.h>

#include "gateway/config/gateway_config.h"
#include "gateway/plant/subscriptions.h"

struct plant;

struct plant_info {
    char name[NAME_SIZE]; /* the gateway's */
    nanos started;
    json_t *stored_profiles; /* the file names in `profile_dir`, as an array */
    nanos reloaded_at;       /* the last attempt to read the configuration again, or LONG_AGO */
    bool reload_failed;
};

struct plant_bus {
    const struct line_config *line;
    const struct bus_health *health;
};

struct chamber_info {
    const struct plant_bus *bus;
    uint64_t good_requests;
    uint64_t failed_requests;
};

/*
 * Copies the gateway's name and folders from `config`, and counts this run in the state folder. It
 * has no buses yet. Logs why if it returns NULL.
 */
struct plant *plant_create(uv_loop_t *loop, const struct config *config);

/*
 * Ends polling, and answers every request. An exchange under way gets until `deadline`. `stopped`
 * is then called from the loop. Nothing may be added or removed after this.
 */
void plant_stop(struct plant *plant, nanos deadline, void (*stopped)(void *context), void *context);

/* From `stopped` or later. */
void plant_destroy(struct plant *plant);

/* These copy the configuration. Names, unit ids and the addresses on a bus must be unique. */
struct plant_bus *plant_add_bus(struct plant *plant, const struct line_config *line);
const struct chamber *plant_add_chamber(struct plant_bus *bus, const struct chamber_config *config);

/* `config` must satisfy chamber_config_can_become(). The chamber stays online. */
void plant_change_chamber(const struct chamber *chamber, const struct chamber_config *config);
void plant_change_gap(struct plant_bus *bus, const struct line_config *line);

/* Copies `folder`, which may be NULL. */
void plant_change_profile_dir(struct plant *plant, const char *folder);

/* From now on lists its buses and chambers in the order of `config`, which has just those. */
void plant_sort(struct plant *plant, const struct config *config);

void plant_note_reload(struct plant *plant, bool succeeded);

/* Its requests and reads are answered first. */
void plant_remove_chamber(const struct chamber *chamber);

/*
 * Removes its chambers too. The port is closed after the exchange under way, or by `deadline`. A
 * bus that is added meanwhile may have the same port, so it waits for that and for a pause.
 */
void plant_remove_bus(struct plant_bus *bus, nanos deadline);

const struct plant_info *plant_info(const struct plant *plant);
const struct chamber_info *plant_chamber_info(const struct chamber *chamber);

/* These iterate from a `cursor` of 0 until NULL. A cursor stays valid while the plant changes. */
struct plant_bus *plant_next_bus(const struct plant *plant, size_t *cursor);
const struct chamber *plant_next_chamber(const struct plant *plant, size_t *cursor);

struct plant_bus *plant_find_bus(const struct plant *plant, const char *name);

/* By a name that need not be terminated. NULL if there is none. */
const struct chamber *plant_find_chamber(const struct plant *plant, const char *name,
                                         size_t length);

/* The name of a bus whose thread hangs, or NULL. */
const char *plant_hung_bus(const struct plant *plant, nanos now);

/* What the sender of a request may do. The texts complete a refusal: "<who> is <why_not>". */
struct permission {
    bool may_write;
    const char *who;
    const char *why_not;
};

/*
 * The way to a chamber for every request; see chamber_submit(). Senders that may not write are
 * refused, and only a few of those refusals become results that subscribers see.
 */
void plant_submit(const struct chamber *chamber, const struct request *request,
                  struct permission permission, nanos now);

/* See chamber_read(), chamber_catch_up() and chamber_forget_client(). */
void plant_read(const struct chamber *chamber, struct register_read *read, nanos now);
void plant_catch_up(const struct chamber *chamber, nanos now);
void plant_forget_client(struct plant *plant, const void *client, nanos now);

/* Borrows `subscriber`, which can have one subscription at a time. */
void plant_subscribe(struct plant *plant, const struct subscriber *subscriber, void *owner);
void plant_unsubscribe(struct plant *plant, const struct subscriber *subscriber);

void *plant_state(const struct chamber *chamber, const struct subscriber *subscriber);

/* Iterates over the subscribers that report their health. Returns the name of one, or NULL. */
const char *plant_next_health(const struct plant *plant, size_t *cursor,
                              struct front_end_health *health);

/* False if no subscriber of that name reports its health. */
bool plant_find_health(const struct plant *plant, const char *name,
                       struct front_end_health *health);
