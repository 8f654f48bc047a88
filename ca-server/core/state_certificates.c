/* The certificates of CVCAs, on their way from and to other states. */
#include "core/state.h"

#include <inttypes.h>
#include <string.h>

#include "core/clock.h"
#include "core/outbox.h"
#include "core/trust.h"
#include "db/holder.h"

/* A link that an earlier version stored under another CVCA's name is not passed on or relied on. */
static cvc_result load_sound(ca_session *session, const char *cvca, cvc_certs *sound)
{
    CVC_CERTS(known);
    CVC_CERTS(tainted);
    CVC_TRY(ca_trust_load(session, cvca, &known, NULL));
    for (const cvc_cert *cert = known.items; cert < known.items + known.count; cert++) {
        const cvc_result named = ca_trust_check_name(session, cvca, &cert->body.chr);
        CVC_TRY(named == CVC_E_CHAIN ? CVC_OK : named);
        const bool bad = named != CVC_OK || ca_certs_find(&tainted, NULL, &cert->body.car);
        CVC_TRY(cvc_certs_add(bad ? &tainted : sound, cert->encoded));
    }
    return CVC_OK;
}

static cvc_result tell_dvs(ca_session *session, const db_state *state, const char *cvca)
{
    CVC_CERTS(chain);
    db_holders dvs;
    CVC_TRY(load_sound(session, cvca, &chain));
    CVC_TRY(db_holders_with_callback(session->db, state->cvca_id, &dvs));
    for (size_t i = 0; i < dvs.count; i++)
        CVC_TRY(ca_outbox_answer(session, &(db_recipient){.holder_id = dvs.items[i].id}, CVC_OK,
                                 NULL, &chain));
    return CVC_OK;
}

cvc_result ca_state_untrusted(ca_session *session, const cvc_certs *certs, cvc_buf *names)
{
    for (size_t i = 0; i < certs->count; i++) {
        const cvc_body *body = &certs->items[i].body;
        bool untrusted = false;
        CVC_BUF(name);
        CVC_TRY(ca_trust_lacks(session, &certs->items[i], &untrusted));
        if (!untrusted)
            continue;
        ca_trust_describe(body, &name);
        cvc_buf_list(names, cvc_buf_text(&name));
    }
    return cvc_buf_check(names);
}

/* A state speaks for the CVCAs of its own country that run elsewhere. Those that are trusted have
 * noted what is theirs already. */
static cvc_result note_stranger(ca_act *act, const db_state *state, const cvc_certs *certs,
                                const cvc_cert *cert)
{
    const cvc_ref *chr = &cert->body.chr;
    const cvc_ref holder = cvc_ref_holder(chr);
    const cvc_ref last = cvc_ref_holder(ca_certs_follow(certs, chr, &(cvc_certs){0}));
    const char *owner = NULL;
    db_authority local;
    CVC_TRY(db_cvca_of_name(act->db, holder.text, NULL, &owner));
    CVC_TRY(db_authority_find(act->db, owner ? owner : holder.text, &local));
    const bool its_own = strncmp(chr->text, state->country, 2) == 0;
    if (local.id || (owner && !its_own))
        return CVC_FAIL(CVC_E_CHAIN, "%s has sent a certificate for %s, a name that belongs to %s",
                        state->country, chr->text, local.id ? local.name : owner);
    if (!owner)
        CVC_TRY(db_cvca_of_name(act->db, last.text, NULL, &owner));
    if (!its_own)
        ca_act_note(act, "%s is of another country, and passed over", chr->text);
    return its_own && !owner ? ca_trust_note_shown(act->session, last.text, cert, false) : CVC_OK;
}

cvc_result ca_state_take_certificates(ca_act *act, const db_state *state, const cvc_certs *certs)
{
    db_blobs names;
    CVC_TRY(db_cvca_list_remote(act->db, &names));
    for (size_t i = 0; i < names.count; i++) {
        const char *cvca = (const char *)names.items[i].data;
        bool news = false;
        if (strncmp(cvca, state->country, 2) == 0)
            CVC_TRY(ca_trust_has_news(act->session, cvca, certs, &news));
        if (!news)
            continue;
        CVC_TRY(ca_trust_extend(act, cvca, certs));
        CVC_TRY(tell_dvs(act->session, state, cvca));
    }
    for (size_t i = 0; i < certs->count; i++) {
        bool untrusted = false;
        CVC_TRY(ca_trust_lacks(act->session, &certs->items[i], &untrusted));
        if (untrusted)
            CVC_TRY(note_stranger(act, state, certs, &certs->items[i]));
    }
    return CVC_OK;
}

cvc_result ca_state_fetch(ca_session *session, const db_state *state, ca_answer *answer)
{
    CA_PEER(peer);
    CVC_BUF(id);
    cvc_buf_printf(&id, CA_FETCH_ID_PREFIX "%" PRId64, ca_now());
    CVC_TRY(ca_allow(session, "state.fetch", state->cvca));
    CVC_TRY(ca_state_check_active(state));
    CVC_TRY(ca_state_open(session, state->id, &peer));
    CVC_TRY(ca_transport_of(session)->ask(&peer, &(ca_question){.message_id = cvc_buf_text(&id)},
                                          answer));
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "state.fetch", state->cvca, state->country));
    return ca_act_end(&act, ca_state_take_certificates(&act, state, &answer->certs));
}

/* ICAO Doc 9303-12 8.2.3 asks for the valid ones. Expired links go too, since documents in use
 * still trust their keys, and a state that has been cut off cannot follow without them. */
cvc_result ca_state_own_certificates(ca_session *session, const ca_authority *cvca,
                                     cvc_certs *certs)
{
    CVC_CERTS(all);
    CVC_TRY(ca_authority_chain(session, cvca, &all));
    for (const cvc_cert *cert = all.items; cert < all.items + all.count; cert++) {
        if (cert == all.items || !cvc_body_self_issued(&cert->body) ||
            cert->body.expiry >= ca_today())
            CVC_TRY(cvc_certs_add(certs, cert->encoded));
    }
    return CVC_OK;
}

cvc_result ca_state_certificates(ca_session *session, const char *country, cvc_type type,
                                 cvc_certs *certs)
{
    db_blobs names;
    CVC_TRY(db_cvca_list_remote(session->db, &names));
    for (size_t i = 0; i < names.count; i++) {
        const char *cvca = (const char *)names.items[i].data;
        db_state state = {0};
        if (!country || strncmp(cvca, country, 2) == 0)
            CVC_TRY(db_state_find(session->db, 0, cvca, &state));
        if (!state.id || state.suspended)
            continue;
        CVC_CERTS(chain);
        CVC_TRY(load_sound(session, cvca, &chain));
        for (size_t n = 0; n < chain.count && chain.items[0].body.chat.type == type; n++)
            CVC_TRY(cvc_certs_add(certs, chain.items[n].encoded));
    }
    return CVC_OK;
}
