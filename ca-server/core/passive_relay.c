/* Giving master and defect lists out, byte for byte. */
#include "core/admission.h"
#include "core/passive.h"
#include "core/reader.h"

/* An earlier version took lists from signers that must not sign them (TR-03129-2 7.2). */
static cvc_result find_fit(ca_session *session, const ca_authority *authority,
                           cvc_passive_kind kind, db_passive_list *list)
{
    db_passive_trusts trusts;
    CVC_TRY(db_passive_find(session->db, authority->row.id, cvc_passive_name(kind), true, list));
    CVC_TRY(db_passive_trust_list(session->db, &trusts));
    for (const db_passive_trust *t = trusts.items; t < trusts.items + trusts.count; t++) {
        if (t->authority_id != list->authority_id)
            continue;
        const cvc_result checked = ca_passive_check(list, kind, t->anchors, list->verified_at);
        if (checked != CVC_E_CHAIN)
            return checked;
        *list = (db_passive_list){0};
    }
    return CVC_OK;
}

cvc_result ca_passive_current(ca_session *session, const ca_authority *authority,
                              cvc_passive_kind kind, db_passive_list *list)
{
    CVC_TRY(find_fit(session, authority, kind, list));
    return list->authority_id ? CVC_OK
                              : CVC_FAIL(CVC_E_NOT_FOUND, "%s has no %s", authority->row.name,
                                         cvc_passive_title(kind));
}

static cvc_result give(ca_act *act, cvc_passive_kind kind, const ca_callback *callback,
                       cvc_bytes *encoded)
{
    const ca_authority *authority = NULL;
    db_holders holders = {0};
    db_passive_list list;
    bool deferred = false;
    CVC_TRY(ca_authority_load(act->session, act->authority, &authority));
    CVC_TRY(authority->row.is_terminal ? ca_reader_admit(act)
                                       : ca_caller_active_holders(act, authority, &holders));
    CVC_TRY(ca_passive_current(act->session, authority, kind, &list));
    for (size_t i = 0; i < holders.count && !deferred; i++)
        CVC_TRY(ca_outbox_defer(act->session, &holders.items[i], callback, "pa",
                                (db_letter){.kind = list.kind}, &deferred));
    ca_act_note(act, "%s%s", cvc_passive_title(kind), deferred ? ", by callback" : "");
    *encoded = deferred ? (cvc_bytes){0} : list.encoded;
    return CVC_OK;
}

cvc_result ca_passive_for_caller(ca_session *session, const char *authority, cvc_passive_kind kind,
                                 const ca_callback *callback, cvc_bytes *encoded)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "passive.fetch", authority, ""));
    return ca_act_end(&act, give(&act, kind, callback, encoded));
}

cvc_result ca_passive_send(ca_session *session, const ca_peer *peer, const db_letter *letter,
                           cvc_passive_kind kind)
{
    const ca_authority *authority = NULL;
    db_passive_list list;
    CVC_TRY(ca_authority_load(session, letter->authority, &authority));
    CVC_TRY(find_fit(session, authority, kind, &list));
    if (!list.authority_id && !letter->to.message_id)
        return CVC_OK;
    return ca_transport_of(session)->send_passive(peer, letter, kind, list.encoded);
}
