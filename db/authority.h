/* Authorities, their branches and keys, and the certificates of CVCAs. A record that was not found
 * has the ID 0. */
#ifndef DB_AUTHORITY_H
#define DB_AUTHORITY_H

#include "db/db.h"

typedef struct {
    int64_t id;
    const char *name;
    bool is_cvca;
    const char *terminal_type;
    const char *policy;
    uint8_t mask_tag;
    bool is_terminal; /* it has keys like a DV, and certifies nobody */
} db_authority;

const char *db_authority_kind(const db_authority *authority);

typedef struct {
    const db_authority *items;
    size_t count;
} db_authorities;

CVC_CHECKED cvc_result db_authority_find(db *connection, const char *name, db_authority *authority);
CVC_CHECKED cvc_result db_authority_name(db *connection, int64_t id, const char **name);
CVC_CHECKED cvc_result db_authority_list(db *connection, db_authorities *authorities);

/* Inserts, or updates the authority of this name. Sets the ID. */
CVC_CHECKED cvc_result db_authority_save(db *connection, db_authority *authority);

/* Until the end of the transaction, against other changes to the keys of the authority of this
 * name, which need not exist yet. */
CVC_CHECKED cvc_result db_authority_lock(db *connection, const char *name);

typedef struct {
    int64_t id;
    int64_t authority_id;
    const char *cvca;
    const char *sequence_style;
    int64_t peer_id;
    bool restart;
    bool closed;         /* it is to end with its present certificate; only read */
    bool remote;         /* the CVCA runs elsewhere; only read */
    const char *used_up; /* NULL, or a CHR after that of its newest key; only read */

    /* Of a terminal, and only read: its DV, or NULL, and whether that has one CHR under two CVCAs.
     */
    const char *dv;
    bool dv_has_twins;
} db_branch;

typedef struct {
    const db_branch *items;
    size_t count;
} db_branches;

/* The oldest first. */
CVC_CHECKED cvc_result db_branch_list(db *connection, int64_t authority_id, db_branches *branches);
CVC_CHECKED cvc_result db_branch_find(db *connection, int64_t id, db_branch *branch);
CVC_CHECKED cvc_result db_branch_save(db *connection, db_branch *branch);

/* Until the branch gets its next certificate. */
CVC_CHECKED cvc_result db_branch_close(db *connection, int64_t id, bool closed);

/* Until the branch gets its next key. */
CVC_CHECKED cvc_result db_branch_use_up(db *connection, int64_t id, const char *chr);

typedef struct {
    int64_t id;
    int64_t branch_id;
    const char *chr;
    cvc_bytes token_id;
    cvc_bytes public_key;
    cvc_bytes certificate; /* empty until the key is certified */
    cvc_bytes request;
    bool destroyed;
    bool erased; /* the token has confirmed that */
} db_key;

typedef struct {
    const db_key *items;
    size_t count;
} db_keys;

/* The newest first. */
CVC_CHECKED cvc_result db_key_list(db *connection, int64_t branch_id, db_keys *keys);
/* Clears the `used_up` of its branch. */
CVC_CHECKED cvc_result db_key_insert(db *connection, db_key *key);
CVC_CHECKED cvc_result db_key_certify(db *connection, int64_t key_id, cvc_bytes certificate);

CVC_CHECKED cvc_result db_key_mark_destroyed(db *connection, int64_t key_id);

#endif
