#include "core/prospect.h"

#include <string.h>

#include "core/clock.h"
#include "core/health.h"
#include "core/stops.h"
#include "core/terminal.h"
#include "core/trust.h"

enum {
    DAY_SECONDS = 86400,
    ROUND_TRIP_DAYS = 30, /* for files, with time to send them twice */
};

static bool same_holder(const cvc_ref *one, const cvc_ref *other)
{
    return strcmp(cvc_ref_holder(one).text, cvc_ref_holder(other).text) == 0;
}

/* An issuer may go on signing with an older key, as when a restore has lost its newest. Asking
 * again on the same day does not change that. */
static cvc_result compare_with_issuer(ca_prospect *p, const cvc_body *issuer)
{
    const ca_branch *branch = p->branch;
    const cvc_body *own = &branch->cert.body;
    const bool is_terminal = branch->authority->row.is_terminal;
    const bool same_issuer = !is_terminal || same_holder(&own->car, &issuer->chr);
    cvc_request asked = {0};
    if (is_terminal && own->effective == ca_today() && branch->key->request.len > 0)
        CVC_TRY(cvc_request_parse(branch->key->request, &asked));
    p->behind = !same_issuer ||
                (!cvc_ref_equal(&own->car, &issuer->chr) && own->effective <= issuer->effective &&
                 !cvc_ref_equal(&asked.inner.body.car, &issuer->chr));
    p->may_sign = same_issuer && own->expiry >= ca_today() && !branch->row.restart;
    return CVC_OK;
}

static cvc_result judge_request(ca_session *session, ca_prospect *p, const cvc_body *issuer)
{
    const db_key *pending = p->branch->pending;
    cvc_request request;
    CVC_TRY(db_progress_find(session->db, pending->id, &p->progress));
    CVC_TRY(cvc_request_parse(pending->request, &request));
    p->authenticated = cvc_request_authenticated(&request);
    p->misfit = cvc_key_match(&request.inner.body.key, &issuer->key) != CVC_OK;
    p->misaddressed = !cvc_ref_equal(&request.inner.body.car, &p->car);
    const db_key *signer =
        p->authenticated ? ca_branch_key(p->branch, request.outer_car.text) : NULL;
    cvc_cert cert = {0};
    if (signer)
        CVC_TRY(ca_key_cert(signer, &cert));
    p->signer_expired = signer && cert.body.expiry < ca_today();
    return CVC_OK;
}

cvc_result ca_prospect_of(ca_session *session, const ca_branch *branch, ca_prospect *prospect)
{
    ca_prospect *p = prospect;
    const bool is_terminal = branch->authority->row.is_terminal;
    CVC_CERTS(trusted);
    CVC_CERTS(known);
    cvc_cert newest;
    cvc_cert parent;
    *p = (ca_prospect){.branch = branch};
    CVC_TRY(ca_route_find(session, branch, &p->route));
    CVC_TRY(ca_trust_load(session, branch->row.cvca, &trusted, &newest));
    p->newest = newest.body.chr;
    const cvc_result found = ca_branch_parent(session, branch, &known, &parent);
    if (found != CVC_OK)
        return found == CVC_E_NOT_FOUND ? CVC_OK : found;

    const cvc_body *issuer = &parent.body;
    const cvc_body *own = &branch->cert.body;
    p->issuer_key = issuer->chr;
    p->issuer_expiry = issuer->expiry;
    p->issuer_reached = is_terminal ? issuer->car : issuer->chr;
    p->car = branch->row.dv_has_twins ? issuer->car : issuer->chr;
    p->reached = own->car;
    for (size_t i = 0; is_terminal && i < known.count; i++) {
        if (cvc_ref_equal(&known.items[i].body.chr, &own->car))
            p->reached = known.items[i].body.car;
    }
    if (branch->key)
        CVC_TRY(compare_with_issuer(p, issuer));
    p->gains = issuer->expiry >= ca_today() && (own->expiry < issuer->expiry || p->behind ||
                                                !cvc_ref_equal(&p->reached, &p->issuer_reached));
    if (p->behind && !branch->pending)
        CVC_TRY(ca_stops_delay_renewal(session, branch, &p->put_off));
    return branch->pending ? judge_request(session, p, issuer) : CVC_OK;
}

bool ca_prospect_is_refused(const ca_prospect *prospect)
{
    const db_progress_stage stage = prospect->progress.stage;
    return stage == DB_REQUEST_REFUSED || stage == DB_REQUEST_SIGNER_REFUSED;
}

/* In seconds, and never most of a day. */
static int64_t two_checks(const config *settings)
{
    const int64_t seconds = 2 * settings->schedule.check_seconds;
    return seconds < DAY_SECONDS / 4 ? seconds : DAY_SECONDS / 4;
}

/* A certificate of today is no better than the present one, unless the issuer has been asked for
 * more days since. That is worth a try before one for a single day ends. */
bool ca_prospect_is_due(const config *settings, const ca_prospect *prospect)
{
    const ca_branch *branch = prospect->branch;
    const cvc_body *own = &branch->cert.body;
    if (branch->pending || !branch->key)
        return branch->row.remote;
    if (prospect->put_off)
        return false;
    const bool last_checks = DAY_SECONDS - ca_now() % DAY_SECONDS <= two_checks(settings);
    return prospect->behind ||
           (own->expiry < prospect->issuer_expiry &&
            ca_today() >= ca_renewal_date(settings, own->effective, own->expiry) &&
            (own->effective < ca_today() || last_checks));
}

/* If the issuer's next key has to be fetched first, the files go round twice. */
static int32_t lead_for_files(const config *settings, const ca_prospect *prospect)
{
    const cvc_body *own = &prospect->branch->cert.body;
    const int32_t most = 2 * (own->expiry - own->effective + 1) / 3;
    const int32_t set = (int32_t)settings->schedule.lead_days;
    const int32_t needed = prospect->gains ? ROUND_TRIP_DAYS : 2 * ROUND_TRIP_DAYS;
    const int32_t lead = set > needed ? set : needed;
    return lead < most ? lead : most;
}

/* The server has the day of the renewal to itself, but of a certificate's last day only the time
 * for two checks. */
bool ca_prospect_is_late(const config *settings, const ca_prospect *prospect)
{
    const cvc_body *own = &prospect->branch->cert.body;
    const cvc_date today = ca_today();
    const cvc_date renewal = ca_renewal_date(settings, own->effective, own->expiry);
    if (prospect->route.by_files)
        return own->expiry - today < lead_for_files(settings, prospect) || today == own->expiry;
    if (!renewal)
        return ca_branch_standing(prospect->branch, today) != CA_STANDING_VALID;
    return today > renewal ||
           (today == own->expiry &&
            (today == own->effective || ca_now() % DAY_SECONDS > two_checks(settings)));
}
