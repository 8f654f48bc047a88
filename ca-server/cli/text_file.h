/* Text files of any length, however they were saved. */
#ifndef CLI_TEXT_FILE_H
#define CLI_TEXT_FILE_H

#include "support/file.h"

typedef cvc_result (*cli_text_visitor)(void *context, cvc_bytes block);

/* Passes on the open file's text a block at a time, without its byte-order mark and converted from
 * UTF-16. Blocks may be empty, and may end anywhere. */
CVC_CHECKED cvc_result cli_read_text_blocks(cvc_input_file *file, cli_text_visitor visit,
                                            void *context);

#endif
