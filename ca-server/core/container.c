#include "core/container.h"

#include "core/admission.h"
#include "core/clock.h"
#include "core/signer.h"
#include "core/suspension.h"
#include "db/eid_server.h"

static bool is_mismatch(cvc_result result)
{
    return result == CVC_E_NOT_FOUND || result == CVC_E_OUTER_SIGNATURE;
}

/* A signer that is named falsely says more than one that is not named. */
static cvc_result try_signer(const cvc_container *container, cvc_bytes certificate,
                             ca_failure *best, bool *verified)
{
    const cvc_result result = cvc_container_verify(container, certificate);
    *verified = result == CVC_OK;
    if (result == CVC_E_OUTER_SIGNATURE)
        *best = ca_failure_save(result);
    return is_mismatch(result) ? CVC_OK : result;
}

static cvc_result find_signer(ca_act *act, const cvc_container *container, cvc_container_kind kind,
                              int64_t holder_id, ca_failure *best, ca_sender *sender, bool *found)
{
    db_signers signers;
    *found = false;
    CVC_TRY(db_signer_list(act->db, holder_id, &signers));
    for (const db_signer *s = signers.items; s < signers.items + signers.count; s++) {
        if (!s->countersigner)
            CVC_TRY(try_signer(container, s->encoded, best, found));
        if (*found) {
            sender->signer = *s;
            sender->repeat = false;
            return CVC_OK;
        }
    }

    /* A client that lost our reply still signs with the signer that we have replaced. */
    cvc_bytes predecessor = {0};
    if (kind == CVC_CONTAINER_REQUEST_SIGNER)
        CVC_TRY(db_signer_predecessor(act->db, holder_id, cvc_buf_bytes(&container->content),
                                      &predecessor));
    if (predecessor.len > 0)
        CVC_TRY(try_signer(container, predecessor, best, found));
    sender->repeat = *found;
    return CVC_OK;
}

static cvc_result identify(ca_act *act, const cvc_container *container, cvc_container_kind kind,
                           ca_sender *sender)
{
    ca_failure best = ca_failure_save(
        CVC_FAIL(CVC_E_OUTER_SIGNATURE, "the container's signer is no request signer of a holder "
                                        "that this TLS certificate is bound to"));
    const db_holder *meant = NULL;
    bool found = false;
    for (size_t i = 0; i < sender->bound.count; i++) {
        const db_holder *holder = &sender->bound.items[i];
        CVC_TRY(find_signer(act, container, kind, holder->id, &best, sender, &found));
        if (found && meant)
            return CVC_FAIL(CVC_E_POLICY,
                            "%s and %s share this request signer and this TLS certificate, so the "
                            "container could be from either",
                            meant->name, holder->name);
        meant = found ? holder : meant;
    }
    if (meant) {
        /* Another request may have replaced the signer before we had the lock. */
        act->subject = meant->name;
        CVC_TRY(db_holder_lock(act->db, meant->issuer_id, meant->name, &sender->holder));
        CVC_TRY(find_signer(act, container, kind, meant->id, &best, sender, &found));
    }
    return found ? CVC_OK : ca_failure_restore(&best);
}

cvc_result ca_container_admit(ca_act *act, const cvc_container *container, cvc_container_kind kind,
                              ca_sender *sender)
{
    *sender = (ca_sender){0};
    CVC_TRY(ca_authority_load(act->session, act->authority, &sender->issuer));
    CVC_TRY(ca_caller_holders(act->session, sender->issuer, &sender->bound));
    CVC_TRY(cvc_container_check_kind(container, kind));
    CVC_TRY(identify(act, container, kind, sender));
    CVC_TRY(ca_holder_check_active(&sender->holder));
    if (sender->repeat)
        return CVC_OK;

    const db_signer *signer = &sender->signer;
    const cvc_date today = ca_today();
    if (signer->effective > today)
        return CVC_FAIL(CVC_E_OUTER_SIGNATURE, "the request signer %s takes effect only on %s",
                        signer->name, cvc_date_format(signer->effective).text);
    if (signer->expiry < today)
        return CVC_FAIL(CVC_E_EXPIRED,
                        "the request signer %s expired on %s; an operator has to register the next",
                        signer->name, cvc_date_format(signer->expiry).text);
    ca_act_note(act, "signed by %s", signer->name);
    return CVC_OK;
}

static cvc_result renew(ca_act *act, const cvc_container *container)
{
    ca_sender sender;
    const cvc_bytes successor = cvc_buf_bytes(&container->content);
    CVC_TRY(ca_clock_check(act->session, ca_now()));
    CVC_TRY(ca_container_admit(act, container, CVC_CONTAINER_REQUEST_SIGNER, &sender));
    if (sender.repeat || cvc_bytes_equal(successor, sender.signer.encoded)) {
        ca_act_note(act, "a repeat, which changes nothing");
        return CVC_OK;
    }
    return ca_signer_succeed(act, &sender.holder, &sender.signer, successor);
}

cvc_result ca_request_signer_renew(ca_session *session, const char *authority,
                                   const cvc_container *container)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "signer.renew", authority, ""));
    return ca_act_end(&act, renew(&act, container));
}
