/* Callbacks and announcements. Each is committed with the act that causes it, and is then delivered
 * by a job, to the address that its recipient has at that time. */
#ifndef CORE_OUTBOX_H
#define CORE_OUTBOX_H

#include "core/authority.h"
#include "core/peer.h"
#include "db/holder.h"
#include "db/job.h"
#include "db/outbox.h"

#define CA_JOB_DELIVER "deliver"
#define CA_LETTER_CERTIFICATES "certificates"
#define CA_LETTER_MESSAGE "message" /* its detail is the subject, and its payload the body */

/* What a caller says about callbacks. */
typedef struct {
    ca_dialect dialect;
    const char *message_id; /* NULL if it offers none */
    const char *url;        /* in 1.1, where it wants it; otherwise NULL */
} ca_callback;

/* Fills in the message ID and dialect of `to` if the callback can be made, which takes a registered
 * address that is the one asked for. `always` is whether this peer wants every answer so. */
CVC_CHECKED cvc_result ca_callback_accept(ca_session *session, const ca_callback *callback,
                                          int64_t peer_id, db_recipient *to, bool *always);

/* These three work within the caller's transaction. */
CVC_CHECKED cvc_result ca_outbox_add(ca_session *session, db_letter letter);
CVC_CHECKED cvc_result ca_outbox_answer(ca_session *session, const db_recipient *to,
                                        cvc_result outcome, const char *detail,
                                        const cvc_certs *certs);

/* Queues the letter as the answer, if the holder wants every answer by callback and has offered
 * one. In 1.1 it may name its registered address, or the one beside that for `service`. */
CVC_CHECKED cvc_result ca_outbox_defer(ca_session *session, const db_holder *holder,
                                       const ca_callback *callback, const char *service,
                                       db_letter letter, bool *deferred);

/* Tells an authority's holders of its new certificate, and for a CVCA the other states too. */
CVC_CHECKED cvc_result ca_outbox_announce(ca_session *session, const char *authority);

/* Withdraws what waits for suspended holders and states, within the caller's transaction. Messages
 * from our operators to a state still go. */
CVC_CHECKED cvc_result ca_outbox_withdraw(ca_session *session);

CVC_CHECKED cvc_result ca_outbox_deliver(ca_session *session, const db_job *job);

/* Between a list of certificates and their encodings, one after another. */
CVC_CHECKED cvc_result ca_certs_pack(ca_session *session, const cvc_certs *certs,
                                     cvc_bytes *series);
CVC_CHECKED cvc_result ca_certs_unpack(cvc_bytes series, cvc_certs *certs);

#endif
