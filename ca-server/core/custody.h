/* Using a private key for key agreement, wherever it is kept. */
#ifndef CORE_CUSTODY_H
#define CORE_CUSTODY_H

#include "core/revocation.h"
#include "db/sector.h"
#include "hsm/agreement.h"

#define CA_CUSTODY_TOKEN "token"
#define CA_CUSTODY_HOST "host"
#define CA_CUSTODY_NONE "none"

/* A sector's private key: in the token, or if `secret` is not empty, there. */
typedef struct {
    hsm_key token;
    hsm_secret secret;
} ca_sector_secret;

void ca_sector_secret_free(ca_sector_secret *key);
#define CA_SECTOR_SECRET(name) \
    __attribute__((cleanup(ca_sector_secret_free))) ca_sector_secret name = {0}

/* Opens the key, and proves it. */
CVC_CHECKED cvc_result ca_sector_secret_open(ca_session *session, const db_sector *sector,
                                             const ca_list *list, ca_sector_secret *key);

/* Appends the public value S = s·R that belongs to the key (2.7.3). */
CVC_CHECKED cvc_result ca_sector_secret_public(const ca_sector_secret *key, const ca_list *list,
                                               cvc_buf *value);

/* A wrong identifier revokes nobody and shows no error, so each use of a key starts with a known
 * answer: these fail with CVC_E_TOKEN unless the private key gives the public one. */
CVC_CHECKED cvc_result ca_sector_secret_prove(const ca_sector_secret *key, const ca_list *list,
                                              cvc_bytes public_key);
CVC_CHECKED cvc_result ca_list_prove_key(ca_session *session, const ca_list *list);

/* A sector's part in ca_sector_identify(); start it as zeros. */
typedef struct {
    ca_sector_secret key;
    cvc_sector_key public_key;
    cvc_buf identifiers;
    bool proven;
} ca_sector_work;

CVC_CHECKED cvc_result ca_sector_work_open(ca_session *session, const db_sector *sector,
                                           ca_sector_work *work);
void ca_sector_work_free(ca_sector_work *work);

/* Computes the identifiers of the values, for one sector or for several in host custody. The known
 * answer is computed among them. It fails unless the first sector's is right. */
CVC_CHECKED cvc_result ca_sector_identify(ca_sector_work *const *works, size_t count,
                                          const ca_list *list, cvc_bytes values);

/* The name of the branch's curve if that is standardized, and else brainpoolP256r1. */
const char *ca_usual_group(const ca_branch *branch);

#endif
