/* Block lists on their way to holders: answers, callbacks and announcements. */
#ifndef CORE_LIST_RELAY_H
#define CORE_LIST_RELAY_H

#include "core/outbox.h"

#define CA_JOB_ANNOUNCE "announce"

/* Its detail is a sector ID in hex, and its payload the base of a delta. */
#define CA_LETTER_BLOCK_LIST "block-list"

/* What follows "?list=" in the address of a list of version 1, in place of a sector's ID. */
#define CA_LIST_QUERY_V1 "v1"

typedef struct {
    ca_callback callback;
    cvc_bytes sector_id; /* empty for all of the caller's */
    cvc_bytes base;      /* empty to ask for the complete list */
    const char *address; /* of the authority, as the caller reaches it */
} ca_list_question;

/* For a TLS client. The dialect 1.1 knows only lists of version 1. */
CVC_CHECKED cvc_result ca_list_ask(ca_session *session, const char *authority,
                                   const ca_list_question *question, ca_list_answer *answer);
CVC_CHECKED cvc_result ca_list_download(ca_session *session, const char *authority,
                                        cvc_bytes sector_id, bool version_1, cvc_spool *spool);

/* In the caller's transaction: the lists of this authority's holders may have changed. Call it
 * before any job of a chunk is touched, so that all take their locks in one order. */
CVC_CHECKED cvc_result ca_list_changed(ca_session *session, int64_t authority_id);
CVC_CHECKED cvc_result ca_list_announce(ca_session *session, const db_job *job);

/* Sends the list as it is by now. An announcement is a delta from what the holder was given last.
 */
CVC_CHECKED cvc_result ca_list_send(ca_session *session, const ca_peer *peer,
                                    const db_letter *letter);

#endif
