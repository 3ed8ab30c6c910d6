/* The file in which a controller saves a profile, also after a trip through a spreadsheet. */
#pragma once

#include "drivers/profile.h"

/* `text` comes from text_decode(). Lines beyond the header's number of steps are not looked at. */
bool controller_file_read(struct profile *profile, const char *text, struct error *error);
