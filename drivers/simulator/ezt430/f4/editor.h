/* Editing the profile in place. Edits go to a draft, and a save makes that the profile. */
#pragma once

#include "drivers/simulator/ezt430/f4/state.h"

/* The two parts of a write to one of the editor's registers, with a value that it takes. */
void f4_editor_judge(struct f4 *f4, const struct sim_request *request, struct sim_verdict *verdict);
void f4_editor_write(struct f4 *f4, struct f4_place place, int value);

/* Completes a save that is due. */
void f4_editor_advance(struct f4 *f4);

/* Loses the edits that have not been saved. */
void f4_editor_discard(struct f4 *f4);

/* The contract is that of struct sim_behaviour. */
void f4_describe_profile(const void *self, struct sim_text *json);
