#include "gateway/chamber/values/image.h"

#include <stdlib.h>

#include "gateway/base/memory.h"

struct cell {
    nanos read_at;
    nanos doubted_since; /* NEVER for a word that is believed */
    uint16_t word;
    uint16_t client_word; /* `word`, or what has been written since it was read */
};

/* The cells of the model's spans, one after another. */
struct image {
    const struct model *model;
    struct cell *cells;
    size_t count;
};

/* NULL outside the map. */
static struct cell *cell_at(const struct image *image, unsigned address)
{
    struct cell *first = image->cells;
    for (size_t i = 0; i < image->model->span_count; i++) {
        struct span span = image->model->spans[i];
        if (span_holds(span, address)) {
            return first + (address - span.address);
        }
        first += span.count;
    }
    return NULL;
}

static const struct cell *known_cell_at(const struct image *image, unsigned address)
{
    const struct cell *cell = cell_at(image, address);
    return cell != NULL && cell->read_at != LONG_AGO && cell->doubted_since == NEVER ? cell : NULL;
}

struct image *image_create(const struct model *model)
{
    struct image *image = allocate(1, sizeof *image);
    image->model = model;
    for (size_t i = 0; i < model->span_count; i++) {
        image->count += model->spans[i].count;
    }
    image->cells = allocate(image->count, sizeof *image->cells);
    image_clear(image);
    return image;
}

void image_destroy(struct image *image)
{
    free(image->cells);
    free(image);
}

void image_store(struct image *image, struct range range, const uint16_t *words, nanos now)
{
    struct cell *cells = cell_at(image, range.address);
    for (size_t i = 0; i < range.count; i++) {
        cells[i] = (struct cell){now, NEVER, words[i], words[i]};
    }
}

void image_store_doubtful(struct image *image, struct range range, const uint16_t *words,
                          nanos vouched_at, nanos now)
{
    struct cell *cells = cell_at(image, range.address);
    for (unsigned i = 0; i < range.count; i++) {
        bool is_news = cells[i].read_at == LONG_AGO || cells[i].word != words[i];
        nanos since = is_news ? now : cells[i].doubted_since;
        if ((!is_news && vouched_at >= since) ||
            model_has_flag_at(image->model, range.address + i)) {
            since = NEVER;
        }
        cells[i] = (struct cell){now, since, words[i], words[i]};
    }
}

bool image_doubts(const struct image *image, struct range range)
{
    for (unsigned address = range.address; address < range_end(range); address++) {
        const struct cell *cell = cell_at(image, address);
        if (cell->read_at != LONG_AGO && cell->doubted_since != NEVER) {
            return true;
        }
    }
    return false;
}

void image_forget(struct image *image, struct range range)
{
    struct cell *cells = cell_at(image, range.address);
    for (size_t i = 0; i < range.count; i++) {
        cells[i].read_at = LONG_AGO;
    }
}

void image_clear(struct image *image)
{
    for (size_t i = 0; i < image->count; i++) {
        image->cells[i].read_at = LONG_AGO;
    }
}

bool image_get(const struct image *image, uint16_t address, uint16_t *word)
{
    const struct cell *cell = known_cell_at(image, address);
    if (cell != NULL) {
        *word = cell->word;
    }
    return cell != NULL;
}

static bool get_register(const void *image, uint16_t address, uint16_t *word)
{
    return image_get(image, address, word);
}

struct registers image_registers(const struct image *image)
{
    return (struct registers){image, get_register};
}

nanos image_read_at(const struct image *image, uint16_t address)
{
    const struct cell *cell = cell_at(image, address);
    return cell != NULL ? cell->read_at : LONG_AGO;
}

void image_acknowledge(struct image *image, uint16_t address, uint16_t word)
{
    struct cell *cell = cell_at(image, address);
    if (cell != NULL) {
        cell->client_word = word;
    }
}

bool image_copy_for_client(const struct image *image, struct range range, uint16_t *words)
{
    for (unsigned i = 0; i < range.count; i++) {
        const struct cell *cell = known_cell_at(image, range.address + i);
        if (cell == NULL) {
            return false;
        }
        words[i] = cell->client_word;
    }
    return true;
}
