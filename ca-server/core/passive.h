/* Master and defect lists. They are signed under a CSCA, so an authority only verifies, keeps and
 * relays them. */
#ifndef CORE_PASSIVE_H
#define CORE_PASSIVE_H

#include "core/outbox.h"
#include "db/passive.h"

#define CA_JOB_PASSIVE "passive"

/* Replaces the anchors, a series of DER X.509 certificates, and drops lists that are not signed
 * under them. `cvca` names the branch whose peer is upstream; NULL for the first. With `keep`, the
 * earlier anchors stay, and so does the branch unless one is named. */
CVC_CHECKED cvc_result ca_passive_trust(ca_session *session, const char *authority,
                                        const char *cvca, cvc_bytes anchors, bool keep);

/* Verifies a stored list as at this Unix time. Fails with CVC_E_CHAIN if its signer is not fit. */
CVC_CHECKED cvc_result ca_passive_check(const db_passive_list *row, cvc_passive_kind kind,
                                        cvc_bytes anchors, int64_t at);

/* The signer is judged now, or with `as_signed` at the signing time that the list claims. */
CVC_CHECKED cvc_result ca_passive_import(ca_session *session, const char *authority,
                                         cvc_passive_kind kind, cvc_bytes encoded, bool as_signed);

/* Asks upstream for both lists. A failure of one does not hold the other back. Fails with
 * CVC_E_USAGE if there is no upstream, whereas the job then does nothing. */
CVC_CHECKED cvc_result ca_passive_fetch(ca_session *session, const char *authority);
CVC_CHECKED cvc_result ca_passive_run(ca_session *session, const db_job *job);

/* A message from the session's TLS client, which has to be upstream. */
CVC_CHECKED cvc_result ca_passive_receive(ca_session *session, const char *dv,
                                          cvc_passive_kind kind, const ca_list_news *news,
                                          cvc_bytes encoded);

/* The list that the authority gives out. Fails with CVC_E_NOT_FOUND. */
CVC_CHECKED cvc_result ca_passive_current(ca_session *session, const ca_authority *authority,
                                          cvc_passive_kind kind, db_passive_list *list);

/* The same for a TLS client. `encoded` is empty if a callback follows. */
CVC_CHECKED cvc_result ca_passive_for_caller(ca_session *session, const char *authority,
                                             cvc_passive_kind kind, const ca_callback *callback,
                                             cvc_bytes *encoded);

/* Sends the list that is on hand by now. */
CVC_CHECKED cvc_result ca_passive_send(ca_session *session, const ca_peer *peer,
                                       const db_letter *letter, cvc_passive_kind kind);

#endif
