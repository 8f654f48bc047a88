#include "core/spoc.h"

#include <stdio.h>
#include <string.h>

#include "core/forward.h"
#include "core/spoc_tls.h"
#include "core/state.h"

static cvc_result authenticate(ca_session *session)
{
    ca_caller *caller = &session->caller;
    char country[3];
    db_state state;
    db_peer peer;
    CVC_TRY(ca_spoc_country(caller->certificate, country));
    CVC_TRY(db_state_find(session->db, 0, country, &state));
    CVC_TRY(db_peer_find(session->db, state.peer_id, &peer));
    if (!peer.id)
        return CVC_FAIL(CVC_E_NOT_AUTHORIZED,
                        "no SPOC is registered for the country \"%s\" of this TLS certificate",
                        country);
    CVC_TRY(
        ca_spoc_check_certificate(session, caller->certificate, peer.ca, country, CA_SPOC_CLIENT));
    caller->state_id = state.id;
    snprintf(caller->name, sizeof caller->name, "spoc:%s", country);
    return CVC_OK;
}

cvc_result ca_spoc_authenticate(ca_session *session)
{
    const cvc_result result = authenticate(session);
    return result == CVC_OK ? result : ca_refuse(session, "spoc.connect", "", result);
}

static cvc_result check_caller(ca_session *session, const char *caller, db_state *state)
{
    CVC_TRY(db_state_find(session->db, session->caller.state_id, NULL, state));
    return state->id && strcmp(caller, state->country) == 0
               ? CVC_OK
               : CVC_FAIL(CVC_E_NOT_AUTHORIZED,
                          "the callerID \"%.8s\" is not the country of the TLS certificate",
                          caller);
}

static cvc_result begin(ca_act *act, const char *caller, db_state *state)
{
    CVC_TRY(check_caller(act->session, caller, state));
    act->authority = state->cvca;
    act->subject = state->country;
    return ca_state_check_active(state);
}

/* One SPOC fronts all CVCAs of its state, and the inner CAR tells them apart (TR-03139 4.4.2). */
static cvc_result choose_cvca(ca_session *session, const char *caller, cvc_bytes request,
                              const char **cvca)
{
    db_state state;
    cvc_request parsed;
    db_authority named = {0};
    *cvca = NULL;
    CVC_TRY(check_caller(session, caller, &state));
    CVC_TRY(ca_state_check_active(&state));
    if (cvc_request_parse(request, &parsed) == CVC_OK)
        CVC_TRY(db_cvca_of_key(session->db, parsed.inner.body.car.text, cvca));
    if (*cvca && strncmp(*cvca, state.cvca, 2) == 0)
        CVC_TRY(db_authority_find(session->db, *cvca, &named));
    *cvca = named.id ? named.name : state.cvca;
    return CVC_OK;
}

cvc_result ca_spoc_request(ca_session *session, const char *caller, cvc_bytes request,
                           const ca_callback *callback, ca_answer *answer)
{
    const char *cvca = NULL;
    const cvc_result result = choose_cvca(session, caller, request, &cvca);
    return result == CVC_OK ? ca_queue_submit(session, cvca, request, callback, answer)
                            : ca_refuse(session, "certificate.issue", "", result);
}

static cvc_result list_certificates(ca_act *act, const char *caller, ca_answer *answer)
{
    db_state state;
    db_authorities all;
    CVC_TRY(begin(act, caller, &state));
    CVC_TRY(db_authority_list(act->db, &all));
    for (const db_authority *row = all.items; row < all.items + all.count; row++) {
        const ca_authority *cvca = NULL;
        if (!row->is_cvca || strncmp(row->name, state.cvca, 2) != 0)
            continue;
        CVC_TRY(ca_authority_load(act->session, row->name, &cvca));
        if (cvca->branches[0].key)
            CVC_TRY(ca_state_own_certificates(act->session, cvca, &answer->certs));
    }
    return CVC_OK;
}

cvc_result ca_spoc_certificates(ca_session *session, const char *caller, ca_answer *answer)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "certificate.fetch", "", ""));
    return ca_act_end(&act, list_certificates(&act, caller, answer));
}

static cvc_result receive(ca_act *act, const char *caller, const ca_delivery *delivery)
{
    db_state state;
    const char *id = delivery->message_id;
    CVC_TRY(begin(act, caller, &state));
    if (!id || strncmp(id, CA_FETCH_ID_PREFIX, strlen(CA_FETCH_ID_PREFIX)) == 0)
        return ca_state_take_certificates(act, &state, delivery->certs);
    db_request row;
    CVC_TRY(db_request_lock(act->db, &(db_request_filter){.abroad_id = state.id, .abroad_name = id},
                            &row));
    if (!row.id)
        return CVC_FAIL(CVC_E_NOT_FOUND, "no request with this message ID was sent to %s",
                        state.country);
    return ca_forward_settle(act, &row, delivery);
}

cvc_result ca_spoc_receive(ca_session *session, const char *caller, const ca_delivery *delivery)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "spoc.receive", "", ""));
    return ca_act_end(&act, receive(&act, caller, delivery));
}

static cvc_result store_message(ca_act *act, const char *caller, const db_message *message)
{
    db_state state;
    CVC_TRY(check_caller(act->session, caller, &state));
    act->authority = state.cvca;
    act->subject = state.country;
    ca_act_note(act, "%.200s", message->subject);
    return db_message_insert(act->db, state.id, message);
}

cvc_result ca_spoc_message(ca_session *session, const char *caller, const char *message_id,
                           const char *subject, const char *body)
{
    ca_act act;
    const db_message message = {.message_id = message_id, .subject = subject, .body = body};
    CVC_TRY(ca_act_begin(&act, session, "spoc.message", "", ""));
    return ca_act_end(&act, store_message(&act, caller, &message));
}
