/* Asking whether a token holds something, without using it. */
#ifndef HSM_PRESENCE_H
#define HSM_PRESENCE_H

#include "hsm/hsm.h"

/* Whether any object has this ID. An empty ID names none. */
CVC_CHECKED cvc_result hsm_holds(hsm_token *token, cvc_bytes id, bool *held);

/* Calls `visit` for each private and each secret key that the token stores. */
typedef cvc_result (*hsm_visitor)(void *context, cvc_bytes id, cvc_bytes label);
CVC_CHECKED cvc_result hsm_each_key(hsm_token *token, hsm_visitor visit, void *context);

#endif
