/* What a document needs from a terminal, given the CVCA key that it trusts. */
#ifndef CORE_READER_CHAIN_H
#define CORE_READER_CHAIN_H

#include "core/authority.h"

/* Appends the certificates after `car`, down to the branch's newest key that it leads to, and sets
 * `key` to that; or to NULL if it leads to none. After a CVCA has started again without a link,
 * that is an earlier key for older documents, for as long as it is valid. */
CVC_CHECKED cvc_result ca_branch_chain_from(ca_session *session, const ca_branch *branch,
                                            const cvc_ref *car, cvc_certs *chain,
                                            const db_key **key);

#endif
