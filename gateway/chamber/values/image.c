#include "gateway/chamber/values/image.h"

#include <stdlib.h>

#include "gateway/base/memory.h"

struct cell {
    nanos read_at;
    uint16_t word;
    uint16_t client_word;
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
    return cell != NULL && cell->read_at != LONG_AGO ? cell : NULL;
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
        cells[i] = (struct cell){now, words[i], words[i]};
    }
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
