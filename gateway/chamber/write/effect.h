/* How one write of a command shows that it has worked. Private to chamber/. */
#pragma once

#include "gateway/chamber/write/write_job.h"

/* Where it shows. The mask is 0 if there is nothing to read. */
struct condition effect_of(const struct write_job *write_job, size_t index);

/* Call just before the write: some effects are a change from what was there. */
void effect_mark(struct write_job *write_job, size_t index);

/* By the registers as last read. */
bool effect_is_seen(const struct write_job *write_job, size_t index);
