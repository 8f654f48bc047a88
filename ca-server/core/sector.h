/* A DV's sectors (2.7.1), and their move to another DV (2.7.5). */
#ifndef CORE_SECTOR_H
#define CORE_SECTOR_H

#include "core/custody.h"

typedef struct {
    const char *name;
    const char *dv;
    const char *cvca;    /* NULL if the DV has only one */
    const char *custody; /* NULL for the token; "none" for a verifiably random key */
    bool has_hash;       /* or else the revocation key's */
    cvc_hash hash;

    /* Only without custody. Each may be empty, for a random seed and the revocation key's group. */
    cvc_bytes seed;
    const char *group;
} ca_sector_order;

CVC_CHECKED cvc_result ca_sector_create(ca_session *session, const ca_sector_order *order);
CVC_CHECKED cvc_result ca_sector_find(ca_session *session, const char *name, db_sector *sector);

/* Makes a key in this DV's token that a sector can be wrapped for, and appends the file for the
 * sender. The fingerprint is that file's SHA-256. */
CVC_CHECKED cvc_result ca_sector_transport_key(ca_session *session, const char *dv,
                                               const char *cvca, cvc_buf *file);

/* Appends the file for the recipient. The sector stays here too. */
CVC_CHECKED cvc_result ca_sector_export(ca_session *session, const char *name,
                                        cvc_bytes transport_key, cvc_bytes fingerprint,
                                        cvc_buf *file);

/* Takes name, DV and custody from the order. */
CVC_CHECKED cvc_result ca_sector_import(ca_session *session, const ca_sector_order *order,
                                        cvc_bytes file);

/* The steps that creating and importing share. */
typedef struct {
    const ca_authority *dv;
    const ca_branch *branch;
    db_sector row;
    cvc_buf label;
    ca_list list;
    ca_sector_secret key;
    cvc_buf token_id;
} ca_new_sector;

void ca_new_sector_free(ca_new_sector *sector);

/* Checks the order, and commits. */
CVC_CHECKED cvc_result ca_new_sector_begin(ca_act *act, const ca_sector_order *order,
                                           ca_new_sector *sector);

/* Seals a key in host custody, and in a new transaction records the sector and queues its list. */
CVC_CHECKED cvc_result ca_new_sector_finish(ca_act *act, ca_new_sector *sector,
                                            cvc_bytes public_key);

#endif
