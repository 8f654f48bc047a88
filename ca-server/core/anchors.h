/* Sets of X.509 anchors, as series in DER. */
#ifndef CORE_ANCHORS_H
#define CORE_ANCHORS_H

#include "core/ca.h"

/* Appends `held`, and those of `further` that are not among them. Fails with CVC_E_EXPIRED if one
 * of `further` has expired, since it could then succeed none. */
CVC_CHECKED cvc_result ca_anchors_join(cvc_bytes held, cvc_bytes further, cvc_buf *joined);

#endif
