#include "drivers/simulator/faults.h"

#include <limits.h>
#include <string.h>

enum {
    LONGEST_DELAY_MS = 600000
};

static const struct kind {
    const char *name;
    enum sim_fault_kind kind;
    int function; /* the only one that it applies to */
    const char *arguments[2];
    long low;
    long high;
} kinds[] = {
    {"late", SIM_FAULT_LATE, .arguments = {"the delay in ms"}, 1, LONGEST_DELAY_MS},
    {"corrupt", .kind = SIM_FAULT_CORRUPT},
    {"drop", .kind = SIM_FAULT_DROP},
    {"lose", .kind = SIM_FAULT_LOSE},
    {"exception", SIM_FAULT_EXCEPTION, .arguments = {"the exception code"}, 1, UINT8_MAX},
    {"byte_before", .kind = SIM_FAULT_BYTE_BEFORE},
    {"byte_after", .kind = SIM_FAULT_BYTE_AFTER},
    {"frame_before", .kind = SIM_FAULT_FRAME_BEFORE},
    {"frame_after", .kind = SIM_FAULT_FRAME_AFTER},
    {"fill", SIM_FAULT_FILL, SIM_READ, {"the word"}, INT16_MIN, INT16_MAX},
    {"apply_late", SIM_FAULT_APPLY_LATE, SIM_WRITE, {"the delay in ms"}, 1, LONGEST_DELAY_MS},
    {"clamp", SIM_FAULT_CLAMP, SIM_WRITE, {"the low end", "the high end"}, INT16_MIN, INT16_MAX},
    {"ignore", SIM_FAULT_IGNORE, .function = SIM_WRITE},
};

static bool parse_count(struct sim_fault *fault, char *value, struct sim_text *error)
{
    if (value != NULL && strcmp(value, "all") == 0) {
        fault->count = LONG_MAX;
        return true;
    }
    return sim_parse_number(value, "count", 1, INT_MAX, &fault->count, error);
}

static bool parse_skip(struct sim_fault *fault, char *value, struct sim_text *error)
{
    return sim_parse_number(value, "skip", 0, INT_MAX, &fault->skip, error);
}

static bool parse_function(struct sim_fault *fault, char *value, struct sim_text *error)
{
    return sim_parse_number(value, "function", 1, INT8_MAX, &fault->function, error);
}

static bool parse_registers(struct sim_fault *fault, char *value, struct sim_text *error)
{
    const char *first = strsep(&value, "-");
    const char *last = value != NULL ? value : first;
    return sim_parse_number(first, "register", 0, UINT16_MAX, &fault->first_register, error) &&
           sim_parse_number(last, "the last register", fault->first_register, UINT16_MAX,
                            &fault->last_register, error);
}

static const struct filter {
    const char *name;
    bool (*parse)(struct sim_fault *fault, char *value, struct sim_text *error);
} filters[] = {
    {"count", parse_count},
    {"skip", parse_skip},
    {"function", parse_function},
    {"register", parse_registers},
};

static bool parse_filters(struct sim_fault *fault, char *words, struct sim_text *error)
{
    for (char *word = sim_next_word(&words); word != NULL; word = sim_next_word(&words)) {
        const struct filter *filter = SIM_CHOOSE(strsep(&word, "="), "filter", filters, error);
        if (filter == NULL || !filter->parse(fault, word, error)) {
            return false;
        }
    }
    return true;
}

static bool parse_arguments(struct sim_fault *fault, const struct kind *kind, char **words,
                            struct sim_text *error)
{
    long low = kind->low;
    for (size_t i = 0; i < SIM_COUNT(kind->arguments) && kind->arguments[i] != NULL; i++) {
        if (!sim_parse_number(sim_next_word(words), kind->arguments[i], low, kind->high,
                              &fault->arguments[i], error)) {
            return false;
        }
        low = fault->arguments[i];
    }
    return true;
}

bool sim_faults_add(struct sim_faults *faults, char *words, struct sim_text *error)
{
    const struct kind *kind = SIM_CHOOSE(sim_next_word(&words), "fault", kinds, error);
    if (kind == NULL) {
        return false;
    }
    struct sim_fault fault = {.kind = kind->kind,
                              .name = kind->name,
                              .function = kind->function,
                              .last_register = UINT16_MAX,
                              .count = 1};
    if (!parse_arguments(&fault, kind, &words, error) || !parse_filters(&fault, words, error)) {
        return false;
    }
    if (kind->function != 0 && fault.function != kind->function) {
        return sim_fail(error, "%s applies only to function %d", kind->name, kind->function);
    }
    if (faults->count == SIM_COUNT(faults->waiting)) {
        return sim_fail(error, "%zu faults are waiting already", faults->count);
    }
    faults->waiting[faults->count++] = fault;
    return true;
}

static bool matches(const struct sim_fault *fault, const struct sim_request *request)
{
    long last = request->first + (request->count > 0 ? request->count - 1 : 0);
    return (fault->function == 0 || fault->function == request->function) &&
           request->first <= fault->last_register && last >= fault->first_register;
}

struct sim_fault sim_faults_take(struct sim_faults *faults, const struct sim_request *request)
{
    for (size_t i = 0; i < faults->count; i++) {
        struct sim_fault *fault = &faults->waiting[i];
        if (!matches(fault, request)) {
            continue;
        }
        if (fault->skip > 0) {
            fault->skip--;
            continue;
        }
        struct sim_fault taken = *fault;
        if (--fault->count == 0) {
            faults->count--;
            memmove(fault, fault + 1, (faults->count - i) * sizeof *fault);
        }
        return taken;
    }
    return (struct sim_fault){.kind = SIM_NO_FAULT};
}

static struct sim_frame noise_of(enum sim_fault_kind kind, const struct sim_request *request)
{
    if (kind == SIM_FAULT_BYTE_BEFORE || kind == SIM_FAULT_BYTE_AFTER) {
        return (struct sim_frame){{0xFF}, 1};
    }
    const uint16_t value = 0x5555;
    uint8_t other_unit = request->address == 247 ? 246 : 247;
    return sim_frame_of_values(other_unit, &value, 1);
}

bool sim_fault_mangle(const struct sim_fault *fault, const struct sim_request *request,
                      struct sim_frame *reply)
{
    struct sim_frame noise = noise_of(fault->kind, request);
    switch (fault->kind) {
    case SIM_FAULT_CORRUPT:
        reply->bytes[reply->length - 3] ^= 0x40; /* the last byte before the CRC */
        return false;
    case SIM_FAULT_DROP:
        reply->length = 0;
        return false;
    case SIM_FAULT_BYTE_BEFORE:
    case SIM_FAULT_FRAME_BEFORE:
        sim_frame_append(&noise, reply);
        *reply = noise;
        return true;
    case SIM_FAULT_BYTE_AFTER:
    case SIM_FAULT_FRAME_AFTER:
        sim_frame_append(reply, &noise);
        return true;
    default:
        return false;
    }
}
