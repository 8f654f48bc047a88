/* The order of the CHRs that a branch gives its keys. A DV's or a terminal's run in a circle. */
#ifndef CORE_SERIES_H
#define CORE_SERIES_H

#include "core/authority.h"

CVC_CHECKED cvc_result ca_series_first(const ca_branch *branch, cvc_ref *chr);

/* How far `to` lies after `from`. Negative unless both have one holder and the branch's style. */
int32_t ca_series_steps(const db_branch *branch, const cvc_ref *from, const cvc_ref *to);

/* The longest step that cannot be mistaken for one backwards: a quarter of a decimal sequence. */
int32_t ca_series_reach(const db_branch *branch);

/* Whether `chr` is within reach after `last`, or on no stretch that led the branch there. */
bool ca_series_may_follow(const ca_branch *branch, const cvc_ref *last, const cvc_ref *chr);

/* The same, for a CHR that may be from before the branch's records: it has to be nearer ahead than
 * behind. */
bool ca_series_follows(const ca_branch *branch, const cvc_ref *last, const cvc_ref *chr);

/* Whether the branch has used `chr` up, even if the key of that name is missing from its records.
 */
bool ca_series_passed(const ca_branch *branch, const cvc_ref *chr);

#endif
