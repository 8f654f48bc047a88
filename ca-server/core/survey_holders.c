#include "core/survey_holders.h"

#include <string.h>

#include <cvc/input.h>

#include "core/array.h"
#include "core/client.h"
#include "core/holder_sectors.h"
#include "core/suspension.h"

enum {
    OVERDUE_DAYS = 14 /* before its expiry, at the earliest, a holder counts as overdue */
};

/* The sectors of a DV whose revocation key has been replaced go into no certificate. */
static cvc_result check_sectors(const ca_visit *v, const db_sectors *set_aside)
{
    const db_holder *holder = v->member->holder;
    const char *sector = NULL;
    const ca_branch *other = NULL;
    for (cvc_bytes rest = holder->sector_keys, key; cvc_input_next(&rest, &key);) {
        for (size_t i = 0; i < set_aside->count; i++) {
            if (cvc_bytes_equal(key, set_aside->items[i].public_key))
                sector = set_aside->items[i].name;
        }
    }
    if (sector)
        CVC_TRY(ca_holder_sector_branch(v->s->session, v->issuer, holder, &other));
    if (!sector || other)
        return CVC_OK;
    return ca_survey_report(
        v->s, CA_URGENCY_CRITICAL, "holder-sector", v->subject, NULL,
        "%s gets no certificate, because its sector %s is built on a revocation "
        "key that has been replaced; make another with `cvpki sector create`, "
        "and give it that with `cvpki holder update %s --issuer %s --sector NAME`",
        v->name, sector, v->name, holder->issuer);
}

static cvc_result find_set_aside(const ca_survey *s, const ca_authority *issuer, db_sectors *found)
{
    db_sectors all = {0};
    CVC_BUF(some);
    if (issuer->type == CVC_TYPE_AT && !issuer->row.is_cvca)
        CVC_TRY(db_sector_list(s->session->db, &(db_sector){.dv_id = issuer->row.id}, &all));
    for (size_t i = 0; i < all.count; i++) {
        if (all.items[i].list_id && !all.items[i].cvca)
            CA_ARRAY_ADD(&some, all.items[i]);
    }
    return CA_ARRAY_KEEP(s->session, &some, found);
}

static bool is_local(const ca_authorities *all, const db_holder *holder)
{
    for (size_t i = 0; i < all->count; i++) {
        if (strcmp(all->items[i].row.name, holder->name) == 0)
            return true;
    }
    return false;
}

ca_visit ca_visit_of(const ca_survey *s, const ca_authority *issuer, const ca_member *member,
                     const ca_authorities *all, cvc_buf *subject)
{
    cvc_buf_printf(subject, "%s/%s", issuer->row.name, member->holder->name);
    return (ca_visit){s,
                      issuer,
                      member,
                      member->holder->name,
                      cvc_buf_text(subject),
                      issuer->row.is_cvca && is_local(all, member->holder)};
}

/* It is overdue once its certificate has fewer days left than this. A certificate of one day can
 * be followed only on the next. */
static int32_t least_days_left(const db_holder *holder, const db_tenure *tenure)
{
    int32_t days = (tenure->expiry - tenure->effective + 1) / 4;
    days = days < OVERDUE_DAYS ? days : OVERDUE_DAYS;
    days = holder->days == 1 ? -1 : ca_client_of(holder)->renews_on_last_day ? 0 : days;
    return days < tenure->least_lead ? days : tenure->least_lead;
}

static cvc_result check_renewal(const ca_visit *v, const ca_branch *branch, const db_tenure *tenure)
{
    const int32_t left = tenure->expiry - v->s->today;
    const bool is_dv = v->issuer->row.is_cvca;
    if (tenure->waits || !(is_dv || tenure->renews) ||
        left >= least_days_left(v->member->holder, tenure))
        return CVC_OK;

    /* No better certificate is to be had until the issuer has one. */
    if (branch->cert.body.expiry <= tenure->expiry)
        return CVC_OK;
    return ca_survey_report(
        v->s, ca_survey_urgency(v->s, tenure->expiry), left < 0 ? "holder-expired" : "holder-due",
        v->subject, NULL,
        "%s %s on %s and %s has not renewed, so chips %srefuse %s; ask its operator to renew, and "
        "look for refused requests in `cvpki audit list`. If it has gone for good, `cvpki holder "
        "suspend %s --issuer %s` ends this item",
        tenure->chr, left < 0 ? "expired" : "expires", cvc_date_format(tenure->expiry).text,
        v->name, left < 0 ? "" : "will ", is_dv ? "its terminals" : "it", v->name,
        v->issuer->row.name);
}

/* A terminal has a certificate of its own under each CVCA, and any one of them may lapse. */
static cvc_result check_certificate(const ca_visit *holder, const ca_branch *branch)
{
    const db_tenure *tenure = ca_member_tenure(holder->member, branch);
    if (!tenure || holder->local || !ca_holder_is_active(holder->member->holder))
        return CVC_OK;
    CVC_BUF(subject);
    CVC_BUF(title);
    cvc_buf_printf(&subject, "%s", holder->subject);
    if (holder->issuer->branch_count > 1)
        cvc_buf_printf(&subject, "/%s", branch->row.cvca);
    cvc_buf_printf(&title, "the certificate %s of the holder %s", tenure->chr, holder->name);
    ca_visit v = *holder;
    v.subject = cvc_buf_text(&subject);
    CVC_TRY(ca_survey_hold(v.s, &(ca_holding){.kind = "holder-certificate",
                                              .subject = v.subject,
                                              .title = cvc_buf_text(&title),
                                              .keeper = CA_KEEPER_OWNER,
                                              .ends = ca_last_second(tenure->expiry)}));
    return check_renewal(&v, branch, tenure);
}

/* `last` is false if the holder has another of its kind that outlasts it. */
static cvc_result check_signer(const ca_visit *v, const db_signer *signer, bool last)
{
    const bool counter = signer->countersigner;
    CVC_BUF(subject);
    CVC_BUF(title);
    CVC_BUF(remedy);
    cvc_buf_printf(&subject, "%s/%s", v->subject, signer->name);
    if (!last)
        cvc_buf_printf(&subject, "/%s", cvc_date_format(signer->expiry).text);
    cvc_buf_printf(&title, "the %s %s of %s", counter ? "countersigner" : "request signer",
                   signer->name, v->name);
    const char *option = counter ? "--countersigner" : "--request-signer";
    cvc_buf_printf(&remedy, "if it needs none any more, give `%s none`, and otherwise %s and run",
                   option,
                   counter ? "get the newest root of its CVCA"
                           : "get the next signer's certificate from its operator");
    const ca_holding holding = {
        .kind = counter ? "countersigner" : "request-signer",
        .subject = cvc_buf_text(&subject),
        .title = cvc_buf_text(&title),
        .keeper = counter ? CA_KEEPER_OPERATOR : CA_KEEPER_OWNER,
        .ends = ca_last_second(signer->expiry),
        .certificates = counter ? (cvc_bytes){0} : signer->encoded,
    };
    if (!last || !ca_holder_is_active(v->member->holder))
        return ca_survey_hold(v->s, &holding);
    const int32_t third = (signer->expiry - signer->effective + 1) / 3;
    const ca_ending ending = {third < CA_WARNING_DAYS ? third : CA_WARNING_DAYS,
                              counter ? "an initial request that it has countersigned is refused"
                                      : "the requests that it signs are refused",
                              cvc_buf_text(&remedy), CA_RUN_UPDATE(v, option, CA_ADVICE_FILE)};
    return ca_survey_watch(v->s, &holding, &ending);
}

static cvc_result check_signers(const ca_visit *v)
{
    bool seen[2] = {false, false};
    for (size_t i = 0; i < v->member->signers.count; i++) {
        const db_signer *signer = &v->member->signers.items[i].signer;
        CVC_TRY(check_signer(v, signer, !seen[signer->countersigner]));
        seen[signer->countersigner] = true;
    }
    return CVC_OK;
}

static cvc_result check_rights(const ca_visit *v)
{
    cvc_rights held;
    cvc_rights registered;
    if (ca_authority_rights(v->issuer, &held) != CVC_OK)
        return CVC_OK;
    CVC_TRY(cvc_rights_parse(v->issuer->type, v->member->holder->rights, NULL, &registered));
    const cvc_rights beyond = cvc_rights_minus(&registered, &held);
    if (cvc_rights_empty(&beyond))
        return CVC_OK;
    const cvc_rights rest = cvc_rights_and(&registered, &held);
    CVC_BUF(lost);
    CVC_BUF(kept);
    cvc_rights_format(&beyond, &lost);
    cvc_rights_format(&rest, &kept);
    CVC_TRY(cvc_buf_check(&kept));
    return ca_survey_report(v->s, CA_URGENCY_WARNING, "holder-rights", v->subject,
                            CA_RUN_UPDATE(v, "--rights", cvc_buf_text(&kept)),
                            "%s is registered for %s, which %s no longer holds, so its next "
                            "certificate lacks that; unless %s is to get it back, tell the "
                            "operator of %s and run",
                            v->name, cvc_buf_text(&lost), v->issuer->row.name, v->issuer->row.name,
                            v->name);
}

static cvc_result check_client_description(const ca_visit *v)
{
    const db_holder *holder = v->member->holder;
    if (ca_client_check_description(ca_client_of(holder), holder->description) == CVC_OK)
        return CVC_OK;
    return ca_survey_report(v->s, CA_URGENCY_WARNING, "description-unusable", v->subject,
                            CA_RUN_UPDATE(v, "--description", CA_ADVICE_FILE), "%s: %s, and run",
                            v->name, cvc_reason());
}

static cvc_result check_issuer(const ca_survey *s, const ca_authority *issuer, ca_roster roster,
                               const ca_authorities *all)
{
    db_sectors set_aside;
    CVC_TRY(find_set_aside(s, issuer, &set_aside));
    for (const ca_member *m = roster.items; m < roster.items + roster.count; m++) {
        CVC_BUF(subject);
        const ca_visit v = ca_visit_of(s, issuer, m, all, &subject);
        for (size_t i = 0; i < issuer->branch_count; i++)
            CVC_TRY(check_certificate(&v, &issuer->branches[i]));
        CVC_TRY(check_signers(&v));
        if (!ca_holder_is_active(m->holder))
            continue;
        CVC_TRY(check_rights(&v));
        CVC_TRY(check_sectors(&v, &set_aside));
        CVC_TRY(check_client_description(&v));
    }
    for (size_t i = 0; i < issuer->branch_count; i++) {
        if (issuer->branches[i].key)
            CVC_TRY(ca_survey_chains(s, &issuer->branches[i], roster, all));
    }
    return CVC_OK;
}

cvc_result ca_survey_holders(const ca_survey *s)
{
    const ca_authorities all = s->authorities;
    ca_roster everyone;
    CVC_TRY(ca_roster_load(s->session, 0, &everyone));
    for (const ca_authority *issuer = all.items; issuer < all.items + all.count; issuer++) {
        const ca_survey its = ca_survey_about(s, issuer->row.name);
        const ca_roster roster = ca_roster_of(everyone, issuer);
        CVC_BUF(check);
        cvc_buf_printf(&check, "holders/%s", issuer->row.name);
        if (roster.count > 0)
            CVC_TRY(ca_survey_go_on(&its, cvc_buf_text(&check),
                                    check_issuer(&its, issuer, roster, &all)));
    }
    return CVC_OK;
}
