#include "core/health.h"

#include "db/certificate.h"
#include "db/holder.h"

ca_standing ca_standing_of(cvc_date effective, cvc_date expiry, cvc_date today)
{
    if (today > expiry)
        return CA_STANDING_EXPIRED;
    return 3 * (expiry - today) < expiry - effective + 1 ? CA_STANDING_DUE : CA_STANDING_VALID;
}

ca_standing ca_branch_standing(const ca_branch *branch, cvc_date today)
{
    const cvc_body *body = &branch->cert.body;
    return branch->key ? ca_standing_of(body->effective, body->expiry, today)
                       : CA_STANDING_UNCERTIFIED;
}

const char *ca_standing_name(ca_standing standing)
{
    static const char *const names[] = {"valid", "due", "expired", "uncertified"};
    return names[standing];
}

cvc_date ca_renewal_date(const config *settings, cvc_date effective, cvc_date expiry)
{
    const int32_t lead = (int32_t)settings->schedule.lead_days;
    const int32_t half = (expiry - effective + 1) / 2;
    const cvc_date day = expiry - (lead < half ? lead : half);

    /* A renewal on a certificate's first day would gain nothing. */
    return lead == 0 ? 0 : day == effective && day < expiry ? day + 1 : day;
}

cvc_result ca_rollover_obstacle(const ca_branch *cvca, cvc_date today, cvc_cert *obstacle)
{
    cvc_cert longest = {0};
    *obstacle = (cvc_cert){0};
    for (const db_key *key = cvca->keys.items; key < cvca->keys.items + cvca->keys.count; key++) {
        cvc_cert cert = {0};
        if (key->certificate.len > 0)
            CVC_TRY(ca_key_cert(key, &cert));
        if (cert.body.expiry < today)
            continue;
        if (cert.body.expiry > longest.body.expiry) {
            *obstacle = longest;
            longest = cert;
        } else if (cert.body.expiry > obstacle->body.expiry) {
            *obstacle = cert;
        }
    }
    return CVC_OK;
}

cvc_result ca_rollover_date(ca_session *session, const ca_branch *cvca, cvc_date *due)
{
    const cvc_body *body = &cvca->cert.body;
    const int32_t days = body->expiry - body->effective + 1;
    int32_t lead = (days - 1) / 3;
    db_holders dvs;
    CVC_TRY(db_holder_list(session->db, cvca->authority->row.id, NULL, &dvs));
    for (const db_holder *dv = dvs.items; dv < dvs.items + dvs.count; dv++)
        lead = !dv->suspended && dv->days > lead ? dv->days : lead;
    *due = body->expiry - (lead < days / 2 ? lead : days / 2);
    return CVC_OK;
}

cvc_result ca_holder_census(ca_session *session, const ca_authority *issuer, cvc_date today,
                            ca_census *census)
{
    db_holders holders;
    CVC_TRY(db_holder_list(session->db, issuer->row.id, NULL, &holders));
    *census = (ca_census){.holders = (int64_t)holders.count};
    for (const db_holder *holder = holders.items; holder < holders.items + holders.count;
         holder++) {
        const void *mark = db_mark(session->db);
        db_certificate longest;
        CVC_TRY(db_certificate_longest(session->db, holder->id, holder->enrolment, (cvc_bytes){0},
                                       &longest));
        census->due +=
            longest.id && !holder->suspended &&
            ca_standing_of(longest.effective, longest.expiry, today) != CA_STANDING_VALID;
        db_forget(session->db, mark);
    }
    return CVC_OK;
}
