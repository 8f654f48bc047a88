/* The trusted roots and links of each CVCA. */
#ifndef DB_TRUST_H
#define DB_TRUST_H

#include "db/db.h"

/* The name of the CVCA that has a key of this CHR; NULL if none has. */
CVC_CHECKED cvc_result db_cvca_of_key(db *connection, const char *chr, const char **cvca);

/* A CVCA other than `except` that has this name, or a key of this holder; NULL if there is none. */
CVC_CHECKED cvc_result db_cvca_of_name(db *connection, const char *holder, const char *except,
                                       const char **cvca);

/* The names of the CVCAs that are trusted and run elsewhere. */
CVC_CHECKED cvc_result db_cvca_list_remote(db *connection, db_blobs *names);

/* In the order in which they were added. */
CVC_CHECKED cvc_result db_cvca_certificates(db *connection, const char *cvca,
                                            db_blobs *certificates);
CVC_CHECKED cvc_result db_cvca_certificate_add(db *connection, const char *cvca, const char *car,
                                               const char *chr, cvc_bytes encoded);

/* Removes all but the first `kept`. */
CVC_CHECKED cvc_result db_cvca_certificates_cut(db *connection, const char *cvca, int64_t kept);

/* A root or link that follows from no trusted key. */
typedef struct {
    const char *cvca;
    const char *car, *chr;
    cvc_bytes encoded;
    bool declined;
} db_shown;

typedef struct {
    const db_shown *items;
    size_t count;
} db_shown_list;

/* One that is there already stays declined, unless it has changed. */
CVC_CHECKED cvc_result db_shown_save(db *connection, const db_shown *shown);

/* Those that have not become trusted since, by CVCA and CHR. A root counts as trusted once its key
 * is. */
CVC_CHECKED cvc_result db_shown_all(db *connection, db_shown_list *list);
CVC_CHECKED cvc_result db_shown_decline(db *connection, const char *cvca, int64_t *count);

#endif
