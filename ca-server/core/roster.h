/* All holders of an issuer with what their next certificates depend on, read in a few queries
 * however many they are. */
#ifndef CORE_ROSTER_H
#define CORE_ROSTER_H

#include "core/authority.h"
#include "db/roster.h"

typedef struct {
    const db_holder *holder;
    db_tenures tenures;
    db_roster_signers signers;
    cvc_bytes spares; /* see core/holder_descriptions.h */
} ca_member;

typedef struct {
    const ca_member *items;
    size_t count;
} ca_roster;

/* By issuer and name. An issuer of 0 matches any. */
CVC_CHECKED cvc_result ca_roster_load(ca_session *session, int64_t issuer_id, ca_roster *roster);

/* The part that belongs to one issuer. */
ca_roster ca_roster_of(ca_roster all, const ca_authority *issuer);

/* Its newest certificate in this branch, or NULL. */
const db_tenure *ca_member_tenure(const ca_member *member, const ca_branch *branch);

/* Whether it is to be expected that the holder asks for a certificate in this branch. */
CVC_CHECKED cvc_result ca_member_uses(ca_session *session, const ca_member *member,
                                      const ca_branch *branch, bool *uses);

/* The CVCA's key that the holder's valid certificate in this branch goes back to. It is empty if
 * there is no such certificate. */
CVC_CHECKED cvc_result ca_member_anchor(const ca_member *member, const ca_branch *branch,
                                        cvc_ref *anchor);

#endif
