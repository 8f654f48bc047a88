/* What has to be known about the installation as a whole before anything is signed. */
#ifndef DB_SITUATION_H
#define DB_SITUATION_H

#include "db/db.h"

typedef struct {
    int64_t now; /* by the server's clock, as Unix time */
    int schema_version;
    bool on_hold;
    bool marked; /* the boot that was asked about has a start */
    int64_t start;
} db_situation;

CVC_CHECKED cvc_result db_situation_find(db *connection, const char *boot, db_situation *situation);

/* An earlier start stays, unless `replace`. */
CVC_CHECKED cvc_result db_clock_mark(db *connection, const char *boot, int64_t start, bool replace);

CVC_CHECKED cvc_result db_hold_set(db *connection, bool on_hold);

/* Whether db_hold_set() has put this very database on hold. Any other hold was only noticed. */
CVC_CHECKED cvc_result db_hold_was_set(db *connection, bool *was_set);

#endif
