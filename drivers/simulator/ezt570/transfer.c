#include "drivers/simulator/ezt570/transfer.h"

#include <string.h>

#include "drivers/simulator/ezt570/blocks.h"

#define BLOCK_PAUSE SIM_SECOND
#define BUFFER_TIMEOUT (15 * SIM_SECOND)
#define RETRY_PAUSE (20 * SIM_SECOND)
/* A real unit took about 3 s for ten steps. How that divides up is assumed. */
#define INSTALL_TIME (2 * SIM_SECOND)
#define INSTALL_TIME_PER_STEP (100 * SIM_MS)

bool ezt_is_profile_register(int address)
{
    return address >= EZT_HEADER && address < EZT_AFTER_PROFILE;
}

static bool is_unfinished(const struct ezt_transfer *transfer)
{
    return transfer->state == EZT_RECEIVING || transfer->state == EZT_SPOILED;
}

static int step_count(const struct ezt_transfer *transfer)
{
    return transfer->buffer.blocks[0][EZT_STEP_COUNT];
}

void ezt_transfer_spoil(struct ezt *ezt, const struct sim_request *block)
{
    ezt->transfer.state = EZT_SPOILED;
    ezt->transfer.last_block = block->earliest;
}

void ezt_transfer_forget(struct ezt *ezt)
{
    ezt->transfer.state = EZT_FORGOTTEN;
}

void ezt_transfer_lose_power(struct ezt *ezt)
{
    ezt->transfer.installing = false;
    if (ezt->transfer.state == EZT_RECEIVING) {
        ezt_transfer_forget(ezt);
    }
}

static bool check_retry_pause(const struct ezt_transfer *transfer, const struct sim_request *header,
                              struct sim_verdict *verdict)
{
    sim_time pause = header->seen - transfer->last_block;
    if (!is_unfinished(transfer) || pause >= RETRY_PAUSE) {
        return true;
    }
    sim_refuse(verdict, SIM_HEADER_TOO_SOON,
               "a header %.1f s after an unfinished transfer; 20 s are needed", sim_seconds(pause));
    if (pause < BUFFER_TIMEOUT) {
        return false;
    }
    verdict->exception = SIM_NO_EXCEPTION;
    return true;
}

static bool check_stopped(const struct ezt *ezt, const struct sim_request *header,
                          struct sim_verdict *verdict)
{
    if (!ezt_is_running(ezt)) {
        return true;
    }
    if (header->earliest < ezt->run_changed_at + EZT_TRUST) {
        verdict->exception = SIM_ILLEGAL_VALUE;
        return false;
    }
    return sim_refuse(verdict, SIM_LOAD_WHILE_RUNNING, "a header while a profile is running");
}

static bool admit_header(struct ezt *ezt, const struct sim_request *header,
                         struct sim_verdict *verdict)
{
    if (!check_stopped(ezt, header, verdict) ||
        !check_retry_pause(&ezt->transfer, header, verdict) ||
        !ezt_check_header(ezt, header, verdict)) {
        return false;
    }
    ezt->transfer = (struct ezt_transfer){.state = EZT_RECEIVING};
    return true;
}

static bool admit_step(const struct ezt *ezt, const struct sim_request *block,
                       struct sim_verdict *verdict)
{
    const struct ezt_transfer *transfer = &ezt->transfer;
    int step = (block->first - EZT_HEADER) / EZT_BLOCK_WORDS;
    sim_time pause = block->seen - transfer->last_acknowledgement;
    if (transfer->state == EZT_SPOILED) {
        return sim_refuse(verdict, SIM_BLOCK_ORDER,
                          "step %d after an error; the transfer must begin again", step);
    }
    if (transfer->state != EZT_RECEIVING) {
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
        return sim_refuse(verdict, SIM_BLOCK_TOO_SOON,
                          "step %d came %.3f s after the last block's reply; 1 s is needed", step,
                          sim_seconds(pause));
    }
    return ezt_check_step(ezt, block, step_count(transfer), verdict);
}

static bool admit(struct ezt *ezt, const struct sim_request *block, struct sim_verdict *verdict)
{
    if (block->count != EZT_BLOCK_WORDS || (block->first - EZT_HEADER) % EZT_BLOCK_WORDS != 0) {
        return sim_refuse(verdict, SIM_BLOCK_ORDER, "%u registers from %u are not one whole block",
                          block->count, block->first);
    }
    return block->first == EZT_HEADER ? admit_header(ezt, block, verdict)
                                      : admit_step(ezt, block, verdict);
}

static void begin_installing(struct ezt *ezt)
{
    struct ezt_transfer *transfer = &ezt->transfer;
    transfer->state = EZT_NO_TRANSFER;
    transfer->installing = true;
    transfer->installed_at = transfer->last_acknowledgement + INSTALL_TIME +
                             step_count(transfer) * INSTALL_TIME_PER_STEP;
    ezt->trusted_until = SIM_LONG_AGO; /* the master has brought this about */
}

void ezt_transfer_receive(struct ezt *ezt, const struct sim_request *block,
                          struct sim_verdict *verdict)
{
    struct ezt_transfer *transfer = &ezt->transfer;
    if (transfer->state == EZT_FORGOTTEN && block->first != EZT_HEADER) {
        verdict->exception = SIM_ILLEGAL_ADDRESS;
        return;
    }
    if (!admit(ezt, block, verdict)) {
        if (is_unfinished(transfer)) {
            ezt_transfer_spoil(ezt, block);
        }
        return;
    }
    /* Only now is it plain that the master had not given the transfer up when it wrote. */
    if (transfer->interrupted) {
        sim_blame(verdict, SIM_WRITE_IN_TRANSFER, "another write came before step %d",
                  transfer->received);
        transfer->interrupted = false;
    }
    memcpy(transfer->buffer.blocks[transfer->received++], block->values,
           sizeof transfer->buffer.blocks[0]);
    transfer->last_block = block->earliest;
    transfer->last_acknowledgement = block->acknowledged;
    if (transfer->received > step_count(transfer)) {
        begin_installing(ezt);
    }
}

void ezt_transfer_advance(struct ezt *ezt)
{
    struct ezt_transfer *transfer = &ezt->transfer;
    if (!transfer->installing || ezt->now < transfer->installed_at) {
        return;
    }
    transfer->installing = false;
    ezt->run = (struct ezt_run){.phase = EZT_STOPPED};
    ezt->profile = transfer->buffer;
    memcpy(&ezt->registers[EZT_NAME], &ezt->profile.blocks[0][EZT_HEADER_NAME],
           EZT_NAME_WORDS * sizeof(uint16_t));
    ezt->registers[EZT_LAST_STEP] = (uint16_t)step_count(transfer);
    if (ezt->registers[EZT_STATUS] > EZT_STOP_ALL_OFF) {
        ezt->registers[EZT_STATUS] = EZT_STOP; /* started at the panel during the transfer */
    }
}
