#include "core/survey_trust.h"

#include <cvc/input.h>

#include "core/passive.h"

/* No standard sets a limit, and a list names no date for its successor. */
enum {
    MAX_AGE_DAYS = 180
};

/* Where an authority's lists come from. */
typedef struct {
    const char *authority;
    const db_passive_trust *trust;
    const char *remedy;
    ca_advice advice;
} source;

static cvc_result check_anchors(const ca_survey *s, const source *from)
{
    CVC_BUF(title);
    cvc_buf_printf(&title, "the last anchor for the master and defect lists of %s",
                   from->authority);
    ca_holding holding = {.kind = "passive-anchor",
                          .subject = from->authority,
                          .title = cvc_buf_text(&title),
                          .keeper = CA_KEEPER_OWNER,
                          .certificates = from->trust->anchors};
    CVC_TRY(ca_anchors_end(holding.certificates, &holding.ends));
    return ca_survey_watch(
        s, &holding,
        &(ca_ending){
            CA_FOREIGN_WARNING_DAYS, "every new list is refused",
            "ask the CSCA for its next certificate, and add it beside this one with",
            CA_RUN("passive", "trust", from->authority, "--add", "--anchor", CA_ADVICE_FILE)});
}

/* A signature counts until its signer expires, or the last anchor that the signer is under. */
static cvc_result read_signer(const db_passive_list *row, cvc_passive_kind kind, cvc_bytes anchors,
                              cvc_buf *signer, int64_t *ends)
{
    CVC_PASSIVE(list);
    CVC_BUF(above);
    cvc_bytes rest = row->encoded;
    int64_t anchors_end = 0;
    CVC_TRY(cvc_passive_read(cvc_source_of_bytes(&rest), kind, &list));
    CVC_TRY(cvc_passive_verify(&list, anchors, row->verified_at));
    CVC_TRY(cvc_list_verify(&list.envelope, anchors, row->verified_at, signer));
    for (cvc_bytes anchor; cvc_input_next(&anchors, &anchor);) {
        if (cvc_list_verify(&list.envelope, anchor, row->verified_at, NULL) == CVC_OK)
            cvc_buf_append(&above, anchor);
    }
    CVC_TRY(ca_anchors_end(cvc_buf_bytes(&above), &anchors_end));
    CVC_TRY(ca_chain_end(cvc_buf_bytes(signer), ends));
    *ends = anchors_end && anchors_end < *ends ? anchors_end : *ends;
    return CVC_OK;
}

static cvc_result check_signer(const ca_survey *s, const source *from, const db_passive_list *row,
                               cvc_passive_kind kind, const char *subject)
{
    CVC_BUF(signer);
    CVC_BUF(title);
    ca_holding holding = {.kind = "passive-signer", .subject = subject, .keeper = CA_KEEPER_OWNER};
    const cvc_result read = read_signer(row, kind, from->trust->anchors, &signer, &holding.ends);
    if (read == CVC_E_CHAIN)
        return ca_survey_report(
            s, CA_URGENCY_CRITICAL, "passive-unfit", subject, from->advice,
            "%s gives out no %s, since the one on hand must not be used: %s; %s", from->authority,
            cvc_passive_title(kind), cvc_reason(), from->remedy);
    CVC_TRY(read);
    cvc_buf_printf(&title, "the signer of the %s of %s", cvc_passive_title(kind), from->authority);
    holding.title = cvc_buf_text(&title);
    holding.certificates = cvc_buf_bytes(&signer);

    /* An operator who imported it after that, as signed, has settled for it. */
    if (row->confirmed_at > holding.ends)
        return ca_survey_hold(s, &holding);
    return ca_survey_watch(s, &holding,
                           &(ca_ending){CA_WARNING_DAYS, "terminals that verify it refuse the list",
                                        from->remedy, from->advice});
}

static cvc_result check_list(const ca_survey *s, const source *from, const db_passive_list *row,
                             cvc_passive_kind kind)
{
    CVC_BUF(subject);
    CVC_BUF(title);
    cvc_buf_printf(&subject, "%s/%s", from->authority, row->kind);
    cvc_buf_printf(&title, "the %s of %s", cvc_passive_title(kind), from->authority);
    const cvc_date confirmed = cvc_date_from_time(row->confirmed_at);
    CVC_TRY(ca_survey_hold(
        s, &(ca_holding){.kind = "passive-list",
                         .subject = cvc_buf_text(&subject),
                         .title = cvc_buf_text(&title),
                         .keeper = from->trust->peer_id ? CA_KEEPER_SERVER : CA_KEEPER_OPERATOR,
                         .ends = ca_last_second(confirmed + MAX_AGE_DAYS)}));
    if (s->today > confirmed + MAX_AGE_DAYS)
        CVC_TRY(ca_survey_report(
            s, CA_URGENCY_WARNING, "passive-list", cvc_buf_text(&subject), from->advice,
            "%s was last known to be the newest on %s, so terminals may %s; even if it is "
            "unchanged, %s",
            cvc_buf_text(&title), cvc_date_format(confirmed).text,
            kind == CVC_MASTER_LIST ? "refuse documents under newer CSCAs"
                                    : "accept documents that are known to be faulty",
            from->remedy));
    return check_signer(s, from, row, kind, cvc_buf_text(&subject));
}

/* A list that a newer one of its CVCA has overtaken is given to nobody. */
static cvc_result check_authority(const ca_survey *all, const db_passive_trust *trust)
{
    source from = {.trust = trust};
    CVC_TRY(db_authority_name(all->session->db, trust->authority_id, &from.authority));
    const ca_survey s = ca_survey_about(all, from.authority);
    const ca_advice import = CA_RUN("passive", "import", from.authority, CA_ADVICE_FILE);
    from.advice = trust->peer_id ? NULL : import;
    from.remedy = trust->peer_id
                      ? "ask the operator of its issuer to import the newest list, which the "
                        "server then fetches by itself"
                      : "get the newest list from its publisher, since none is fetched, and run";
    CVC_TRY(check_anchors(&s, &from));
    bool any = false;
    for (cvc_passive_kind kind = 0; kind < CVC_PASSIVE_KINDS; kind++) {
        db_passive_list row;
        CVC_TRY(db_passive_find(s.session->db, trust->authority_id, cvc_passive_name(kind), true,
                                &row));
        any = any || row.authority_id;
        if (row.authority_id == trust->authority_id)
            CVC_TRY(check_list(&s, &from, &row, kind));
    }
    return any ? CVC_OK
               : ca_survey_report(&s, CA_URGENCY_WARNING, "passive-missing", from.authority,
                                  from.advice,
                                  "%s has anchors but no master or defect list, so those who ask "
                                  "it get none; %s",
                                  from.authority, from.remedy);
}

cvc_result ca_survey_passive(const ca_survey *s)
{
    db_passive_trusts trusts;
    CVC_TRY(db_passive_trust_list(s->session->db, &trusts));
    for (size_t i = 0; i < trusts.count; i++)
        CVC_TRY(check_authority(s, &trusts.items[i]));
    return CVC_OK;
}
