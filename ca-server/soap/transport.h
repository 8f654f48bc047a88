/* The members of ws_transport. core/peer.h says what each does. */
#ifndef SOAP_TRANSPORT_H
#define SOAP_TRANSPORT_H

#include "core/peer.h"

CVC_CHECKED cvc_result ws_ask_certificates(const ca_peer *peer, const ca_question *question,
                                           ca_answer *answer);
CVC_CHECKED cvc_result ws_deliver(const ca_peer *peer, const ca_delivery *delivery);
CVC_CHECKED cvc_result ws_tell(const ca_peer *peer, const char *message_id, const char *subject,
                               const char *body);

CVC_CHECKED cvc_result ws_ask_list(const ca_peer *peer, cvc_bytes base, ca_list_answer *answer);
CVC_CHECKED cvc_result ws_ask_sector_key(const ca_peer *peer, cvc_bytes sector_id, cvc_buf *key);

CVC_CHECKED cvc_result ws_ask_passive(const ca_peer *peer, cvc_passive_kind kind, cvc_buf *encoded);
CVC_CHECKED cvc_result ws_deliver_list(const ca_peer *peer, const db_letter *letter,
                                       const ca_list_answer *answer);
CVC_CHECKED cvc_result ws_deliver_passive(const ca_peer *peer, const db_letter *letter,
                                          cvc_passive_kind kind, cvc_bytes encoded);

#endif
