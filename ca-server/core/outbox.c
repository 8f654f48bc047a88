#include "core/outbox.h"

#include <inttypes.h>
#include <string.h>

#include <cvc/input.h>

#include "core/list_relay.h"
#include "core/passive.h"
#include "core/renewal.h"
#include "core/state.h"

enum {
    PATIENCE_DAYS = 30,
    MAX_MESSAGE_ID = 256,
};

cvc_result ca_certs_pack(ca_session *session, const cvc_certs *certs, cvc_bytes *series)
{
    CVC_BUF(packed);
    for (size_t i = 0; certs && i < certs->count; i++)
        cvc_buf_append(&packed, certs->items[i].encoded);
    return ca_keep(session, &packed, series);
}

cvc_result ca_certs_unpack(cvc_bytes series, cvc_certs *certs)
{
    for (cvc_bytes encoded; cvc_input_next(&series, &encoded);)
        CVC_TRY(cvc_certs_add(certs, encoded));
    return CVC_OK;
}

cvc_result ca_callback_accept(ca_session *session, const ca_callback *callback, int64_t peer_id,
                              db_recipient *to, bool *always)
{
    db_peer peer = {0};
    if (callback->message_id && peer_id)
        CVC_TRY(db_peer_find(session->db, peer_id, &peer));
    const bool usable = peer.id && strlen(callback->message_id) <= MAX_MESSAGE_ID &&
                        (!callback->url || strcmp(callback->url, peer.url) == 0);
    to->message_id = usable ? callback->message_id : NULL;
    to->dialect = usable ? ca_dialect_name(callback->dialect) : NULL;
    if (always)
        *always = usable && peer.always_defer;
    return CVC_OK;
}

cvc_result ca_outbox_add(ca_session *session, db_letter letter)
{
    letter.outcome = letter.outcome ? letter.outcome : cvc_result_name(CVC_OK);
    CVC_TRY(db_letter_insert(session->db, &letter));
    return db_job_schedule(session->db, CA_JOB_DELIVER, letter.id, 0, 0, 0);
}

cvc_result ca_outbox_answer(ca_session *session, const db_recipient *to, cvc_result outcome,
                            const char *detail, const cvc_certs *certs)
{
    db_letter letter = {.kind = CA_LETTER_CERTIFICATES,
                        .to = *to,
                        .outcome = cvc_result_name(outcome),
                        .detail = detail};
    CVC_TRY(ca_certs_pack(session, certs, &letter.payload));
    return ca_outbox_add(session, letter);
}

cvc_result ca_outbox_defer(ca_session *session, const db_holder *holder,
                           const ca_callback *callback, const char *service, db_letter letter,
                           bool *deferred)
{
    ca_callback offer = *callback;
    if (offer.url && holder->peer_id) {
        db_peer peer;
        CVC_BUF(beside);
        CVC_TRY(db_peer_find(session->db, holder->peer_id, &peer));
        ca_peer_address(&peer, service, &beside);
        offer.url = strcmp(offer.url, cvc_buf_text(&beside)) == 0 ? peer.url : offer.url;
    }
    letter.to.holder_id = holder->id;
    CVC_TRY(ca_callback_accept(session, &offer, holder->peer_id, &letter.to, deferred));
    return *deferred ? ca_outbox_add(session, letter) : CVC_OK;
}

static cvc_result announce_abroad(ca_session *session, const ca_authority *cvca)
{
    CVC_CERTS(certs);
    db_states states;
    CVC_TRY(ca_state_own_certificates(session, cvca, &certs));
    CVC_TRY(db_state_list(session->db, &states));
    for (const db_state *state = states.items; state < states.items + states.count; state++) {
        if (state->peer_id && !state->suspended && strncmp(state->cvca, cvca->row.name, 2) == 0)
            CVC_TRY(ca_outbox_answer(session, &(db_recipient){.state_id = state->id}, CVC_OK, NULL,
                                     &certs));
    }
    return CVC_OK;
}

cvc_result ca_outbox_announce(ca_session *session, const char *authority)
{
    const ca_authority *sender = NULL;
    db_holders holders;
    CVC_CERTS(chain);
    CVC_TRY(ca_authority_load(session, authority, &sender));
    CVC_TRY(ca_authority_chain(session, sender, &chain));
    CVC_TRY(db_holders_with_callback(session->db, sender->row.id, &holders));
    for (size_t i = 0; i < holders.count; i++)
        CVC_TRY(ca_outbox_answer(session, &(db_recipient){.holder_id = holders.items[i].id}, CVC_OK,
                                 NULL, &chain));
    if (!sender->row.is_cvca)
        return CVC_OK;
    CVC_TRY(db_job_wake_branches(session->db, CA_JOB_RENEW, authority));
    return announce_abroad(session, sender);
}

static cvc_result outcome_named(const char *name)
{
#define CONSTANT(constant, text, kind) constant,
    static const cvc_result all[] = {CVC_OUTCOMES(CONSTANT)};
#undef CONSTANT
    for (size_t i = 0; i < CVC_COUNT(all); i++) {
        if (strcmp(cvc_result_name(all[i]), name) == 0)
            return all[i];
    }
    return CVC_E_INTERNAL;
}

static bool is_message(const db_letter *letter)
{
    return strcmp(letter->kind, CA_LETTER_MESSAGE) == 0;
}

static cvc_result refuse_suspended(const db_letter *letter)
{
    return CVC_FAIL(CVC_E_HOLDER_INACTIVE, "%s%s is suspended", letter->name,
                    letter->to.state_id || letter->to_terminal ? "" : " or its state");
}

/* A CVCA passes on nothing that a suspended state has issued (TR-03139 1.1). */
static cvc_result unpack_for_sending(ca_session *session, const db_letter *letter, cvc_certs *certs)
{
    CVC_CERTS(all);
    db_state barred = {0};
    CVC_TRY(ca_certs_unpack(letter->payload, &all));
    for (const cvc_cert *cert = all.items; cert < all.items + all.count; cert++) {
        db_state state = {0};
        if (!letter->to_terminal && strncmp(cert->body.car.text, letter->authority, 2) != 0)
            CVC_TRY(db_state_find(session->db, 0, cert->body.car.text, &state));
        if (state.suspended)
            barred = state;
        else
            CVC_TRY(cvc_certs_add(certs, cert->encoded));
    }
    return certs->count == 0 ? ca_state_check_active(&barred) : CVC_OK;
}

/* A suspended recipient may learn that it is refused, and gets nothing else. */
static cvc_result send_letter(ca_session *session, const db_letter *letter)
{
    CA_PEER(peer);
    if (letter->suspended && !is_message(letter) && outcome_named(letter->outcome) == CVC_OK)
        return refuse_suspended(letter);
    if (!letter->peer_id)
        return CVC_FAIL(CVC_E_PEER_REFUSED, "%s has no address any more", letter->name);
    CVC_TRY(letter->to.state_id ? ca_state_open(session, letter->to.state_id, &peer)
                                : ca_peer_open(session, letter->peer_id, &peer));
    if (letter->to.dialect)
        CVC_TRY(ca_dialect_parse(letter->to.dialect, &peer.dialect));

    const struct ca_transport *transport = ca_transport_of(session);
    if (is_message(letter)) {
        CVC_BUF(id);
        cvc_buf_printf(&id, "%s-%" PRId64, letter->created_at, letter->id);
        return transport->tell(&peer, cvc_buf_text(&id), letter->detail,
                               (const char *)letter->payload.data);
    }
    if (strcmp(letter->kind, CA_LETTER_BLOCK_LIST) == 0)
        return ca_list_send(session, &peer, letter);
    for (cvc_passive_kind kind = 0; kind < CVC_PASSIVE_KINDS; kind++) {
        if (strcmp(letter->kind, cvc_passive_name(kind)) == 0)
            return ca_passive_send(session, &peer, letter, kind);
    }
    CVC_CERTS(certs);
    CVC_TRY(unpack_for_sending(session, letter, &certs));
    return transport->deliver(&peer,
                              &(ca_delivery){letter->to.message_id, outcome_named(letter->outcome),
                                             letter->detail, &certs, letter->to_terminal});
}

static cvc_result conclude(ca_session *session, const db_letter *letter, const ca_failure *end)
{
    const bool delivered = end->outcome == CVC_OK;
    const bool withdrawn = end->outcome == CVC_E_HOLDER_INACTIVE;
    const char *stage = delivered ? "delivered" : withdrawn ? "withdrawn" : "failed";
    CVC_TRY(db_letter_mark(session->db, letter->id, stage, delivered ? NULL : end->reason));
    return ca_audit(session, (db_event){.action = "message.deliver",
                                        .authority = letter->authority,
                                        .subject = letter->name,
                                        .outcome = cvc_result_name(end->outcome),
                                        .detail = delivered ? letter->kind : end->reason});
}

cvc_result ca_outbox_withdraw(ca_session *session)
{
    db_letters pending;
    CVC_TRY(db_letters_to_suspended(session->db, &pending));
    for (const db_letter *l = pending.items; l < pending.items + pending.count; l++) {
        if (is_message(l))
            continue;
        const ca_failure why = ca_failure_save(refuse_suspended(l));
        CVC_TRY(conclude(session, l, &why));

        /* Its job ends when it runs, and would until then count as failing. */
        CVC_TRY(db_job_schedule(session->db, CA_JOB_DELIVER, l->id, 0, 0, 0));
    }
    return CVC_OK;
}

cvc_result ca_outbox_deliver(ca_session *session, const db_job *job)
{
    db_letters found;
    CVC_TRY(db_letter_list(session->db, job->subject, 0, 1, &found));
    const db_letter *letter = found.items;
    if (found.count == 0 || strcmp(letter->stage, "pending") != 0)
        return CVC_OK;

    ca_failure sent = ca_failure_save(send_letter(session, letter));
    if (sent.outcome != CVC_OK && letter->suspended && !is_message(letter))
        sent = ca_failure_save(refuse_suspended(letter));

    /* A refusal is final, and any other failure may pass. */
    const bool failed = sent.outcome != CVC_OK && sent.outcome != CVC_E_HOLDER_INACTIVE;
    if (failed && sent.outcome != CVC_E_PEER_REFUSED && letter->age_days < PATIENCE_DAYS) {
        CVC_TRY(db_letter_mark(session->db, letter->id, "pending", sent.reason));
        return ca_failure_restore(&sent);
    }
    if (failed)
        ca_warn(session, "a message to %s is given up: %s", letter->name, sent.reason);
    CVC_TRY(db_begin(session->db));
    return conclude(session, letter, &sent);
}
