#include "core/closure.h"

#include <string.h>

#include "core/proposal.h"
#include "core/stops.h"

static cvc_result set_closed(ca_act *act, const char *cvca, bool closed)
{
    const ca_authority *authority = NULL;
    const ca_branch *branch = NULL;
    CVC_TRY(db_authority_lock(act->db, act->authority));
    CVC_TRY(ca_authority_load(act->session, act->authority, &authority));
    CVC_TRY(ca_authority_branch(authority, cvca, &branch));
    act->subject = branch->row.cvca;
    if (branch->row.closed == closed)
        return CVC_FAIL(CVC_E_INVALID, "%s is %s under %s", act->authority,
                        closed ? "closed already" : "not closed", branch->row.cvca);
    if (closed) {
        CVC_TRY(ca_stops_warn_of_end(act, branch));
        CVC_TRY(ca_need_second(act, "let %s end under %s%s%s", act->authority, branch->row.cvca,
                               act->detail.len > 0 ? "; " : "", cvc_buf_text(&act->detail)));
    }
    return db_branch_close(act->db, branch->row.id, closed);
}

cvc_result ca_branch_set_closed(ca_session *session, const char *authority, const char *cvca,
                                bool closed)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, closed ? "authority.close" : "authority.reopen", authority,
                         ""));
    return ca_act_end(&act, set_closed(&act, cvca, closed));
}

bool ca_cvca_is_left(const ca_authorities *all, const char *cvca, cvc_date today)
{
    bool any = false;
    for (const ca_authority *one = all->items; one < all->items + all->count; one++) {
        for (const ca_branch *b = one->branches; b < one->branches + one->branch_count; b++) {
            if (strcmp(b->row.cvca, cvca) != 0)
                continue;
            if (!b->row.closed || (b->key && b->cert.body.expiry >= today))
                return false;
            any = true;
        }
    }
    return any;
}
