/* One call to a peer: write the request into `request`, send it, and read `reply`. */
#ifndef SOAP_OUTBOUND_H
#define SOAP_OUTBOUND_H

#include "core/peer.h"
#include "soap/message.h"

typedef struct {
    struct soap *context;
    const ca_peer *peer;
    cvc_buf request;
    ws_screened reply;
} ws_outbound;

void ws_outbound_free(ws_outbound *call);
#define WS_OUTBOUND(name, to)                  \
    __attribute__((cleanup(ws_outbound_free))) \
    ws_outbound name = {.context = ws_context_new(), .peer = (to)}

/* `service` is appended to the peer's address. A fault or a malformed reply is CVC_E_NETWORK. */
CVC_CHECKED cvc_result ws_outbound_send(ws_outbound *call, const char *service, const char *action);

/* Turns a failure to read the reply into the peer's. */
CVC_CHECKED cvc_result ws_outbound_check(const ws_outbound *call, cvc_result read);

/* Writes `request`, sends it and reads `reply`; the types are generated ones. */
#define WS_EXCHANGE(call, service, action, element, request_type, request_value, reply_type,    \
                    reply_value)                                                                \
    do {                                                                                        \
        CVC_TRY((call)->context ? CVC_OK : CVC_OUT_OF_MEMORY());                                \
        CVC_TRY(                                                                                \
            WS_WRITE((call)->context, element, request_type, request_value, &(call)->request)); \
        CVC_TRY(ws_outbound_send(call, service, action));                                       \
        CVC_TRY(ws_outbound_check(                                                              \
            call, WS_READ((call)->context, &(call)->reply, reply_type, reply_value)));          \
    } while (0)

bool ws_code_is(const char *code, const char *expected);

/* The failure for a code that the caller cannot use. An internal error may pass, so it counts as a
 * peer that is unavailable. `message` may be NULL. */
CVC_CHECKED cvc_result ws_outbound_refused(const ws_outbound *call, const char *code,
                                           const char *message);

/* Appends a base64 element of the reply, which has to be there. */
CVC_CHECKED cvc_result ws_outbound_binary(const ws_outbound *call, const char *name,
                                          const char *text, cvc_buf *out);

#endif
