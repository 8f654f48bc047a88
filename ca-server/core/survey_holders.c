#include "core/survey.h"

#include "core/client.h"

static cvc_result check_clients(const ca_survey *s, const ca_branch *branch)
{
    CVC_BUF(subject);
    cvc_buf_printf(&subject, "%s/%s", branch->row.cvca, branch->authority->row.name);
    const cvc_result fit = ca_clients_check_branch(s->session, branch);
    return fit == CVC_E_POLICY ? ca_survey_report(s, CA_URGENCY_CRITICAL, "dv-unverifiable",
                                                  cvc_buf_text(&subject), NULL, "%s", cvc_reason())
                               : fit;
}

cvc_result ca_survey_holders(const ca_survey *s)
{
    ca_authorities all;
    CVC_TRY(ca_authority_load_all(s->session, &all));
    for (const ca_authority *dv = all.items; dv < all.items + all.count; dv++) {
        const ca_survey its = ca_survey_about(s, dv->row.name);
        for (size_t b = 0; b < dv->branch_count && !dv->row.is_cvca; b++)
            CVC_TRY(check_clients(&its, &dv->branches[b]));
    }
    return CVC_OK;
}
