/* An installation's copy of the list of a CVCA that runs elsewhere. All its DVs share it.
 *
 * Two rules keep a card blocked when either side has been restored.
 *
 * An entry leaves the copy only if the CVCA has evidently reinstated it: by a delta, or by a
 * complete list from a file that follows the copy's. Any other list may come from a CVCA that has
 * lost revocations, so what it lacks is *kept* until it is revoked again or an operator unblocks
 * it.
 *
 * A sector whose terminals may hold a newer list than the copy *awaits* a time: that of a restore,
 * or of the last change at the DV that it has moved from. It is not served until the copy is known
 * to have been current at that time, or an operator waives that. */
#ifndef CORE_COPY_H
#define CORE_COPY_H

#include <cvc/blocklist.h>

#include "core/revocation.h"

typedef enum {
    CA_COPY_FETCHED,
    CA_COPY_FROM_FILES,
    CA_COPY_FROM_FILES_WITH_ANY_ID, /* for a CVCA whose IDs do not grow */
} ca_copy_way;

/* Applies one complete list, or the two halves of a delta, if they pass every check. */
CVC_CHECKED cvc_result ca_copy_import(ca_session *session, const char *cvca, ca_copy_way way,
                                      const cvc_source *lists, size_t count,
                                      ca_list_change *change);

/* The copy was current at the time `as_of`. Call it outside a transaction. */
CVC_CHECKED cvc_result ca_copy_confirm(ca_session *session, int64_t list_id, int64_t as_of);

/* Takes the entries that were kept off the copy. */
CVC_CHECKED cvc_result ca_copy_unblock(ca_session *session, const char *cvca,
                                       ca_list_change *change);

/* Ends the wait of this DV's sectors. */
CVC_CHECKED cvc_result ca_copy_waive(ca_session *session, const char *dv);

/* Whether the caller may decide for every DV that has sectors on the copy. */
CVC_CHECKED cvc_result ca_copy_allow_for_all(ca_act *act, const char *cvca);

#endif
