#include "core/proposal.h"

#include <inttypes.h>
#include <string.h>

#include "core/access.h"
#include "db/approval.h"

cvc_hex_string ca_proposal_digest(cvc_bytes bytes)
{
    cvc_digest digest;
    return cvc_hash_bytes(CVC_SHA256, bytes, &digest) == CVC_OK
               ? cvc_hex_format(cvc_digest_bytes(&digest))
               : cvc_hex_format(bytes);
}

static bool is_at(const db_proposal *proposal, const char *stage)
{
    return proposal->id && strcmp(proposal->stage, stage) == 0;
}

static cvc_result propose(ca_act *act, db_proposal *proposal)
{
    CVC_TRY(db_undo(act->db));
    CVC_TRY(db_proposal_insert(act->db, proposal, CA_PROPOSAL_HOURS));
    CVC_TRY(db_proposal_set_subject(act->db, proposal->id, act->subject));
    CVC_BUF(detail);
    cvc_buf_printf(&detail, "proposal %" PRId64 ": %s", proposal->id, proposal->content);
    CVC_TRY(ca_audit(act->session, (db_event){.action = "proposal.add",
                                              .authority = act->authority,
                                              .subject = act->subject,
                                              .outcome = cvc_result_name(CVC_OK),
                                              .detail = cvc_buf_text(&detail)}));
    CVC_TRY(db_commit(act->db));
    return db_begin(act->db);
}

cvc_result ca_need_second(ca_act *act, const char *format, ...)
{
    const ca_caller *caller = &act->session->caller;
    bool on = false;
    if (caller->is_operator && !caller->is_system)
        CVC_TRY(db_two_person(act->db, false, &on));
    if (!on)
        return CVC_OK;
    if (!caller->operator_id)
        return CVC_FAIL(CVC_E_NOT_AUTHORIZED,
                        "under two-person control this takes a named operator");

    CVC_BUF(words);
    CVC_BUF(content);
    va_list arguments;
    va_start(arguments, format);
    cvc_buf_vprintf(&words, format, arguments);
    va_end(arguments);
    cvc_text_escape(cvc_buf_bytes(&words), &content);
    CVC_TRY(cvc_buf_check(&words));
    CVC_TRY(cvc_buf_check(&content));

    db_proposal wanted = {.action = act->action,
                          .authority = act->authority,
                          .content = cvc_buf_text(&content),
                          .form = act->session->form,
                          .proposer_id = caller->operator_id};
    db_proposal found;
    CVC_TRY(db_proposal_match(act->db, &wanted, &found));
    if (is_at(&found, "approved")) {
        ca_act_note(act, "proposal %" PRId64 ", approved by %s", found.id, found.approver);
        return db_proposal_advance(act->db, found.id, "done", 0);
    }
    wanted.id = found.id;
    if (!found.id)
        CVC_TRY(propose(act, &wanted));
    return CVC_FAIL(CVC_E_PROPOSED,
                    "this takes two operators, and is proposal %" PRId64
                    "; once another has approved it, do the same again: %s",
                    wanted.id, wanted.content);
}

cvc_result ca_proposal_find(ca_session *session, int64_t id, db_proposal *proposal)
{
    CVC_TRY(db_proposal_find(session->db, id, proposal));
    return proposal->id
               ? CVC_OK
               : CVC_FAIL(CVC_E_NOT_FOUND,
                          "there is no proposal %" PRId64 "; `cvpki proposal list` shows them", id);
}

static cvc_result decide(ca_act *act, int64_t id, const char *rejection)
{
    const ca_caller *caller = &act->session->caller;
    db_proposal proposal;
    CVC_TRY(ca_proposal_find(act->session, id, &proposal));
    CVC_TRY(ca_act_at(act, proposal.authority));
    CVC_TRY(ca_access_check(caller, proposal.action, proposal.authority));
    act->subject = proposal.action;
    if (!is_at(&proposal, "proposed") && !(rejection && is_at(&proposal, "approved")))
        return CVC_FAIL(CVC_E_INVALID, "proposal %" PRId64 " is %s", id, proposal.stage);
    if (!rejection && (!caller->operator_id || caller->operator_id == proposal.proposer_id))
        return CVC_FAIL(CVC_E_NOT_AUTHORIZED, "proposal %" PRId64 " needs another operator than %s",
                        id, proposal.proposer);
    ca_act_note(act, "proposal %" PRId64 " of %s: %s", id, proposal.proposer, proposal.content);
    if (!rejection)
        return db_proposal_advance(act->db, id, "approved", caller->operator_id);
    bool done = false;
    ca_act_note(act, "reason: %s", rejection);
    return db_proposal_reject(act->db, id, NULL, rejection, &done);
}

cvc_result ca_proposal_approve(ca_session *session, int64_t id)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "proposal.approve", NULL, ""));
    return ca_act_end(&act, decide(&act, id, NULL));
}

cvc_result ca_proposal_reject(ca_session *session, int64_t id, const char *reason)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "proposal.reject", NULL, ""));
    return ca_act_end(&act, decide(&act, id, reason ? reason : "none given"));
}

static cvc_result withdraw(ca_act *act, const db_proposal *p, const char *subject,
                           const char *reason)
{
    bool done = false;
    CVC_TRY(db_proposal_reject(act->db, p->id, subject, reason, &done));
    if (!done)
        return CVC_OK;
    CVC_BUF(detail);
    cvc_buf_printf(&detail, "proposal %" PRId64 " of %s is withdrawn: %s", p->id, p->proposer,
                   reason);
    ca_warn(act->session, "%s", cvc_buf_text(&detail));
    return ca_audit(act->session, (db_event){.action = "proposal.withdraw",
                                             .authority = p->authority,
                                             .subject = p->action,
                                             .outcome = cvc_result_name(CVC_OK),
                                             .detail = cvc_buf_text(&detail)});
}

cvc_result ca_proposals_withdraw(ca_act *act, int64_t operator_id, const char *reason)
{
    db_proposals open;
    CVC_TRY(db_proposal_list(act->db, true, 0, 0, &open));
    for (const db_proposal *p = open.items; p < open.items + open.count; p++) {
        if (!operator_id || operator_id == p->proposer_id || operator_id == p->approver_id)
            CVC_TRY(withdraw(act, p, NULL, reason));
    }
    return CVC_OK;
}

cvc_result ca_proposals_withdraw_about(ca_act *act, const char *authority, const char *subject,
                                       const char *reason)
{
    db_proposals open;
    CVC_TRY(db_proposal_list(act->db, true, 0, 0, &open));
    for (const db_proposal *p = open.items; p < open.items + open.count; p++) {
        if (strcmp(p->authority, authority) == 0)
            CVC_TRY(withdraw(act, p, subject, reason));
    }
    return CVC_OK;
}
