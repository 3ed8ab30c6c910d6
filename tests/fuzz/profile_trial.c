#include "tests/fuzz/profile_trial.h"

#include <assert.h>

static void assert_same_blocks(const struct profile_format *format, const struct profile *first,
                               const struct profile *second)
{
    assert(first->step_count == second->step_count);
    for (size_t block = 0; block <= first->step_count; block++) {
        uint16_t first_words[MAX_BLOCK_WORDS] = {0};
        uint16_t second_words[MAX_BLOCK_WORDS] = {0};
        format->encode(first, block, first_words);
        format->encode(second, block, second_words);
        assert(memcmp(first_words, second_words, sizeof first_words) == 0);
    }
}

void profile_trial(struct bench *bench)
{
    if (!profile_check(&bench->profile, &bench->target, &bench->error)) {
        assert(bench->error.message[0] != '\0');
        return;
    }
    struct profile again;
    json_t *json = profile_to_json(&bench->profile, &bench->equipment);
    bool is_read = profile_from_json(&again, json, &bench->equipment, &bench->error);
    json_decref(json);
    assert(is_read && profile_check(&again, &bench->target, &bench->error));
    assert_same_blocks(&bench->format, &bench->profile, &again);
}
