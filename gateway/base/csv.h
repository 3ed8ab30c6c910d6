/*
 * Writes CSV as in RFC 4180, for spreadsheets and for the importers of SCADA systems. A text cell
 * stays text whoever typed it: it never runs as a formula, and it never breaks its row in two.
 */
#pragma once

#include <stdio.h>

#define CSV_ROW_END "\r\n"

/*
 * Writes one cell, with no separator. A control character becomes '?', and what would begin a
 * formula gets an apostrophe before it. That includes a minus sign, so print numbers directly.
 */
void csv_write_text(FILE *out, const char *text);
