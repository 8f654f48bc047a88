/* The DV certificates and the readers of terminals whose keys are here. */
#ifndef DB_TERMINAL_H
#define DB_TERMINAL_H

#include <cvc/date.h>

#include "db/db.h"

/* The newest first. */
CVC_CHECKED cvc_result db_dv_certificates(db *connection, int64_t branch_id,
                                          db_blobs *certificates);
CVC_CHECKED cvc_result db_dv_certificate_add(db *connection, int64_t branch_id, cvc_date effective,
                                             cvc_bytes encoded);

CVC_CHECKED cvc_result db_branch_set_dv(db *connection, int64_t branch_id, const char *dv,
                                        bool has_twins);

typedef struct {
    int64_t terminal_id;
    const char *terminal; /* only read */
    const char *name;
    cvc_bytes certificate;
    const char *cvcas; /* with a line break between them; "" for all */
} db_document_reader;

typedef struct {
    const db_document_reader *items;
    size_t count;
} db_document_readers;

/* A terminal of 0 and an empty fingerprint match any. */
CVC_CHECKED cvc_result db_reader_list(db *connection, int64_t terminal_id, cvc_bytes fingerprint,
                                      db_document_readers *readers);

/* Replaces a reader of the same name. */
CVC_CHECKED cvc_result db_reader_save(db *connection, const db_document_reader *reader);
CVC_CHECKED cvc_result db_reader_remove(db *connection, int64_t terminal_id, const char *name,
                                        bool *found);

#endif
