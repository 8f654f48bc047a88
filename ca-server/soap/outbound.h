/* One call to a peer: write the request into `request`, send it, and read `reply`. */
#ifndef SOAP_OUTBOUND_H
#define SOAP_OUTBOUND_H

#include "soap/codes.h"
#include "soap/dialect.h"
#include "soap/message.h"

typedef struct {
    struct soap *context;
    const ca_peer *peer;
    const char *action; /* the SOAPAction, if there is one */
    cvc_buf request;
    ws_screened reply;
} ws_outbound;

/* `receiver` counts in the dialect 1.1. */
ws_outbound ws_outbound_new(const ca_peer *peer, ca_dialect dialect, ws_namespace receiver);
void ws_outbound_free(ws_outbound *call);
#define WS_OUTBOUND(name, peer, dialect, receiver)                \
    __attribute__((cleanup(ws_outbound_free))) ws_outbound name = \
        ws_outbound_new(peer, dialect, receiver)

/* `service` takes the place of "ta" in an address that ends with /ta. A fault or a malformed reply
 * is CVC_E_NETWORK. */
CVC_CHECKED cvc_result ws_outbound_send(ws_outbound *call, const char *service);

/* Turns a failure to read the reply into the peer's. */
CVC_CHECKED cvc_result ws_outbound_check(const ws_outbound *call, cvc_result read);

/* The first writes the request. The second sends it and reads the reply. Both take generated types,
 * and evaluate to a cvc_result. */
#define WS_ASK(call, element, type, value)                                               \
    ((call)->context ? WS_WRITE((call)->context, element, type, value, &(call)->request) \
                     : CVC_OUT_OF_MEMORY())
#define WS_ANSWER(call, service, type, out)                                             \
    (ws_outbound_send(call, service) == CVC_OK                                          \
         ? ws_outbound_check(call, WS_READ((call)->context, &(call)->reply, type, out)) \
         : CVC_E_NETWORK)

/* The failure for a code that the caller cannot use. An internal error may pass, so it counts as a
 * peer that is unavailable. `message` may be NULL. */
CVC_CHECKED cvc_result ws_outbound_refused(const ws_outbound *call, const char *code,
                                           const char *message);

/* The same, unless the code acknowledges a message. */
CVC_CHECKED cvc_result ws_outbound_receipt(const ws_outbound *call, const char *code,
                                           const char *message);

/* Appends a base64 element of the reply, which has to be there. */
CVC_CHECKED cvc_result ws_outbound_binary(const ws_outbound *call, const char *name,
                                          const char *text, cvc_buf *out);

#endif
