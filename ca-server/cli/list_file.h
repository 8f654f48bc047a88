/* Block lists as files. A binary one is read as a stream, and so may be of any length. */
#ifndef CLI_LIST_FILE_H
#define CLI_LIST_FILE_H

#include <cvc/passive.h>

#include "cli/files.h"
#include "support/file.h"

typedef struct {
    cvc_input_file file;
    cvc_buf decoded; /* of a list in hex, base64 or armour */
    cvc_bytes first;
} cli_list_file;

void cli_list_file_close(cli_list_file *list);
CVC_CHECKED cvc_result cli_list_file_open(cli_list_file *list, const char *path,
                                          cvc_source *source);

/* Whether the file starts like a binary CMS object. */
bool cli_is_binary_cms(const char *path);

/* Reads and describes a list. With `anchors`, fails unless it verifies under them; without, a wrong
 * signature is only described. `wanted` is a series of OCTET STRINGs, and `found` gets the sector
 * ID of each one that is on the list, or null; both may be empty. */
typedef struct {
    cvc_bytes anchors;
    int64_t now;
    const cvc_buf *wanted;
    size_t wanted_count;
    bool *comparable; /* for each: whether any entry has its length */
    json_t *found;
} cli_list_query;

CVC_CHECKED cvc_result cli_describe_list(cli_report *report, cvc_source source,
                                         const cli_list_query *query);

/* Reads and describes a master or defect list. A wrong signature is only described. */
CVC_CHECKED cvc_result cli_describe_passive(cli_report *report, cvc_source source,
                                            cvc_passive_kind kind);

#endif
