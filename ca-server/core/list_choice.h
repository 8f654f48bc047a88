/* Which sectors a terminal's list holds, and at which versions. It never holds less than the
 * terminal has had: rather than that, the terminal gets no list, and keeps its old one. */
#ifndef CORE_LIST_CHOICE_H
#define CORE_LIST_CHOICE_H

#include "core/list_view.h"

/* These fill in the parts of a view whose authority is a DV, and all that follows from them. */

/* `holders` are all that one client acts for, suspended ones too. `wanted` is a sector's ID, or
 * empty for all. The view gets no part if there is no such sector. */
CVC_CHECKED cvc_result ca_view_choose(ca_session *session, db_holders holders, cvc_bytes wanted,
                                      ca_view *view);
CVC_CHECKED cvc_result ca_view_choose_sector(ca_session *session, const db_sector *sector,
                                             ca_view *view);

#endif
