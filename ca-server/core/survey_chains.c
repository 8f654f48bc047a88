#include "core/survey_holders.h"

#include <string.h>

#include "core/access.h"
#include "core/chips.h"
#include "core/client.h"
#include "core/holder_descriptions.h"
#include "core/suspension.h"
#include "core/trust.h"

/* An issuer under one CVCA. */
typedef struct {
    const ca_branch *branch;
    cvc_certs known; /* the CVCA's roots and links */
    cvc_cert newest;
    cvc_certs chain; /* of the key that signs */
} lineage;

static void lineage_free(lineage *l)
{
    cvc_certs_free(&l->known);
    cvc_certs_free(&l->chain);
}

/* A chip takes a DV's certificate only from one of its two trust points. Being one key behind is
 * the DV's concern, which for one that runs here is `dv-behind`. */
static cvc_result check_anchor(const ca_visit *v, const lineage *l)
{
    cvc_ref anchor;
    CVC_TRY(ca_member_anchor(v->member, l->branch, &anchor));
    const char *newest = l->newest.body.chr.text;
    const char *cvca = l->branch->row.cvca;
    if (!anchor.text[0] || strcmp(anchor.text, newest) == 0)
        return CVC_OK;
    const char *chr = ca_member_tenure(v->member, l->branch)->chr;
    const bool dropped = ca_chips_have_dropped(&l->known, &anchor);
    if (!v->issuer->row.is_cvca) {
        if (!dropped || ca_chips_have_dropped(&l->known, &l->branch->cert.body.car))
            return CVC_OK;
        return ca_survey_report(v->s, CA_URGENCY_CRITICAL, "holder-refused", v->subject, NULL,
                                "the chain of %s goes back to %s, so every chip that knows %s "
                                "refuses it; ask the operator of %s to renew now",
                                chr, anchor.text, newest, v->name);
    }
    if (v->local && !dropped)
        return CVC_OK;
    CVC_BUF(remedy);
    const bool ours = v->local && ca_access_sees(&v->s->session->caller, v->name);
    if (ours)
        cvc_buf_printf(&remedy, "run");
    else if (v->local)
        cvc_buf_printf(&remedy, "ask the operator of %s to renew it", v->name);
    else
        cvc_buf_printf(&remedy,
                       "ask the operator of %s to renew, and send the links that `cvpki chain %s "
                       "-o chain` writes",
                       v->name, cvca);
    return ca_survey_report(
        v->s, dropped ? CA_URGENCY_CRITICAL : CA_URGENCY_WARNING, "dv-refused", v->subject,
        ours ? CA_RUN("dv", "renew", v->name, "--parent", cvca) : NULL,
        "%s is signed by %s, so chips that %s %s refuse all its terminals; %s", chr, anchor.text,
        dropped ? "know" : "hold only", newest, cvc_buf_text(&remedy));
}

static cvc_result check_description(const ca_visit *v, const lineage *l)
{
    const ca_member *m = v->member;
    const cvc_body *own = &l->branch->cert.body;
    const bool now = ca_description_lacking(m->holder, m->spares, own->key.algorithm->hash);
    const cvc_body *signer = now ? own : &l->newest.body;
    const char *hash = cvc_hash_name(signer->key.algorithm->hash);
    bool uses = false;
    if (ca_description_lacking(m->holder, m->spares, signer->key.algorithm->hash))
        CVC_TRY(ca_member_uses(v->s->session, m, l->branch, &uses));
    if (!uses)
        return CVC_OK;
    CVC_BUF(when);
    if (now)
        cvc_buf_printf(&when, "%s signs with %s", own->chr.text, hash);
    else
        cvc_buf_printf(&when, "%s has to renew under %s by %s, and from then on signs with %s",
                       v->issuer->row.name, signer->chr.text, cvc_date_format(own->expiry).text,
                       hash);
    return ca_survey_report(
        v->s, now ? CA_URGENCY_CRITICAL : ca_survey_urgency(v->s, own->expiry - CA_CRITICAL_DAYS),
        "description-hash", v->subject, CA_RUN_UPDATE(v, "--description", CA_ADVICE_FILE),
        "%s. The TLS certificates in the description of %s have another hash, so it %s no "
        "certificate; make the description again with `cvpki description create --hash %s`, and "
        "run",
        cvc_buf_text(&when), v->name, now ? "gets" : "will get", hash);
}

/* The terminals that cannot verify a branch's chain, now or once its DV has renewed. */
typedef struct {
    cvc_buf names;
    ca_failure cause;
    bool now;
} unable;

static void unable_free(unable *u)
{
    cvc_buf_free(&u->names);
}

static cvc_result note_client(const ca_visit *v, const lineage *l, unable *u)
{
    const ca_client *client = ca_client_of(v->member->holder);
    const cvc_result present = ca_client_check_chain(client, &l->chain);
    const ca_failure cause =
        ca_failure_save(present != CVC_OK ? present : ca_client_check_chain(client, &l->known));
    bool uses = false;
    if (cause.outcome != CVC_OK)
        CVC_TRY(ca_member_uses(v->s->session, v->member, l->branch, &uses));
    if (!uses)
        return CVC_OK;
    cvc_buf_list(&u->names, v->name);
    u->cause = cause;
    u->now = u->now || present != CVC_OK;
    return CVC_OK;
}

static cvc_result report_unable(const ca_survey *s, const ca_branch *branch, const unable *u)
{
    const char *dv = branch->authority->row.name;
    CVC_BUF(subject);
    if (u->names.len == 0)
        return CVC_OK;
    cvc_buf_printf(&subject, "%s/%s", branch->row.cvca, dv);
    return ca_survey_report(
        s,
        u->now ? CA_URGENCY_CRITICAL
               : ca_survey_urgency(s, branch->cert.body.expiry - CA_CRITICAL_DAYS),
        "dv-unverifiable", cvc_buf_text(&subject), NULL,
        "%s. So %s can install no certificate %s. Ask each one's operator for other software, and "
        "record that with `cvpki holder update NAME --issuer %s --client standard`; or move it to "
        "a sector under another CVCA; or suspend it",
        u->cause.reason, cvc_buf_text(&u->names), u->now ? "any more" : "once the DV has renewed",
        dv);
}

cvc_result ca_survey_chains(const ca_survey *s, const ca_branch *branch, ca_roster roster,
                            const ca_authorities *all)
{
    const ca_authority *issuer = branch->authority;
    __attribute__((cleanup(lineage_free))) lineage l = {.branch = branch};
    __attribute__((cleanup(unable_free))) unable u = {0};
    CVC_TRY(ca_trust_load(s->session, branch->row.cvca, &l.known, &l.newest));
    CVC_TRY(ca_branch_chain(s->session, branch, branch->key, CA_CHAIN_PATH, &l.chain));
    for (const ca_member *m = roster.items; m < roster.items + roster.count; m++) {
        CVC_BUF(subject);
        if (!ca_holder_is_active(m->holder))
            continue;
        if (issuer->branch_count > 1)
            cvc_buf_printf(&subject, "%s/", branch->row.cvca);
        const ca_visit v = ca_visit_of(s, issuer, m, all, &subject);
        CVC_TRY(check_anchor(&v, &l));
        CVC_TRY(check_description(&v, &l));
        CVC_TRY(note_client(&v, &l, &u));
    }
    return report_unable(s, branch, &u);
}
