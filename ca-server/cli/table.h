/* Tables as spreadsheets save them, read row by row so that they may be larger than memory: UTF-8,
 * UTF-16 or Windows-1252, commas, semicolons or tabs, quotes, and any line ends. */
#ifndef CLI_TABLE_H
#define CLI_TABLE_H

#include "support/buf.h"

#define CLI_MAX_COLUMNS 64

/* Cells are trimmed, and in UTF-8. */
typedef struct {
    const char *cells[CLI_MAX_COLUMNS];
    size_t count;
    size_t line;
} cli_row;

/* "" for a column that the row does not have. */
const char *cli_cell(const cli_row *row, size_t column);

/* Whether a header's cell is one of these names, ignoring case, spaces and punctuation. `names` are
 * in lower case, with a space between them. */
bool cli_cell_is(const char *cell, const char *names);

/* Passes over empty rows and those of one cell that starts with "# ". A failure gets the file and
 * line in front. */
CVC_CHECKED cvc_result cli_read_table(const char *path,
                                      cvc_result (*visit)(void *context, const cli_row *row),
                                      void *context);

#endif
