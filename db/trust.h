/* The trusted roots and links of each CVCA. */
#ifndef DB_TRUST_H
#define DB_TRUST_H

#include "db/db.h"

/* The name of the CVCA that has a key of this CHR; NULL if none has. */
CVC_CHECKED cvc_result db_cvca_of_key(db *connection, const char *chr, const char **cvca);

/* The names of the CVCAs that are trusted and run elsewhere. */
CVC_CHECKED cvc_result db_cvca_list_remote(db *connection, db_blobs *names);

/* In the order in which they were added. */
CVC_CHECKED cvc_result db_cvca_certificates(db *connection, const char *cvca,
                                            db_blobs *certificates);
CVC_CHECKED cvc_result db_cvca_certificate_add(db *connection, const char *cvca, const char *car,
                                               const char *chr, cvc_bytes encoded);

/* Removes all but the first `kept`. */
CVC_CHECKED cvc_result db_cvca_certificates_cut(db *connection, const char *cvca, int64_t kept);

#endif
