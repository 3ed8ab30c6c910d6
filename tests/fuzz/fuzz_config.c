/* A configuration file. One that is accepted must make chambers; one that is not must say why. */
#include "gateway/base/memory.h"
#include "gateway/base/text_file.h"
#include "gateway/bus/schedule/scheduler.h"
#include "gateway/chamber/chamber.h"
#include "gateway/config/config.h"
#include "tests/fuzz/fuzz.h"

#define CONFIG_PATH "chamberd.json"

static const uint8_t *input;
static size_t input_size;

/* The linker puts this in place of text_file_read(), so that no input can have a file opened. */
char *read_from_memory(const char *path, size_t limit,
                       struct text_error *error) __asm__("__wrap_text_file_read");

char *read_from_memory(const char *path, size_t limit, struct text_error *error)
{
    return strcmp(path, CONFIG_PATH) == 0 ? text_decode(input, input_size, limit, error)
                                          : text_format("password");
}

static void start_and_stop(const struct bus_config *bus)
{
    struct scheduler *scheduler = scheduler_create(&bus->line, NULL, NULL);
    struct chamber **chambers = allocate(bus->chamber_count, sizeof(struct chamber *));
    for (size_t i = 0; i < bus->chamber_count; i++) {
        assert(bus->chambers[i].address != 0);
        chambers[i] = chamber_create(&bus->chambers[i], scheduler, (struct chamber_past){0}, 0);
    }
    scheduler_stop(scheduler, 0);
    for (size_t i = 0; i < bus->chamber_count; i++) {
        chamber_destroy(chambers[i], 0);
    }
    free(chambers);
    scheduler_destroy(scheduler);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    input = data;
    input_size = size;
    char *said = NULL;
    size_t said_size = 0;
    FILE *report = must_have(open_memstream(&said, &said_size));
    struct config *config = config_load(CONFIG_PATH, report);
    fclose(report);
    free(said);

    assert(config != NULL || said_size > 0);
    for (size_t i = 0; config != NULL && i < config->bus_count; i++) {
        start_and_stop(&config->buses[i]);
    }
    config_free(config);
    return 0;
}
