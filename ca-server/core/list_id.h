/* List IDs. Each names one list, and is a positive number below 2^63, since clients read it as one.
 *
 * A CVCA's grow, because its DVs compare them. A DV's are random and stored, so that a terminal can
 * neither name a list that it was not given, nor match its lists with those of another sector. */
#ifndef CORE_LIST_ID_H
#define CORE_LIST_ID_H

#include "core/list_view.h"

/* The number and time of the version after `latest`, with its slots and entries. */
CVC_CHECKED cvc_result ca_version_next(const db_version *latest, db_version *next);

/* After a restore, moves such a version past those that were lost, unless the clock does that. Says
 * whether it did. */
bool ca_version_pass_lost(db_version *next);

/* The ID of a CVCA's list. */
cvc_list_id ca_version_id(const db_version *version);

/* Sets the ID of a view that has everything else. */
CVC_CHECKED cvc_result ca_view_name(ca_session *session, ca_view *view);

typedef enum {
    CA_BASE_UNKNOWN, /* it was given out elsewhere, or a restore has lost it */
    CA_BASE_OTHER,   /* a list of other sectors */
    CA_BASE_EARLIER, /* of the view's sectors, and no newer; `delta` has its versions */
    CA_BASE_LATER,
} ca_base;

CVC_CHECKED cvc_result ca_view_base(ca_session *session, const ca_view *view, cvc_bytes id,
                                    ca_delta *delta, ca_base *base);

/* The same for the ID that a sector's list had under the schema 15. Such an ID can be guessed, so
 * this is for operators alone. */
CVC_CHECKED cvc_result ca_view_old_base(ca_session *session, const ca_view *view, cvc_bytes id,
                                        ca_delta *delta, ca_base *base);

#endif
