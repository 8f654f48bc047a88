/* A CVCA's revocation list (2.7.2, 2.7.3), and the way in which any list gets a new version. */
#ifndef CORE_REVOCATION_H
#define CORE_REVOCATION_H

#include <cvc/group.h>

#include "core/act.h"
#include "core/authority.h"
#include "db/staging.h"

/* `group` is a name for cvc_group_named(), or NULL for the CVCA's curve or else brainpoolP256r1. */
CVC_CHECKED cvc_result ca_revocation_init(ca_session *session, const char *cvca, const char *group,
                                          cvc_hash hash);

/* A list with its key read. */
typedef struct {
    db_revocation_list row;
    cvc_sector_key key;
    cvc_group *group;
} ca_list;

void ca_list_free(ca_list *list);
#define CA_LIST(name) __attribute__((cleanup(ca_list_free))) ca_list name = {0}

/* By the CVCA's name, or if that is NULL by ID. Fails with CVC_E_NOT_FOUND. */
CVC_CHECKED cvc_result ca_list_load(ca_session *session, const char *cvca, int64_t id,
                                    ca_list *list);

/* The signed description of a CVCA's list names its last recovery, so that a DV can tell a list
 * that may have lost entries from one that reinstates cards. These write it and read it. The second
 * gives "" if there was none, and NULL if the description does not say. */
CVC_CHECKED cvc_result ca_list_describe(ca_session *session, const db_revocation_list *list,
                                        const char **description);
const char *ca_list_recovery_in(const char *description);

/* At the end of a hold, in the caller's transaction: each CVCA's list notes the recovery, and
 * no sector is served until it has caught up. */
CVC_CHECKED cvc_result ca_lists_recover(ca_session *session);

/* Gathers the elements of a change. */
typedef struct {
    ca_session *session;
    cvc_group *group;
    bool listed; /* whether those that follow go on the list or off it */
    int64_t given;
    cvc_buf elements, references, reasons;
} ca_staging;

void ca_staging_free(ca_staging *staging);

/* Checks the element. Either text may be NULL. */
CVC_CHECKED cvc_result ca_staging_add(ca_staging *staging, cvc_bytes element, const char *reference,
                                      const char *reason);
CVC_CHECKED cvc_result ca_staging_flush(ca_staging *staging);

typedef struct {
    int64_t given; /* duplicates included */
    int64_t distinct;
    int64_t added, removed;
    int64_t kept;       /* in a copy afterwards; see core/copy.h */
    db_version version; /* of the list afterwards */
} ca_list_change;

/* Applies what is staged to the list, which the caller has locked. If that changes anything, or is
 * its first content, it makes a version and queues the work of its sectors. */
CVC_CHECKED cvc_result ca_list_publish(ca_act *act, const db_revocation_list *list,
                                       db_others others, ca_list_change *change);

/* In the caller's transaction: the holders of this list and of its sectors may have news. */
CVC_CHECKED cvc_result ca_list_tell_holders(ca_session *session, const db_revocation_list *list);

typedef struct {
    const char *cvca;
    bool revoke;        /* or else reinstate */
    const char *source; /* for the audit trail */

    /* Passes each chip's public key to ca_staging_add(). If it fails, nothing changes. */
    cvc_result (*supply)(void *context, ca_staging *staging);
    void *context;
    ca_progress progress;
} ca_revocation_order;

/* Returns once the list holds the change. */
CVC_CHECKED cvc_result ca_revocation_change(ca_session *session, const ca_revocation_order *order,
                                            ca_list_change *change);

#endif
