#include "core/peer.h"

cvc_result ca_list_news_accept(ca_act *act, const ca_list_news *news, bool from_upstream)
{
    if (!from_upstream)
        return CVC_FAIL(CVC_E_NOT_AUTHORIZED,
                        "this TLS certificate is not that of the CVCA that %s takes this list from",
                        act->authority);

    /* We offer no callback when we ask for a list. */
    if (news->message_id)
        return CVC_FAIL(CVC_E_NOT_FOUND, "no request of %s with this message ID is waiting",
                        act->authority);
    if (!news->status)
        return CVC_FAIL(CVC_E_SYNTAX, "statusInfo is missing");
    ca_act_note(act, "%.80s", news->status);
    return CVC_OK;
}
