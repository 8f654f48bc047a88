/* How the renewal of a DV or terminal of this installation stands. */
#ifndef DB_RENEWAL_H
#define DB_RENEWAL_H

#include "db/job.h"

typedef enum {
    DB_REQUEST_UNSENT,
    DB_REQUEST_WRITTEN, /* to a file */
    DB_REQUEST_WAITING, /* at the issuer */
    DB_REQUEST_REFUSED,
    DB_REQUEST_SIGNER_REFUSED, /* for its outer signature, or for the lack of one */
} db_progress_stage;

typedef struct {
    db_progress_stage stage;
    const char *detail; /* the issuer's words, or NULL */
    int64_t since;      /* as Unix time; of the last writing for a file */
    int64_t key_made;
} db_progress;

CVC_CHECKED cvc_result db_progress_find(db *connection, int64_t key_id, db_progress *progress);
CVC_CHECKED cvc_result db_progress_save(db *connection, int64_t key_id, db_progress_stage stage,
                                        const char *detail);

/* Gives a key another request, and forgets what became of the one before. */
CVC_CHECKED cvc_result db_key_replace_request(db *connection, int64_t key_id, cvc_bytes request);

/* The turn to make an authority's next key. It belongs to the connection and not to a transaction,
 * and each taking needs a giving back. */
CVC_CHECKED cvc_result db_turn_try(db *connection, const char *authority, bool *taken);
CVC_CHECKED cvc_result db_turn_give_back(db *connection, const char *authority);

/* Sets the next run of a job that is in hand, unless it has been asked for again meanwhile. */
CVC_CHECKED cvc_result db_job_run_again(db *connection, const db_job *job, int64_t seconds);

/* `error` is NULL unless the job's last run failed. */
CVC_CHECKED cvc_result db_job_last_error(db *connection, const char *kind, int64_t subject,
                                         const char **error);

/* For a job whose work has been done in another way. */
CVC_CHECKED cvc_result db_job_forget_failures(db *connection, const char *kind, int64_t subject);

#endif
