#include "gateway/chamber/cargo.h"

#include <stdlib.h>
#include <string.h>

#include "drivers/profile_check.h"
#include "gateway/base/memory.h"
#include "gateway/chamber/internal.h"

static const struct profile_format *format_of(const struct chamber *chamber)
{
    return chamber->config->model->profiles;
}

static bool find_terms(const struct chamber *chamber, size_t loop, struct loop_terms *terms,
                       struct problem *problem)
{
    const struct point *setpoint = point_map_role(chamber->map, ROLE_SETPOINT, loop);
    struct value low;
    struct value high;
    chamber_range(chamber, setpoint, &low, &high);
    *terms = (struct loop_terms){.low = low.number, .high = high.number};
    return (point_decimals(setpoint, image_registers(chamber->image), &terms->decimals) &&
            low.kind == VALUE_NUMBER && high.kind == VALUE_NUMBER) ||
           problem_set(problem, PROBLEM_OFFLINE, "%s: the controller has not told its limits",
                       setpoint->path);
}

/* What the write guard would hold a set point to. `fresh`: cargo_sources() have just been read. */
static bool find_target(const struct chamber *chamber, bool fresh, struct profile_target *target,
                        struct problem *problem)
{
    const struct chamber_config *config = chamber->config;
    const struct condition *product_control = config->model->product_control_is_on;
    *target = (struct profile_target){
        .model = config->model,
        .type = config->type,
        .fitting = &config->fitting,
        .temperature_unit =
            point_map_temperature_unit(chamber->map, image_registers(chamber->image)),
        .product_control_is_on = fresh && chamber_shows(chamber, &product_control[0]) &&
                                 chamber_shows(chamber, &product_control[1]),
    };
    const struct point *clock = point_map_role(chamber->map, ROLE_CLOCK, 0);
    if (clock != NULL) {
        point_local_time(clock, image_registers(chamber->image), &target->now);
    }
    bool ok = true;
    for (size_t i = 0; ok && i < config->fitting.loop_count; i++) {
        ok = rescale_bounds_apply(chamber, i, problem) &&
             find_terms(chamber, i, &target->loops[i], problem);
    }
    return ok;
}

size_t cargo_sources(const struct chamber *chamber, uint16_t addresses[MAX_CARGO_SOURCES])
{
    const struct model *model = chamber->config->model;
    size_t count = 0;
    if (model->product_control_is_on[0].mask != 0 &&
        (chamber->map->features & FEATURE_PRODUCT_LOOP) != 0) {
        addresses[count++] = model->product_control_is_on[0].address;
    }
    for (size_t loop = 0; loop < chamber->config->fitting.loop_count; loop++) {
        count += rescale_sources(chamber, loop, addresses + count);
    }
    return count;
}

static void append_write(void *context, const struct profile_write *write)
{
    struct cargo *cargo = context;
    cargo->writes =
        must_have(reallocarray(cargo->writes, cargo->write_count + 1, sizeof *cargo->writes));
    cargo->writes[cargo->write_count++] = *write;
    cargo->blocks = write->block + 1U;
}

/* Returns its words, to be filled in. */
static uint16_t *append_block(struct cargo *cargo, const struct profile_format *format)
{
    append_write(cargo,
                 &(struct profile_write){
                     .address = (uint16_t)(format->address + cargo->blocks * format->block_words),
                     .count = format->block_words,
                     .block = (uint16_t)cargo->blocks,
                 });
    return cargo->writes[cargo->write_count - 1].words;
}

static bool takes_blocks(const struct profile_target *target, struct problem *problem)
{
    const struct model *model = target->model;
    if (model->profiles->decode == NULL) {
        return problem_set(problem, PROBLEM_UNSUPPORTED,
                           "blocks: an %s takes none; send the profile itself", model->title);
    }
    for (size_t i = 0; model->profiles->only_blocks != NULL && i < target->fitting->loop_count;
         i++) {
        if (channel_is_bounded(&target->fitting->loops[i])) {
            return problem_set(problem, PROBLEM_FORBIDDEN,
                               "%s has a configured min or max, to which the steps of an %s cannot "
                               "be held, since the order of their words is not known",
                               target->fitting->loops[i].name, model->title);
        }
    }
    return true;
}

static bool take_block(struct cargo *cargo, const struct profile_target *target,
                       const uint16_t *words, struct problem *problem)
{
    const struct profile_format *format = target->model->profiles;
    if (!format->decode(&cargo->profile, cargo->blocks, words, problem) ||
        !profile_check_block(&cargo->profile, cargo->blocks, target, problem)) {
        return false;
    }
    memcpy(append_block(cargo, format), words, format->block_words * sizeof *words);
    return true;
}

bool cargo_add_block(struct cargo *cargo, const struct chamber *chamber, const uint16_t *words,
                     struct problem *problem)
{
    struct profile_target target;
    return find_target(chamber, cargo->blocks > 0, &target, problem) &&
           takes_blocks(&target, problem) && take_block(cargo, &target, words, problem);
}

static bool pack_rows(struct cargo *cargo, const struct profile_target *target,
                      const struct load *load, struct problem *problem)
{
    const struct model *model = target->model;
    if (load->words_in_row != model->profiles->block_words) {
        return problem_set(problem, PROBLEM_INVALID,
                           "blocks: a row has %zu words, but the %s takes %u", load->words_in_row,
                           model->title, model->profiles->block_words);
    }
    bool ok = take_block(cargo, target, load->words, problem);
    if (ok && load->rows != cargo->profile.step_count + 1) {
        return problem_set(problem, PROBLEM_INVALID,
                           "blocks: the header counts %zu steps, but %zu rows follow it",
                           cargo->profile.step_count, load->rows - 1);
    }
    for (size_t row = 1; ok && row < load->rows; row++) {
        ok = take_block(cargo, target, load->words + row * load->words_in_row, problem);
    }
    return ok;
}

bool cargo_pack(struct cargo *cargo, const struct chamber *chamber, const struct load *load,
                struct problem *problem)
{
    struct profile_target target;
    if (!find_target(chamber, false, &target, problem)) {
        return false;
    }
    if (load->profile == NULL) {
        return takes_blocks(&target, problem) && pack_rows(cargo, &target, load, problem);
    }
    if (!profile_check(load->profile, &target, problem)) {
        return false;
    }
    cargo->profile = *load->profile;
    cargo->scale_changes = chamber->scale.changes;
    const struct profile_format *format = format_of(chamber);
    if (format->edit != NULL) {
        format->edit(&cargo->profile, &target, &(struct profile_sink){append_write, cargo});
        return true;
    }
    for (size_t block = 0; block <= cargo->profile.step_count; block++) {
        format->encode(&cargo->profile, block, append_block(cargo, format));
    }
    return true;
}

bool cargo_check(const struct cargo *cargo, const struct chamber *chamber, struct problem *problem)
{
    struct profile_target target;
    bool ok = rescale_is_unchanged(chamber, cargo->scale_changes, problem) &&
              find_target(chamber, true, &target, problem);
    for (size_t block = 0; ok && block < cargo->blocks; block++) {
        ok = profile_check_block(&cargo->profile, block, &target, problem);
    }
    return ok;
}

bool cargo_is_whole(const struct cargo *cargo)
{
    return cargo->blocks == cargo->profile.step_count + 1;
}

/* A controller pads a name with spaces, so those at its end do not read back. */
static bool is_same_name(const char *sent, const char *found)
{
    size_t length = strlen(found);
    return strncmp(sent, found, length) == 0 && sent[length + strspn(sent + length, " ")] == '\0';
}

bool cargo_has_arrived(const struct cargo *cargo, const struct chamber *chamber,
                       struct problem *problem)
{
    struct value name = chamber_reading(chamber, ROLE_PROFILE_NAME);
    struct value steps = chamber_reading(chamber, ROLE_PROFILE_STEPS);
    if (name.kind == VALUE_TEXT && is_same_name(cargo->profile.name, name.text) &&
        (chamber_edits_in_place(chamber) || steps.number == (double)cargo->profile.step_count)) {
        return true;
    }
    problem_set(problem, PROBLEM_NOT_APPLIED, "the controller took every block, but holds %s",
                value_spelled(&name).text);
    return steps.kind == VALUE_NUMBER &&
           problem_append(problem, " with %s steps", value_spelled(&steps).text);
}

void cargo_free(struct cargo *cargo)
{
    free(cargo->writes);
}
