/* The roots and links of CVCAs, and following them.
 *
 * A CVCA's certificates form a line: a first one, which is trusted because an operator confirmed
 * its fingerprint, and those that follow from it. A CVCA that has started again without a link has
 * several lines, the oldest first, and its newest key ends the last. A link between two lines makes
 * them one. */
#ifndef CORE_TRUST_H
#define CORE_TRUST_H

#include <cvc/chain.h>

#include "core/act.h"
#include "core/authority.h"

/* Appends a CVCA's stored certificates. `newest` receives its newest, with domain parameters, and
 * may be NULL. Fails with CVC_E_NOT_FOUND if there are none. */
CVC_CHECKED cvc_result ca_trust_load(ca_session *session, const char *cvca, cvc_certs *certs,
                                     cvc_cert *newest);

/* The first with these references, or NULL. Either may be NULL for any. */
const cvc_cert *ca_certs_find(const cvc_certs *certs, const cvc_ref *car, const cvc_ref *chr);

/* Whether this body is among them, whatever its signature. */
bool ca_certs_contain(const cvc_certs *certs, const cvc_cert *cert);

/* The last key that the links among `certs` lead to from `chr`, by names alone. The way ends early
 * at a key that has signed one of `known`. */
const cvc_ref *ca_certs_follow(const cvc_certs *certs, const cvc_ref *chr, const cvc_certs *known);

/* Appends words such as "the root XACVCA00002". */
void ca_trust_describe(const cvc_body *body, cvc_buf *words);

/* A range of a CVCA's certificates, as ca_trust_load() gives them. */
typedef struct {
    size_t start, end;
    const cvc_cert *newest;
} ca_trust_line;

ca_trust_line ca_trust_line_of(const cvc_certs *known, const cvc_cert *member);

/* Appends the first certificate and the links of each line, and with `all_roots` the later roots
 * too. If `goal` is a key of the CVCA, only those that lead to it. */
CVC_CHECKED cvc_result ca_trust_chain(ca_session *session, const char *cvca, const cvc_ref *goal,
                                      bool all_roots, cvc_certs *chain);

/* As cvc_chain_build(), from the first certificate of any of the CVCA's lines. */
CVC_CHECKED cvc_result ca_trust_verify(ca_session *session, const char *cvca,
                                       const cvc_certs *others, const cvc_cert *cert, cvc_date date,
                                       cvc_chain *chain);

/* Fails with CVC_E_CHAIN unless this CVCA may have a key of that name. It may change its mnemonic,
 * but neither its country nor to the name of another CVCA or of an authority here. */
CVC_CHECKED cvc_result ca_trust_check_name(ca_session *session, const char *cvca,
                                           const cvc_ref *chr);

/* Within an act: stores those of `certs` that continue this CVCA's lines, notes those of its own
 * that none leads to, and passes over those of others. Fails if one claims to continue a line and
 * does not. */
CVC_CHECKED cvc_result ca_trust_extend(ca_act *act, const char *cvca, const cvc_certs *certs);

/* Whether ca_trust_extend() has anything to do. */
CVC_CHECKED cvc_result ca_trust_has_news(ca_session *session, const char *cvca,
                                         const cvc_certs *certs, bool *news);

/* Within an act that has the CVCA's lock: stores a certificate before the one at `place`. If its
 * key is the one that the next line starts from, the two lines become one. */
CVC_CHECKED cvc_result ca_trust_insert(ca_act *act, const char *cvca, const cvc_certs *known,
                                       size_t place, const cvc_cert *cert);

/* Whether it is a root or link that no CVCA here has stored. */
CVC_CHECKED cvc_result ca_trust_lacks(ca_session *session, const cvc_cert *cert, bool *lacks);

/* Keeps a root or link that is not trusted, so that `status` names it. */
CVC_CHECKED cvc_result ca_trust_note_shown(ca_session *session, const char *cvca,
                                           const cvc_cert *cert, bool declined);

#endif
