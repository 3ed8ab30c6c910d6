/* Receiving a profile block by block. The pacing and the rules are the same for every model that
 * does so; the layout differs. */
#pragma once

#include "drivers/simulator/core.h"
#include "drivers/simulator/text.h"

enum {
    SIM_MOST_STEPS = 99,
    SIM_LONGEST_BLOCK = 15,
};

/* The header, then the steps under their own numbers. */
struct sim_profile {
    uint16_t blocks[1 + SIM_MOST_STEPS][SIM_LONGEST_BLOCK];
};

/* `self` is the model's state. A check that fails refuses in the verdict. */
struct sim_block_format {
    int header_register;
    int block_words;
    int most_steps;
    /* Where the header has these, and where they show once it is stored. */
    int step_count_word;
    int step_count_register;
    int name_word;
    int name_register;
    int name_words;
    bool (*is_running)(const void *self);
    /* Checks the words that are the model's own. NULL if their meaning is not known. */
    bool (*check_block)(const void *self, const struct sim_request *block, int step_count,
                        struct sim_verdict *verdict);
};

enum sim_transfer_state {
    SIM_NO_TRANSFER,
    SIM_RECEIVING,
    SIM_SPOILED,   /* by an error that the master has seen */
    SIM_FORGOTTEN, /* for a reason that the master cannot know */
};

/* Starts zeroed but for `format` and `core`. */
struct sim_transfer {
    const struct sim_block_format *format;
    struct sim_core *core;
    enum sim_transfer_state state;
    struct sim_profile buffer;
    int received;
    sim_time last_block;
    sim_time last_acknowledgement;
    bool interrupted; /* the model sets this at every other write */
};

/* Takes any function 16. */
void sim_transfer_receive(struct sim_transfer *transfer, const struct sim_request *block,
                          struct sim_verdict *verdict);

/* The master has seen this request fail. If it was a block, the transfer must begin again. */
void sim_transfer_miss(struct sim_transfer *transfer, const struct sim_request *request);

/* Loses a transfer that is under way or being stored. */
void sim_transfer_lose_power(struct sim_transfer *transfer);

/* Replaces the profile, and shows its name and length, if one is due. Returns whether it did. */
bool sim_transfer_install(struct sim_transfer *transfer, struct sim_profile *profile);

/* Refuses a block for one of its words, unless `valid`. */
bool sim_block_require(bool valid, const struct sim_request *block, int word, const char *what,
                       struct sim_verdict *verdict);

/* As JSON rows of signed words, header first. */
void sim_profile_describe(const struct sim_profile *profile, const struct sim_block_format *format,
                          struct sim_text *text);
