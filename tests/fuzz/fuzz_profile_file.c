/* The controller's own profile file, in any encoding. */
#include "gateway/base/text_file.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/profile_trial.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct text_error error;
    char *text = text_decode(data, size, PROFILE_MAX_BYTES, &error);
    if (text == NULL || profile_text_is_json(text)) {
        free(text);
        return 0;
    }
    struct bench bench;
    bench_init(&bench);
    if (profile_from_text(&bench.profile, text, &bench.equipment, &bench.error)) {
        profile_trial(&bench);
    } else {
        assert(bench.error.message[0] != '\0');
    }
    free(text);
    return 0;
}
