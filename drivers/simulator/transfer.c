#include "drivers/simulator/transfer.h"

#include <string.h>

#define BLOCK_PAUSE SIM_SECOND
#define BUFFER_TIMEOUT (15 * SIM_SECOND)
#define RETRY_PAUSE (20 * SIM_SECOND)

static bool is_block(const struct sim_block_format *format, const struct sim_request *request)
{
    int offset = request->first - format->header_register;
    return request->function == SIM_WRITE_BLOCK && offset >= 0 &&
           offset < (1 + format->most_steps) * format->block_words;
}

static bool is_unfinished(const struct sim_transfer *transfer)
{
    return transfer->state == SIM_RECEIVING || transfer->state == SIM_SPOILED;
}

static int step_count(const struct sim_transfer *transfer)
{
    return transfer->buffer.blocks[0][transfer->format->step_count_word];
}

void sim_transfer_miss(struct sim_transfer *transfer, const struct sim_request *request)
{
    if (is_block(transfer->format, request)) {
        transfer->state = SIM_SPOILED;
        transfer->last_block = request->earliest;
    }
}

void sim_transfer_lose_power(struct sim_transfer *transfer)
{
    transfer->core->storing = false;
    if (transfer->state == SIM_RECEIVING) {
        transfer->state = SIM_FORGOTTEN;
    }
}

bool sim_block_require(bool valid, const struct sim_request *block, int word, const char *what,
                       struct sim_verdict *verdict)
{
    return valid || sim_refuse(verdict, SIM_OUT_OF_RANGE, "register %d holds %d: %s",
                               block->first + word, (int16_t)block->values[word], what);
}

static bool is_printable(int character)
{
    return character >= ' ' && character <= '~';
}

static bool check_header(const struct sim_block_format *format, const struct sim_request *header,
                         struct sim_verdict *verdict)
{
    int steps = header->values[format->step_count_word];
    if (steps < 1 || steps > format->most_steps) {
        return sim_refuse(verdict, SIM_OUT_OF_RANGE, "a profile has 1 to %d steps, not %d",
                          format->most_steps, steps);
    }
    bool valid = true;
    for (int i = 0; valid && i < format->name_words; i++) {
        uint16_t pair = header->values[format->name_word + i];
        valid = sim_block_require(is_printable(pair >> 8) && is_printable(pair & 0xFF), header,
                                  format->name_word + i, "a name is printable ASCII", verdict);
    }
    return valid;
}

static bool check_own_words(const struct sim_transfer *transfer, const struct sim_request *block,
                            struct sim_verdict *verdict)
{
    return transfer->format->check_block == NULL ||
           transfer->format->check_block(transfer->core, block, step_count(transfer), verdict);
}

static bool check_retry_pause(const struct sim_transfer *transfer, const struct sim_request *header,
                              struct sim_verdict *verdict)
{
    sim_time pause = header->seen - transfer->last_block;
    if (!is_unfinished(transfer) || pause >= RETRY_PAUSE) {
        return true;
    }
    sim_refuse(verdict, SIM_HEADER_TOO_SOON,
               "a header %.1f s after an unfinished transfer; 20 s are needed", sim_seconds(pause));
    if (pause < BUFFER_TIMEOUT && !transfer->core->lenient) {
        return false;
    }
    verdict->exception = SIM_NO_EXCEPTION;
    return true;
}

static bool admit_header(struct sim_transfer *transfer, const struct sim_request *header,
                         struct sim_verdict *verdict)
{
    if (transfer->format->is_running(transfer->core)) {
        sim_core_refuse_load(transfer->core, header, verdict);
        return false;
    }
    if (!check_retry_pause(transfer, header, verdict) ||
        !check_header(transfer->format, header, verdict) ||
        !check_own_words(transfer, header, verdict)) {
        return false;
    }
    *transfer = (struct sim_transfer){
        .format = transfer->format, .core = transfer->core, .state = SIM_RECEIVING};
    return true;
}

static bool admit_step(const struct sim_transfer *transfer, const struct sim_request *block,
                       int step, struct sim_verdict *verdict)
{
    sim_time pause = block->seen - transfer->last_acknowledgement;
    if (transfer->state == SIM_SPOILED) {
        return sim_refuse(verdict, SIM_BLOCK_ORDER,
                          "step %d after an error; the transfer must begin again", step);
    }
    if (transfer->state != SIM_RECEIVING) {
        return sim_refuse(verdict, SIM_BLOCK_ORDER, "step %d without a header", step);
    }
    if (block->earliest - transfer->last_acknowledgement >= BUFFER_TIMEOUT) {
        return sim_refuse(verdict, SIM_BLOCK_ORDER, "step %d after the buffer's 15 s ran out",
                          step);
    }
    if (step != transfer->received) {
        return sim_refuse(verdict, SIM_BLOCK_ORDER, "step %d when step %d is due", step,
                          transfer->received);
    }
    if (pause < BLOCK_PAUSE) {
        sim_refuse(verdict, SIM_BLOCK_TOO_SOON,
                   "step %d came %.3f s after the last block's reply; 1 s is needed", step,
                   sim_seconds(pause));
        if (!transfer->core->lenient) {
            return false;
        }
        verdict->exception = SIM_NO_EXCEPTION;
    }
    return check_own_words(transfer, block, verdict);
}

static bool admit(struct sim_transfer *transfer, const struct sim_request *block,
                  struct sim_verdict *verdict)
{
    int words = transfer->format->block_words;
    int offset = block->first - transfer->format->header_register;
    if (transfer->state == SIM_FORGOTTEN && offset != 0) {
        verdict->exception = SIM_ILLEGAL_ADDRESS;
        return false;
    }
    if (block->count != words || offset % words != 0) {
        return sim_refuse(verdict, SIM_BLOCK_ORDER, "%u registers from %u are not one whole block",
                          block->count, block->first);
    }
    return offset == 0 ? admit_header(transfer, block, verdict)
                       : admit_step(transfer, block, offset / words, verdict);
}

static void take(struct sim_transfer *transfer, const struct sim_request *block,
                 struct sim_verdict *verdict)
{
    /* Only now is it plain that the master had not given the transfer up when it wrote. */
    if (transfer->interrupted) {
        sim_blame(verdict, SIM_WRITE_IN_TRANSFER, "another write came before step %d",
                  transfer->received);
        transfer->interrupted = false;
    }
    memcpy(transfer->buffer.blocks[transfer->received++], block->values,
           block->count * sizeof *block->values);
    transfer->last_block = block->earliest;
    transfer->last_acknowledgement = block->acknowledged;
    if (transfer->received > step_count(transfer)) {
        transfer->state = SIM_NO_TRANSFER;
        sim_core_begin_storing(transfer->core, block->acknowledged, step_count(transfer));
    }
}

void sim_transfer_receive(struct sim_transfer *transfer, const struct sim_request *block,
                          struct sim_verdict *verdict)
{
    if (!is_block(transfer->format, block)) {
        sim_ignore_multiple_write(block->first, verdict);
    } else if (!sim_core_admit(transfer->core, block, verdict)) {
        transfer->state = SIM_FORGOTTEN;
    } else if (admit(transfer, block, verdict)) {
        take(transfer, block, verdict);
    } else if (is_unfinished(transfer)) {
        sim_transfer_miss(transfer, block);
    }
}

bool sim_transfer_install(struct sim_transfer *transfer, struct sim_profile *profile)
{
    const struct sim_block_format *format = transfer->format;
    uint16_t *registers = transfer->core->registers;
    if (!sim_core_finish_storing(transfer->core)) {
        return false;
    }
    *profile = transfer->buffer;
    memcpy(&registers[format->name_register], &profile->blocks[0][format->name_word],
           (size_t)format->name_words * sizeof *registers);
    registers[format->step_count_register] = (uint16_t)step_count(transfer);
    return true;
}

void sim_profile_describe(const struct sim_profile *profile, const struct sim_block_format *format,
                          struct sim_text *text)
{
    int steps = profile->blocks[0][format->step_count_word];
    sim_say(text, "[");
    for (int block = 0; steps > 0 && block <= steps; block++) {
        sim_say(text, "%s[", block == 0 ? "" : ",");
        for (int word = 0; word < format->block_words; word++) {
            sim_say(text, "%s%d", word == 0 ? "" : ",", (int16_t)profile->blocks[block][word]);
        }
        sim_say(text, "]");
    }
    sim_say(text, "]");
}
