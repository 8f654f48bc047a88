#include "core/survey.h"

#include "db/attention.h"

cvc_result ca_survey_keys(const ca_survey *s)
{
    db_x509s all;
    CVC_TRY(db_x509_list(s->session->db, DB_X509_OUTSIDE_SIGNERS, &all));
    for (const db_x509 *x509 = all.items; x509 < all.items + all.count; x509++) {
        const ca_survey its = ca_survey_about(s, x509->subject);
        ca_holding signer = {.kind = "list-signer",
                             .subject = x509->subject,
                             .title = "the list signer's chain",
                             .certificates = x509->certificates};
        const ca_ending ending = {
            CA_WARNING_DAYS, "its lists are refused", "have a new key certified, starting with",
            CA_RUN("list-signer", "request", x509->subject, "-o", "list-signer.csr")};
        CVC_TRY(ca_chain_end(signer.certificates, &signer.ends));
        CVC_TRY(ca_survey_watch(&its, &signer, &ending));
    }
    return CVC_OK;
}
