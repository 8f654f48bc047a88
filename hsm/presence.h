/* Asking whether a token holds something, without using it. */
#ifndef HSM_PRESENCE_H
#define HSM_PRESENCE_H

#include "hsm/hsm.h"

/* Whether any object has this ID. An empty ID names none. */
CVC_CHECKED cvc_result hsm_holds(hsm_token *token, cvc_bytes id, bool *held);

#endif
