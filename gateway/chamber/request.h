/*
 * Requests: everything that can end in a write. Each gets exactly one result, through the
 * observers' on_result, perhaps before the call returns. Arguments are borrowed for the call.
 */
#pragma once

#include "gateway/chamber/chamber.h"

enum {
    SOURCE_SIZE = 64
};

/* The two commands that are the gateway's own, on every model. */
#define COMMAND_LOAD "profile/load"
#define COMMAND_CANCEL "profile/cancel"

#define REQUEST_DEFAULT_TIMEOUT SECONDS(10)

struct request {
    char source[SOURCE_SIZE]; /* who gave it: "mqtt", "modbus-tcp 192.0.2.7" */
    const void *client;       /* clients take turns, and each one's requests keep their sequence */
    nanos deadline;           /* dropped as `expired` if it has not begun to write by then */
    /* For a command with an id: equal for equal id and arguments, else NULL. Not kept in a result.
     */
    const char *dedup_key;
    void *context; /* the client's own, handed back in the result */
    /*
     * May be NULL. Called once, no later than the result: with NULL when the controller has
     * acknowledged the last write, or with the reason why it will not. Must not call into the
     * chamber. The context is not used by the chamber afterwards.
     */
    void (*on_ack)(void *context, const struct error *error);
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

enum write_status {
    WRITE_DONE,         /* read back or, where there is nothing to read, acknowledged */
    WRITE_ACKNOWLEDGED, /* and not confirmed */
    WRITE_IGNORED,      /* acknowledged, and seen to have no effect */
    WRITE_IN_DOUBT,
    WRITE_REFUSED,
};

struct written {
    const char *path;
    struct value before; /* as last read; VALUE_NULL for an action */
    struct value value;
    enum write_status status;
};

/* Valid during the callback. */
struct result {
    const struct request *request;
    const char *command;          /* "set", or the command */
    const struct error *error;    /* NULL on success */
    const struct written *values; /* what the controller acknowledged or was seen to hold */
    size_t value_count;
    size_t failed_count; /* that follow those in `values`: sent, and not known to hold */
    bool repeated;       /* not run: this is the outcome of the same order given before */
};

void request_set(struct chamber *chamber, const struct request *request,
                 const struct assignment *assignments, size_t count, nanos now);

void request_command(struct chamber *chamber, const struct request *request, const char *command,
                     const struct assignment *arguments, size_t count, nanos now);

/* A profile, or else rows of raw words with the header first. */
struct load {
    const struct profile *profile;
    const uint16_t *words;
    size_t rows;
    size_t words_in_row;
};

/* COMMAND_LOAD, with the arguments `start` and `step`. */
void request_load(struct chamber *chamber, const struct request *request, const struct load *load,
                  const struct assignment *arguments, size_t count, nanos now);

/*
 * Checked whole, then written one by one in the order given. In the profile area it is one block
 * of a transfer, which belongs to that client until it ends.
 */
void request_write(struct chamber *chamber, const struct request *request,
                   const struct register_write *writes, size_t count, nanos now);

/* Call before a `client` can come to mean another. Ends a transfer that it left unfinished. */
void request_forget_client(struct chamber *chamber, const void *client, nanos now);

/* For a request that its front end could not translate, or may not pass on. */
void request_refuse(struct chamber *chamber, const struct request *request, const char *command,
                    const struct error *error);
