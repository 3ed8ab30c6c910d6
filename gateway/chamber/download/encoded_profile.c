#include "gateway/chamber/download/encoded_profile.h"

#include <stdlib.h>
#include <string.h>

#include "drivers/profile_check.h"
#include "gateway/base/memory.h"
#include "gateway/chamber/values/limits.h"

static bool find_terms(const struct controller *controller, size_t loop, struct loop_terms *terms,
                       struct error *error)
{
    const struct point *setpoint = point_map_role(controller->map, ROLE_SETPOINT, loop);
    struct limits limits = limits_of_point(setpoint, controller->registers);
    *terms = (struct loop_terms){.low = limits.low.number, .high = limits.high.number};
    if (!point_decimals(setpoint, controller->registers, &terms->decimals)) {
        limits.low.kind = VALUE_NULL;
    }
    return limits_check_unit(setpoint, controller->registers, error) &&
           limits_check_known(setpoint, &limits, error);
}

/* What a profile must suit. `fresh`: encoded_profile_sources() have just been read. */
static bool find_target(const struct controller *controller, bool fresh,
                        struct profile_target *target, struct error *error)
{
    const struct chamber_config *config = controller->config;
    const struct condition *product_control = config->model->product_control_is_on;
    *target = (struct profile_target){
        .model = config->model,
        .type = config->type,
        .equipment = &config->equipment,
        .temperature_unit = point_map_temperature_unit(controller->map, controller->registers),
        .product_control_is_on = fresh && controller_shows(controller, &product_control[0]) &&
                                 controller_shows(controller, &product_control[1]),
    };
    const struct point *clock = point_map_role(controller->map, ROLE_CLOCK, 0);
    if (clock != NULL) {
        point_local_time(clock, controller->registers, &target->now);
    }
    bool ok = true;
    for (size_t i = 0; ok && i < config->equipment.loop_count; i++) {
        ok = find_terms(controller, i, &target->loops[i], error);
    }
    return ok;
}

size_t encoded_profile_sources(const struct controller *controller,
                               uint16_t addresses[MAX_PROFILE_SOURCES])
{
    const struct model *model = controller->model;
    size_t count = 0;
    if (model->product_control_is_on[0].mask != 0 &&
        (controller->map->features & FEATURE_PRODUCT_LOOP) != 0) {
        addresses[count++] = model->product_control_is_on[0].address;
    }
    for (size_t loop = 0; loop < controller->config->equipment.loop_count; loop++) {
        count += controller_scale_sources(controller, loop, addresses + count);
    }
    return count;
}

static void append_write(void *context, const struct profile_write *write)
{
    struct encoded_profile *encoded = context;
    encoded->writes =
        must_have(reallocarray(encoded->writes, encoded->write_count + 1, sizeof *encoded->writes));
    encoded->writes[encoded->write_count++] = *write;
    encoded->blocks = write->block + 1U;
}

/* Returns its words, to be filled in. */
static uint16_t *append_block(struct encoded_profile *encoded, const struct profile_format *format)
{
    append_write(encoded,
                 &(struct profile_write){
                     .address = (uint16_t)(format->address + encoded->blocks * format->block_words),
                     .count = format->block_words,
                     .block = (uint16_t)encoded->blocks,
                 });
    return encoded->writes[encoded->write_count - 1].words;
}

static bool takes_blocks(const struct profile_target *target, struct error *error)
{
    const struct model *model = target->model;
    if (model->profiles->decode == NULL) {
        return error_set(error, ERROR_UNSUPPORTED,
                         "blocks: an %s takes none; send the profile itself", model->title);
    }
    for (size_t i = 0; model->profiles->only_blocks != NULL && i < target->equipment->loop_count;
         i++) {
        if (channel_is_bounded(&target->equipment->loops[i])) {
            return error_set(error, ERROR_FORBIDDEN,
                             "%s has a configured min or max, to which the steps of an %s cannot "
                             "be held, since the order of their words is not known",
                             target->equipment->loops[i].name, model->title);
        }
    }
    return true;
}

static bool take_block(struct encoded_profile *encoded, const struct profile_target *target,
                       const uint16_t *words, struct error *error)
{
    const struct profile_format *format = target->model->profiles;
    if (!format->decode(&encoded->profile, encoded->blocks, words, error) ||
        !profile_check_block(&encoded->profile, encoded->blocks, target, error)) {
        return false;
    }
    memcpy(append_block(encoded, format), words, format->block_words * sizeof *words);
    return true;
}

bool encoded_profile_add_block(struct encoded_profile *encoded, const struct controller *controller,
                               const uint16_t *words, struct error *error)
{
    struct profile_target target;
    return find_target(controller, encoded->blocks > 0, &target, error) &&
           takes_blocks(&target, error) && take_block(encoded, &target, words, error);
}

static bool pack_rows(struct encoded_profile *encoded, const struct profile_target *target,
                      const struct load *load, struct error *error)
{
    const struct model *model = target->model;
    if (load->words_in_row != model->profiles->block_words) {
        return error_set(error, ERROR_INVALID, "blocks: a row has %zu words, but the %s takes %u",
                         load->words_in_row, model->title, model->profiles->block_words);
    }
    bool ok = take_block(encoded, target, load->words, error);
    if (ok && load->rows != encoded->profile.step_count + 1) {
        return error_set(error, ERROR_INVALID,
                         "blocks: the header counts %zu steps, but %zu rows follow it",
                         encoded->profile.step_count, load->rows - 1);
    }
    for (size_t row = 1; ok && row < load->rows; row++) {
        ok = take_block(encoded, target, load->words + row * load->words_in_row, error);
    }
    return ok;
}

bool encoded_profile_pack(struct encoded_profile *encoded, const struct controller *controller,
                          const struct load *load, struct error *error)
{
    struct profile_target target;
    if (!find_target(controller, false, &target, error)) {
        return false;
    }
    if (load->profile == NULL) {
        return takes_blocks(&target, error) && pack_rows(encoded, &target, load, error);
    }
    if (!profile_check(load->profile, &target, error)) {
        return false;
    }
    encoded->profile = *load->profile;
    encoded->scale_changes = controller->scale_changes;
    const struct profile_format *format = controller->model->profiles;
    if (format->edit != NULL) {
        format->edit(&encoded->profile, &target, &(struct profile_sink){append_write, encoded});
        return true;
    }
    for (size_t block = 0; block <= encoded->profile.step_count; block++) {
        format->encode(&encoded->profile, block, append_block(encoded, format));
    }
    return true;
}

bool encoded_profile_check(const struct encoded_profile *encoded,
                           const struct controller *controller, struct error *error)
{
    struct profile_target target;
    bool ok = controller_check_scale(controller, encoded->scale_changes, error) &&
              find_target(controller, true, &target, error);
    for (size_t block = 0; ok && block < encoded->blocks; block++) {
        ok = profile_check_block(&encoded->profile, block, &target, error);
    }
    return ok;
}

bool encoded_profile_is_whole(const struct encoded_profile *encoded)
{
    return encoded->blocks == encoded->profile.step_count + 1;
}

/* A controller pads a name with spaces, so those at its end do not read back. */
static bool is_same_name(const char *sent, const char *found)
{
    size_t length = strlen(found);
    return strncmp(sent, found, length) == 0 && sent[length + strspn(sent + length, " ")] == '\0';
}

bool encoded_profile_has_arrived(const struct encoded_profile *encoded,
                                 const struct controller *controller, struct error *error)
{
    struct value name = controller_reading(controller, ROLE_PROFILE_NAME);
    struct value steps = controller_reading(controller, ROLE_PROFILE_STEPS);
    if (name.kind == VALUE_TEXT && is_same_name(encoded->profile.name, name.text) &&
        (model_edits_in_place(controller->model) ||
         steps.number == (double)encoded->profile.step_count)) {
        return true;
    }
    error_set(error, ERROR_NOT_APPLIED, "the controller took every block, but holds %s",
              value_spelled(&name).text);
    return steps.kind == VALUE_NUMBER &&
           error_append(error, " with %s steps", value_spelled(&steps).text);
}

void encoded_profile_free(struct encoded_profile *encoded)
{
    free(encoded->writes);
}
