/* The acts on a holder. registration.c checks what a change contains. */
#include "core/holder.h"

#include <string.h>
#include <strings.h>

#include "core/client.h"
#include "core/clock.h"
#include "core/proposal.h"
#include "core/suspension.h"
#include "core/tls.h"
#include "core/withdrawal.h"

cvc_result ca_holder_find(ca_session *session, const ca_holder_name *name, db_holder *holder)
{
    const ca_authority *issuer = NULL;
    if (name->issuer)
        CVC_TRY(ca_authority_load(session, name->issuer, &issuer));
    db_holders found;
    CVC_TRY(db_holder_list(session->db, issuer ? issuer->row.id : 0, name->name, &found));
    if (found.count == 0)
        return CVC_FAIL(CVC_E_HOLDER_UNKNOWN,
                        "%s is not registered with %s; `cvpki holder list` shows who is",
                        name->name, issuer ? name->issuer : "any authority");
    if (found.count > 1)
        return CVC_FAIL(CVC_E_USAGE, "%s is registered with %s and with %s; name the issuer",
                        name->name, found.items[0].issuer, found.items[1].issuer);
    *holder = found.items[0];
    return CVC_OK;
}

cvc_result ca_holder_enrolment(ca_session *session, const db_holder *holder, cvc_bytes except,
                               cvc_date today, ca_enrolment *enrolment, db_certificate *longest)
{
    CVC_TRY(db_certificate_longest(session->db, holder->id, holder->enrolment, except, longest));
    if (longest->id)
        *enrolment = longest->expiry >= today ? CA_ENROLMENT_ENROLLED : CA_ENROLMENT_LAPSED;
    else
        *enrolment =
            holder->approved_in_advance ? CA_ENROLMENT_APPROVED : CA_ENROLMENT_NEEDS_APPROVAL;
    return CVC_OK;
}

const char *ca_enrolment_name(ca_enrolment enrolment)
{
    static const char *const names[] = {"approved", "needs-approval", "lapsed", "enrolled"};
    return names[enrolment];
}

db_holder ca_holder_new(const ca_authority *issuer, const char *name)
{
    return (db_holder){.issuer_id = issuer->row.id,
                       .issuer = issuer->row.name,
                       .name = name,
                       .enrolment = 1,
                       .list_format = 2,
                       .client = "standard"};
}

cvc_result ca_holder_register(ca_act *act, const ca_holder_name *name,
                              const ca_holder_change *change)
{
    cvc_ref sample;
    CVC_TRY(cvc_ref_join(name->name, "00001", &sample));
    const ca_authority *issuer = NULL;
    CVC_TRY(ca_authority_load(act->session, name->issuer, &issuer));
    if (issuer->row.is_terminal)
        return CVC_FAIL(CVC_E_POLICY, "%s is a terminal, and certifies nobody", name->issuer);

    db_holder holder;
    CVC_TRY(db_holder_lock(act->db, issuer->row.id, name->name, &holder));
    if (holder.id)
        return CVC_FAIL(CVC_E_EXISTS,
                        "%s is registered with %s already; `cvpki holder update` changes it",
                        name->name, name->issuer);

    /* Its CHRs would be those of a key above it in a chain. */
    db_authority namesake;
    db_blobs trusted;
    CVC_TRY(db_authority_find(act->db, name->name, &namesake));
    CVC_TRY(db_cvca_certificates(act->db, name->name, &trusted));
    if (namesake.id || trusted.count > 0)
        return CVC_FAIL(CVC_E_EXISTS, "%s is the name of an authority", name->name);

    const size_t len = strlen(name->name);
    if (len > CVC_SEQUENCE_CHARS && strncmp(name->name + len - CVC_SEQUENCE_CHARS, "0000", 4) == 0)
        ca_warn(act->session,
                "a holder's name has no sequence number: the first CHR of %s would be %s",
                name->name, sample.text);
    holder = ca_holder_new(issuer, name->name);
    return ca_holder_apply(act, issuer, change, &holder);
}

cvc_result ca_holder_add(ca_session *session, const ca_holder_name *name,
                         const ca_holder_change *change)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "holder.add", name->issuer, name->name));
    return ca_act_end(&act, ca_holder_register(&act, name, change));
}

/* The arguments of any act on an existing holder. */
typedef struct {
    const ca_authority *issuer;
    db_holder holder;
    ca_holder_change change;
    const char *reason;
    cvc_buf *certificate, *key;
    const ca_peer_order *address;
} amendment;

static cvc_result amend(ca_act *act, const ca_holder_name *name,
                        cvc_result (*step)(ca_act *, amendment *), amendment *a)
{
    CVC_TRY(ca_holder_find(act->session, name, &a->holder));
    CVC_TRY(ca_act_at(act, a->holder.issuer));
    CVC_TRY(ca_authority_load(act->session, a->holder.issuer, &a->issuer));
    CVC_TRY(db_holder_lock(act->db, a->holder.issuer_id, name->name, &a->holder));
    if (a->reason)
        ca_act_note(act, "reason: %s", a->reason);
    const db_holder was = a->holder;
    CVC_TRY(step(act, a));
    CVC_TRY(ca_holder_apply(act, a->issuer, &a->change, &a->holder));
    return ca_withdraw_for_holder(act, a->issuer, &was, &a->holder, &a->change);
}

static cvc_result run(ca_session *session, const char *action, const ca_holder_name *name,
                      cvc_result (*step)(ca_act *, amendment *), amendment a)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, action, name->issuer, name->name));
    return ca_act_end(&act, amend(&act, name, step, &a));
}

/* An approval in advance is for the first certificate of an enrolment, so a further one needs a new
 * enrolment. That costs nothing once every key has expired. */
static cvc_result renew_approval(ca_act *act, amendment *a)
{
    if (!a->change.initial || strcasecmp(a->change.initial, "auto") != 0)
        return CVC_OK;
    ca_enrolment enrolment;
    db_certificate longest;
    CVC_TRY(ca_holder_enrolment(act->session, &a->holder, (cvc_bytes){0}, ca_today(), &enrolment,
                                &longest));
    if (enrolment == CA_ENROLMENT_ENROLLED)
        return CVC_FAIL(CVC_E_POLICY,
                        "%s holds the valid certificate %s, so there is no initial request to "
                        "approve; `cvpki holder reopen` starts over",
                        a->holder.name, longest.chr);
    a->holder.enrolment += enrolment == CA_ENROLMENT_LAPSED;
    return CVC_OK;
}

cvc_result ca_holder_update(ca_session *session, const ca_holder_name *name,
                            const ca_holder_change *change)
{
    return run(session, "holder.update", name, renew_approval, (amendment){.change = *change});
}

static cvc_result suspend(ca_act *act, amendment *a)
{
    if (a->holder.suspended)
        ca_act_note(act, "it was suspended already");
    a->holder.suspended = true;
    a->holder.incomplete = false;
    return ca_withdraw_for_suspension(act, &a->holder);
}

cvc_result ca_holder_suspend(ca_session *session, const ca_holder_name *name, const char *reason)
{
    return run(session, "holder.suspend", name, suspend, (amendment){.reason = reason});
}

/* A restart lets an operator certify any key in a domestic DV's name, as a reopening does. That of
 * a foreign DV needs its state's countersignature. */
static cvc_result resume(ca_act *act, amendment *a)
{
    db_holder *holder = &a->holder;
    const bool in_doubt = holder->suspended && !holder->incomplete;
    holder->suspended = holder->incomplete = false;
    if (!in_doubt || !ca_suspension_restarts(a->issuer))
        return CVC_OK;
    if (strcmp(holder->role, cvc_role_name(CVC_ROLE_DV_DOMESTIC)) == 0)
        CVC_TRY(ca_need_second(act, "resume the DV %s, whose next request is then an initial one",
                               holder->name));
    return ca_holder_restart_after_suspension(act, a->issuer, holder);
}

cvc_result ca_holder_resume(ca_session *session, const ca_holder_name *name, const char *reason)
{
    return run(session, "holder.resume", name, resume, (amendment){.reason = reason});
}

static cvc_result reopen(ca_act *act, amendment *a)
{
    if (a->issuer->row.is_cvca)
        CVC_TRY(ca_need_second(act, "reopen the enrolment of the DV %s, initial %s", a->holder.name,
                               a->change.initial ? a->change.initial : "approve"));
    CVC_TRY(ca_holder_restart(act, &a->holder));
    a->holder.approved_in_advance =
        !a->issuer->row.is_cvca && ca_client_of(&a->holder)->approved_in_advance;
    return CVC_OK;
}

cvc_result ca_holder_reopen(ca_session *session, const ca_holder_name *name, const char *initial,
                            const char *reason)
{
    return run(session, "holder.reopen", name, reopen,
               (amendment){.change.initial = initial, .reason = reason});
}

static cvc_result make_credentials(ca_act *act, amendment *a)
{
    CVC_BUF(der);
    CVC_TRY(ca_tls_issue_client(ca_settings(act->session->ca), a->holder.name, &der, a->certificate,
                                a->key));
    return ca_keep(act->session, &der, &a->change.bind);
}

cvc_result ca_holder_credentials(ca_session *session, const ca_holder_name *name,
                                 cvc_buf *certificate, cvc_buf *key)
{
    return run(session, "holder.credentials", name, make_credentials,
               (amendment){.certificate = certificate, .key = key});
}

static cvc_result set_callback(ca_act *act, amendment *a)
{
    a->holder.peer_id = 0;
    if (a->address && ca_dialect_is_spoc(a->address->dialect))
        return CVC_FAIL(CVC_E_USAGE, "a holder speaks the dialect 1.4 or 1.1");
    if (!a->address)
        ca_act_note(act, "no address");
    return a->address ? ca_peer_store(act, a->address, &a->holder.peer_id) : CVC_OK;
}

cvc_result ca_holder_set_callback(ca_session *session, const ca_holder_name *name,
                                  const ca_peer_order *address)
{
    return run(session, "holder.callback", name, set_callback, (amendment){.address = address});
}
