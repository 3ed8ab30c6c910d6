/*
 * A request is anything that a client can ask for that may end in a write. It goes down once, and
 * gets exactly one result, perhaps before the call that gave it returns.
 */
#pragma once

#include "drivers/profile.h"
#include "gateway/base/instant.h"

enum {
    SOURCE_SIZE = 64
};

/* The two commands that are the gateway's own, on every model that takes profiles. */
#define COMMAND_LOAD "profile/load"
#define COMMAND_CANCEL "profile/cancel"

#define REQUEST_DEFAULT_TIMEOUT SECONDS(10)

/* Who asks. */
struct sender {
    char source[SOURCE_SIZE]; /* for people to read: "mqtt", "modbus-tcp 192.0.2.7" */
    const void *client;       /* clients take turns, and each one's requests keep their order */
};

/* A point's path, or an argument's name, with its value. */
struct assignment {
    const char *name;
    struct value value;
};

/* Gives the bits in `mask` the values that they have in `word`, and keeps the others. */
struct register_write {
    uint16_t address;
    uint16_t mask;
    uint16_t word;
};

/* A profile, the name of a stored one, or else rows of raw words with the header first. */
struct load {
    const struct profile *profile;
    const uint16_t *words;
    size_t rows;
    size_t words_in_row;
    const char *stored; /* the plant reads the file, and gives the chamber the profile */
};

enum write_status {
    WRITE_NOT_SENT,     /* never in a result */
    WRITE_IN_DOUBT,     /* sent, with no valid reply */
    WRITE_ACKNOWLEDGED, /* and not confirmed */
    WRITE_DONE,         /* read back or, where there is nothing to read, acknowledged */
    WRITE_IGNORED,      /* acknowledged, and seen to have no effect */
    WRITE_REFUSED,      /* with an exception */
};

struct written {
    const char *path;
    struct value before; /* as last read; VALUE_NULL for an action */
    struct value value;
    enum write_status status;
};

/* Valid during the callback. */
struct result {
    const struct sender *sender;
    const char *id;               /* the request's */
    const char *command;          /* "set", or the command */
    const struct error *error;    /* NULL on success */
    const struct written *values; /* what the controller acknowledged or was seen to hold */
    size_t value_count;
    size_t failed_count; /* that follow those in `values`: sent, and not known to hold */
    bool repeated;       /* not run: this is the outcome of the same request given before */
};

enum request_kind {
    REQUEST_SET,     /* `assignments` are points and their new values */
    REQUEST_COMMAND, /* `command`, with `assignments` as its arguments */
    REQUEST_LOAD,    /* `load`, with the arguments `start` and `step` in `assignments` */
    /*
     * `writes`, checked whole and then written in the order given. In the profile area they are one
     * block of a transfer, which belongs to that client until it ends.
     */
    REQUEST_REGISTERS,
};

enum reply_time {
    REPLY_WHEN_CONFIRMED,    /* with the whole result, just before the observers get it */
    REPLY_WHEN_ACKNOWLEDGED, /* once the controller has acknowledged the last write, if sooner */
};

/* The way back to the client. */
struct reply {
    /* Called exactly once, unless it is NULL. It must not call into the chamber. */
    void (*send)(void *context, const struct result *result);
    void *context;
    enum reply_time time;
};

/* All that it points to is borrowed for the call. */
struct request {
    struct sender sender;
    nanos deadline; /* it is dropped as `expired` if it has not begun to write by then */
    struct reply reply;
    const char *id;        /* the client's name for it, as JSON text; or NULL */
    const char *dedup_key; /* equal for requests with equal id and arguments; NULL without an id */

    enum request_kind kind;
    const char *command;
    const struct load *load;
    const struct assignment *assignments;
    const struct register_write *writes;
    size_t count; /* of `assignments` or `writes` */
    /* If not NULL, the request could not be read or is not allowed, and this is its result. */
    const struct error *refusal;
    /* How long it may have been on its way. It expires if the process stood still in that time. */
    nanos unseen_for;
};

enum {
    MAX_CLIENT_READ = 125
};

/* A client's read of raw registers. The client owns it and keeps it alive until done(). */
struct register_read {
    uint16_t address;
    uint16_t count;
    uint16_t words[MAX_CLIENT_READ];
    /* `error` is NULL if `words` is filled in. Must not call into the chamber. */
    void (*done)(struct register_read *read, const struct error *error);
    struct register_read *next; /* the chamber's, while it waits */
};
