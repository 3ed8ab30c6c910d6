#include "gateway/profile/forms.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/text_file.h"
#include "gateway/profile/controller_file.h"

bool profile_text_is_json(const char *text)
{
    return strchr(text, '{') != NULL || text[strspn(text, " \t\n")] == '[';
}

bool profile_from_text(struct profile *profile, const char *text, const struct fitting *fitting,
                       struct problem *problem)
{
    if (!profile_text_is_json(text)) {
        return controller_file_read(profile, text, problem);
    }
    json_t *json = profile_json_parse(text, problem);
    bool is_read = json != NULL && profile_from_json(profile, json, fitting, problem);
    json_decref(json);
    return is_read;
}

bool profile_from_bytes(struct profile *profile, const void *bytes, size_t size,
                        const struct fitting *fitting, struct problem *problem)
{
    struct text_error error;
    char *text = text_decode(bytes, size, PROFILE_MAX_BYTES, &error);
    if (text == NULL) {
        return problem_set(problem, PROBLEM_INVALID, "the profile %s", error.message);
    }
    bool is_read = profile_from_text(profile, text, fitting, problem);
    free(text);
    return is_read;
}
