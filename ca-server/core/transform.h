/* The CVCA's transformation of chips' keys (2.7.3), which is the token's work. */
#ifndef CORE_TRANSFORM_H
#define CORE_TRANSFORM_H

#include "core/revocation.h"

/* Outside any transaction, stages the value of each staged chip that the list has never held. */
CVC_CHECKED cvc_result ca_transform_staged(ca_session *session, const ca_list *list,
                                           const ca_progress *progress, int64_t total);

#endif
