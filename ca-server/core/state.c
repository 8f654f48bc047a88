#include "core/state.h"

#include <stdio.h>
#include <string.h>

#include "core/anchors.h"
#include "core/holder.h"
#include "core/outbox.h"
#include "core/proposal.h"
#include "core/spoc_tls.h"
#include "core/withdrawal.h"
#include "support/text.h"

cvc_result ca_state_find(ca_session *session, const char *country, db_state *state)
{
    CVC_TRY(db_state_find(session->db, 0, country, state));
    return state->id && strlen(country) == 2
               ? CVC_OK
               : CVC_FAIL(CVC_E_NOT_FOUND,
                          "no state %s is registered; `cvpki state list` shows them", country);
}

cvc_result ca_state_check_active(const db_state *state)
{
    return state->suspended
               ? CVC_FAIL(CVC_E_HOLDER_INACTIVE, "the state %s is suspended", state->country)
               : CVC_OK;
}

static cvc_result set_terms(ca_act *act, const ca_state_order *order, const ca_authority *cvca,
                            db_state *state)
{
    db_holder sample = {
        .rights = state->rights, .days = state->days, .approved_in_advance = state->automatic};
    CVC_TRY(ca_holder_set_terms(act, cvca,
                                &(ca_holder_change){.rights = order->rights,
                                                    .days = order->days,
                                                    .initial = order->initial},
                                &sample));
    if (!sample.rights != !sample.days || (sample.approved_in_advance && !sample.rights))
        return CVC_FAIL(CVC_E_USAGE, "the terms for a state's new DVs need both rights and days");
    state->rights = sample.rights;
    state->days = sample.days;
    state->automatic = sample.approved_in_advance;
    return CVC_OK;
}

/* Whoever holds the SPOC's CA speaks for the state. */
static cvc_result need_second(ca_act *act, const db_state *state, const ca_peer_order *spoc)
{
    CVC_BUF(words);
    cvc_buf_printf(
        &words, "let %s vouch for its DVs at %s; new ones get %d days, initial %s, rights %s",
        state->country, act->authority, state->days, state->automatic ? "auto" : "approve",
        state->rights ? state->rights : "by registration");
    if (spoc) {
        const cvc_hex_string anchor = ca_proposal_digest(spoc->ca);
        cvc_buf_printf(&words, "; its SPOC is %s, under the CA with the SHA-256 %s", spoc->url,
                       anchor.text);
        ca_act_note(act, "CA %s", anchor.text);
    }
    CVC_TRY(cvc_buf_check(&words));
    return ca_need_second(act, "%s", cvc_buf_text(&words));
}

/* Changes part of the address. */
static cvc_result amend_spoc(ca_act *act, const ca_state_order *order, db_state *state)
{
    db_peer row;
    CVC_BUF(anchors);
    CVC_TRY(db_peer_find(act->db, state->peer_id, &row));
    if (!row.id)
        return CVC_FAIL(CVC_E_USAGE, "%s has no SPOC address yet; give --url and --ca",
                        state->country);
    CVC_TRY(ca_anchors_join(row.ca, order->further_ca, &anchors));
    ca_peer_order spoc = {.url = row.url,
                          .ca = cvc_buf_bytes(&anchors),
                          .certificate = order->certificate,
                          .key = order->key};
    CVC_TRY(ca_dialect_parse(row.dialect, &spoc.dialect));
    if (order->further_ca.len > 0)
        CVC_TRY(need_second(act, state, &spoc));
    if (order->certificate.len > 0)
        return ca_peer_store(act, &spoc, &state->peer_id);
    row.ca = spoc.ca;
    CVC_TRY(db_peer_insert(act->db, &row));
    state->peer_id = row.id;
    return CVC_OK;
}

static cvc_result save(ca_act *act, const ca_state_order *order, bool is_new)
{
    const char *country = order->country;
    db_state state;
    if (strlen(country) != 2 || strspn(country, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != 2)
        return CVC_FAIL(CVC_E_INVALID, "\"%s\" is not a country code of two capitals", country);
    CVC_TRY(is_new ? db_state_find(act->db, 0, country, &state)
                   : ca_state_find(act->session, country, &state));
    if (is_new && state.id)
        return CVC_FAIL(CVC_E_EXISTS, "%s is registered already; `cvpki state update` changes it",
                        country);

    const ca_authority *cvca = NULL;
    act->authority = order->cvca ? order->cvca : state.cvca;
    CVC_TRY(ca_authority_load_cvca(act->session, act->authority, &cvca));
    if (strncmp(cvca->row.name, country, 2) == 0)
        return CVC_FAIL(CVC_E_INVALID, "%s is the country of %s itself", country, cvca->row.name);
    state.country = country;
    state.cvca_id = cvca->row.id;
    CVC_TRY(set_terms(act, order, cvca, &state));

    /* An act is one proposal, and that for further CA certificates names the terms too. */
    if (order->further_ca.len == 0 &&
        (is_new || order->rights || order->days || order->initial || order->cvca || order->spoc))
        CVC_TRY(need_second(act, &state, order->spoc));
    if (order->further_ca.len > 0 || order->certificate.len > 0)
        CVC_TRY(amend_spoc(act, order, &state));
    if (order->by_files) {
        state.peer_id = 0;
        ca_act_note(act, "by files");
    }
    if (order->spoc && !ca_dialect_is_spoc(order->spoc->dialect))
        return CVC_FAIL(CVC_E_USAGE, "the dialect of a SPOC is csn or icao");
    if (order->spoc)
        CVC_TRY(ca_peer_store(act, order->spoc, &state.peer_id));
    CVC_TRY(db_state_save(act->db, &state));
    return db_job_schedule(act->db, CA_JOB_STATE, state.id, 0, 0, 0);
}

cvc_result ca_state_save(ca_session *session, const ca_state_order *order, bool is_new)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, is_new ? "state.add" : "state.update", "", order->country));
    return ca_act_end(&act, save(&act, order, is_new));
}

static cvc_result suspend(ca_act *act, bool suspended, const char *reason)
{
    db_state state;
    CVC_TRY(ca_state_find(act->session, act->subject, &state));
    act->authority = state.cvca;
    if (reason)
        ca_act_note(act, "reason: %s", reason);
    if (state.suspended && !suspended)
        CVC_TRY(ca_holders_resume_country(act, state.country));
    state.suspended = suspended;
    CVC_TRY(db_state_save(act->db, &state));
    return ca_withdraw_for_state(act, &state);
}

cvc_result ca_state_suspend(ca_session *session, const char *country, bool suspended,
                            const char *reason)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, suspended ? "state.suspend" : "state.resume", "", country));
    return ca_act_end(&act, suspend(&act, suspended, reason));
}

static cvc_result check_server(const ca_peer *peer, cvc_bytes certificate)
{
    return ca_spoc_check_certificate(peer->session, certificate, peer->row.ca, peer->theirs,
                                     CA_SPOC_SERVER);
}

cvc_result ca_state_open(ca_session *session, int64_t id, ca_peer *peer)
{
    db_state state;
    CVC_TRY(db_state_find(session->db, id, NULL, &state));
    if (!state.peer_id)
        return CVC_FAIL(CVC_E_NOT_FOUND, "%s has no SPOC address, and is reached by files",
                        state.country);
    CVC_TRY(ca_peer_open(session, state.peer_id, peer));
    snprintf(peer->ours, sizeof peer->ours, "%.2s", state.cvca);
    snprintf(peer->theirs, sizeof peer->theirs, "%.2s", state.country);
    peer->check = check_server;
    return CVC_OK;
}

static cvc_result tell(ca_act *act, const char *subject, const char *body)
{
    db_state state;
    CVC_TRY(ca_state_find(act->session, act->subject, &state));
    act->authority = state.cvca;
    if (!state.peer_id)
        return CVC_FAIL(CVC_E_NOT_FOUND, "%s has no SPOC address", state.country);
    for (const char *const *text = (const char *const[]){subject, body, NULL}; *text; text++) {
        bool plain = cvc_utf8_valid(cvc_bytes_of_text(*text)) && (*text)[0];
        for (const char *c = *text; *c; c++)
            plain = plain && ((uint8_t)*c >= ' ' || strchr("\t\r\n", *c));
        if (!plain)
            return CVC_FAIL(CVC_E_INVALID, "a message's subject and body are plain text in UTF-8");
    }
    ca_act_note(act, "%s", subject);
    return ca_outbox_add(act->session, (db_letter){.kind = CA_LETTER_MESSAGE,
                                                   .to.state_id = state.id,
                                                   .detail = subject,
                                                   .payload = cvc_bytes_of_text(body)});
}

cvc_result ca_state_tell(ca_session *session, const char *country, const char *subject,
                         const char *body)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "state.message", "", country));
    return ca_act_end(&act, tell(&act, subject, body));
}
