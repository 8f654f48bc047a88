/* Taking over the holders of an authority that ran elsewhere, and the certificates that it issued.
 * Each import is one transaction. */
#ifndef CORE_IMPORT_H
#define CORE_IMPORT_H

#include "core/holder.h"

typedef struct {
    const char *issuer;
    const cvc_certs *certs;
    bool register_holders; /* from their newest certificates; otherwise unknown ones are refused */
    int32_t days;          /* of those holders; 0 for that certificate's */
} ca_import_order;

typedef struct {
    int64_t imported;
    int64_t known;       /* were on record already */
    int64_t passed_over; /* belong to the issuer's own chain */
    int64_t registered;
} ca_import_tally;

CVC_CHECKED cvc_result ca_import_certificates(ca_session *session, const ca_import_order *order,
                                              ca_import_tally *tally);

/* `supply` calls ca_import_holder() for each. */
CVC_CHECKED cvc_result ca_import_holders(ca_session *session, const char *issuer,
                                         cvc_result (*supply)(void *context, ca_act *act),
                                         void *context);

/* Registers a holder of the act's authority, with an event of its own. */
CVC_CHECKED cvc_result ca_import_holder(ca_act *act, const char *name,
                                        const ca_holder_change *change);

/* Fills in the role, rights and days that `change` lacks: as near to those of `body` as the issuer
 * can grant today. */
CVC_CHECKED cvc_result ca_import_terms(ca_session *session, const ca_authority *issuer,
                                       const cvc_body *body, ca_holder_change *change);

/* Verifies a certificate of `holder` and records it, unless it is on record. */
CVC_CHECKED cvc_result ca_import_certificate(ca_act *act, const ca_authority *issuer,
                                             const db_holder *holder, const cvc_cert *cert,
                                             ca_import_tally *tally);

/* Records a verified certificate, whose key has its domain parameters, as issued. `record` names
 * the issuer, the branch, the kind and any holder. */
CVC_CHECKED cvc_result ca_import_record(ca_act *act, const cvc_cert *cert, db_certificate record);

/* Fails unless the dates can be those of a certificate that has been issued by now. */
CVC_CHECKED cvc_result ca_import_check_dates(const cvc_body *body);

/* By holder, and each holder's from the oldest to the newest. */
void ca_import_sort(cvc_cert *certs, size_t count);
bool ca_import_is_later(const cvc_body *body, const cvc_body *than);

#endif
