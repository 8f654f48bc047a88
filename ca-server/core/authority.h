/* Reading authorities, their keys and their chains. */
#ifndef CORE_AUTHORITY_H
#define CORE_AUTHORITY_H

#include <cvc/lint.h>

#include "core/ca.h"
#include "db/authority.h"
#include "db/trust.h"

typedef struct ca_authority ca_authority;

/* An authority under one CVCA. */
typedef struct {
    const ca_authority *authority;
    db_branch row;
    db_keys keys;
    const db_key *key; /* the one that signs; NULL until one is certified */
    cvc_cert cert;     /* of that key, with domain parameters */

    const db_key *pending; /* waits for its certificate from a CVCA elsewhere, or NULL */
} ca_branch;

struct ca_authority {
    db_authority row;
    cvc_type type;
    const cvc_policy *policy;
    const ca_branch *branches; /* at least one; the oldest first */
    size_t branch_count;
};

typedef struct {
    const ca_authority *items;
    size_t count;
} ca_authorities;

CVC_CHECKED cvc_result ca_authority_load_all(ca_session *session, ca_authorities *all);

/* Fails with CVC_E_NOT_FOUND. */
CVC_CHECKED cvc_result ca_authority_load(ca_session *session, const char *name,
                                         const ca_authority **authority);

/* The same, and fails unless it is of this kind. */
CVC_CHECKED cvc_result ca_authority_load_cvca(ca_session *session, const char *name,
                                              const ca_authority **cvca);
CVC_CHECKED cvc_result ca_authority_load_dv(ca_session *session, const char *name,
                                            const ca_authority **dv);

CVC_CHECKED cvc_result ca_authority_load_subordinate(ca_session *session, const char *name,
                                                     const ca_authority **authority);

/* Fails unless a new authority may take this name. It may if an earlier attempt to create the same
 * kind got no certificate; then `earlier` is that attempt, and otherwise NULL. */
CVC_CHECKED cvc_result ca_authority_check_new(ca_session *session, const char *name, bool is_cvca,
                                              const ca_authority **earlier);

/* Fails if a holder or a trusted CVCA has this name. */
CVC_CHECKED cvc_result ca_authority_check_name(ca_session *session, const char *name);

/* Its branch under this CVCA, or if that is NULL, its only one. */
CVC_CHECKED cvc_result ca_authority_branch(const ca_authority *authority, const char *cvca,
                                           const ca_branch **branch);

/* The most that it can grant, under any of its CVCAs. */
CVC_CHECKED cvc_result ca_authority_rights(const ca_authority *authority, cvc_rights *rights);

/* Fails unless the branch has a certified key. */
CVC_CHECKED cvc_result ca_branch_check_certified(const ca_branch *branch);

/* The certificate of a key, with the key's domain parameters. */
CVC_CHECKED cvc_result ca_key_cert(const db_key *key, cvc_cert *cert);

/* Whether its request may be with an issuer elsewhere, so that a certificate can still arrive. */
bool ca_key_is_requested(const db_key *key);

/* The newest certified key with this CHR, or NULL. */
const db_key *ca_branch_key(const ca_branch *branch, const char *chr);

/* Whether it has got a new certificate since `earlier` was loaded. */
bool ca_branch_renewed_since(const ca_branch *branch, const ca_branch *earlier);

/* The last CHR that it has used up, with or without a certificate; NULL if there is none. */
const char *ca_branch_last_chr(const ca_branch *branch);

/* Whether `chr` names a key of the branch or of its CVCA. */
CVC_CHECKED cvc_result ca_branch_knows(ca_session *session, const ca_branch *branch,
                                       const cvc_ref *chr, bool *known);

typedef enum {
    CA_CHAIN_PATH,  /* the first root, the links up to the key's issuer, and a DV key's certificate
                     */
    CA_CHAIN_WHOLE, /* later links too, and for a CVCA every root */
} ca_chain_extent;

/* Appends certificates, from the oldest root down. Expired ones stay, since a chip needs every link
 * after its own trust point. */
CVC_CHECKED cvc_result ca_branch_chain(ca_session *session, const ca_branch *branch,
                                       const db_key *key, ca_chain_extent extent, cvc_certs *chain);

/* The whole chain of each certified branch. */
CVC_CHECKED cvc_result ca_authority_chain(ca_session *session, const ca_authority *authority,
                                          cvc_certs *chain);

#endif
