#include "core/survey.h"

#include "core/trust.h"

cvc_result ca_survey_trust(const ca_survey *s)
{
    db_blobs names;
    CVC_TRY(db_cvca_list_remote(s->session->db, &names));
    for (size_t i = 0; i < names.count; i++) {
        const char *name = (const char *)names.items[i].data;
        CVC_CERTS(known);
        cvc_cert newest;
        CVC_TRY(ca_trust_load(s->session, name, &known, &newest));
        CVC_TRY(ca_survey_hold(
            s, &(ca_holding){.kind = "trust",
                             .subject = name,
                             .title = "the newest trusted key of a CVCA that runs elsewhere",
                             .keeper = CA_KEEPER_OWNER,
                             .ends = ca_last_second(newest.body.expiry)}));
    }
    return CVC_OK;
}
