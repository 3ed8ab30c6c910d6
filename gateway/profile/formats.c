#include "gateway/profile/formats.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/text_file.h"
#include "gateway/profile/controller_file.h"

bool profile_text_is_json(const char *text)
{
    return strchr(text, '{') != NULL || text[strspn(text, " \t\n")] == '[';
}

bool profile_from_text(struct profile *profile, const char *text, const struct equipment *equipment,
                       struct error *error)
{
    if (!profile_text_is_json(text)) {
        return controller_file_read(profile, text, error);
    }
    json_t *json = profile_json_parse(text, error);
    bool is_read = json != NULL && profile_from_json(profile, json, equipment, error);
    json_decref(json);
    return is_read;
}

bool profile_from_bytes(struct profile *profile, const void *bytes, size_t size,
                        const struct equipment *equipment, struct error *error)
{
    struct text_error text_error;
    char *text = text_decode(bytes, size, PROFILE_MAX_BYTES, &text_error);
    if (text == NULL) {
        return error_set(error, ERROR_INVALID, "the profile %s", text_error.message);
    }
    bool is_read = profile_from_text(profile, text, equipment, error);
    free(text);
    return is_read;
}
