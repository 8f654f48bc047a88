/* A fault in place of a return code, for an operation that has none or a client that needs one. */
#ifndef SOAP_FAULT_H
#define SOAP_FAULT_H

#include "soap/call.h"

/* Whether the caller is not to blame, so that the same message may succeed later. */
bool ws_is_our_trouble(ws_code_list list, cvc_result outcome);

/* Writes the reply. Like ws_judge(), it needs the outcome's reason fresh. */
CVC_CHECKED cvc_result ws_fault(ws_call *call, ws_code_list list, cvc_result outcome);

#endif
