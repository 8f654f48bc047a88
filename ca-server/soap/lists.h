/* The operations on lists, and what their two dialects share. */
#ifndef SOAP_LISTS_H
#define SOAP_LISTS_H

#include "core/list_relay.h"
#include "soap/call.h"

/* The text of an optional wrapper's member, or NULL. */
#define WS_MEMBER(wrapper, member) ((wrapper) ? (wrapper)->member : NULL)

/* The success code for an answer that is not deferred. */
const char *ws_list_code(const ca_list_answer *answer);

/* The three parts that may carry an answer, as text in the context; NULL where unused. */
typedef struct {
    char *added, *removed, *url;
} ws_list_parts;

#define WS_LIST_PARTS(message)                                            \
    ((ws_list_parts){WS_MEMBER((message)->deltaListAddedItems, binary),   \
                     WS_MEMBER((message)->deltaListRemovedItems, binary), \
                     WS_MEMBER((message)->completeListURL, string)})

ws_list_parts ws_list_parts_of(struct soap *context, const ca_list_answer *answer);

/* Fills in the question's address. */
CVC_CHECKED cvc_result ws_list_ask(ws_call *call, ca_list_question question,
                                   ca_list_answer *answer);
ca_list_news ws_list_news(const char *message_id, const char *status);
CVC_CHECKED cvc_result ws_list_receive(ws_call *call, ca_list_news news, ws_list_parts parts);
CVC_CHECKED cvc_result ws_passive_receive(ws_call *call, cvc_passive_kind kind, ca_list_news news,
                                          const char *text);

/* In 1.1 the result of a list's callback is the bare code. */
CVC_CHECKED cvc_result ws_list_receipt_11(ws_call *call, cvc_result outcome);

CVC_CHECKED cvc_result ws_send_list_14(ws_call *call);
CVC_CHECKED cvc_result ws_get_sector_key_11(ws_call *call);
CVC_CHECKED cvc_result ws_get_list_11(ws_call *call);
CVC_CHECKED cvc_result ws_send_list_11(ws_call *call);

CVC_CHECKED cvc_result ws_get_master_list_14(ws_call *call);
CVC_CHECKED cvc_result ws_get_defect_list_14(ws_call *call);
CVC_CHECKED cvc_result ws_send_master_list_14(ws_call *call);
CVC_CHECKED cvc_result ws_send_defect_list_14(ws_call *call);
CVC_CHECKED cvc_result ws_get_master_list_11(ws_call *call);
CVC_CHECKED cvc_result ws_get_defect_list_11(ws_call *call);
CVC_CHECKED cvc_result ws_send_master_list_11(ws_call *call);
CVC_CHECKED cvc_result ws_send_defect_list_11(ws_call *call);

#endif
