/* Tells the models apart by what their registers hold. The caller does the reading. */
#pragma once

#include "drivers/codec.h"

enum likeness {
    LIKENESS_UNTOLD, /* the registers that would tell are not known */
    LIKENESS_BLANK,  /* all zeros or ones, as from another device, or from this one while offline */
    LIKENESS_DIFFERS,
    LIKENESS_FITS,
};

/*
 * Whether polled registers look like the model's. It is more lenient than recognise(), and does not
 * tell the EZT-570i from the EZT-570S, which share their map.
 */
enum likeness model_likeness(const struct model *model, struct registers registers);

/* read() gives false if the controller did not give those registers. */
struct probe {
    void *context;
    bool (*read)(void *context, uint16_t address, uint16_t count, uint16_t *words);
};

struct sighted_input {
    int16_t value; /* as in its register */
    int decimals;  /* -1 if no register tells */
    bool is_temperature;
};

/* What the registers show. Anything that is left at zero, they do not. */
struct sighting {
    const char *evidence; /* why it is taken for this model */
    const char *doubt;    /* what may be wrong with the inputs, or NULL */
    struct sighted_input loops[MAX_LOOPS];
    size_t loop_count;
    struct sighted_input monitors[MAX_MONITORS];
    size_t monitor_count;
    char temperature_unit;
};

/*
 * Whether the controller could be that model; several may fit. It reads only what the model has,
 * and models with the same line settings begin with the same read. So no controller is asked for
 * a register that it lacks unless it is on another model's settings.
 */
bool recognise(const struct model *model, struct probe probe, struct sighting *sighting);
