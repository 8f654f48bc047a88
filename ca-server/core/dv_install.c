/* Taking in what the issuer of a DV or terminal sends. */
#include "core/dv_remote.h"

#include <string.h>

#include <cvc/chain.h>

#include "core/clock.h"
#include "core/outbox.h"
#include "core/renewal.h"
#include "core/stops.h"
#include "core/terminal.h"
#include "core/trust.h"
#include "db/renewal.h"

static cvc_result check_certificate(ca_act *act, const ca_branch *branch, const db_key *key,
                                    const cvc_cert *cert)
{
    const cvc_body *body = &cert->body;
    CVC_CERTS(trusted);
    CVC_CHAIN(chain);
    cvc_cert parent;
    CVC_TRY(ca_branch_parent(act->session, branch, &trusted, &parent));
    CVC_TRY(ca_trust_verify(act->session, branch->row.cvca, &trusted, cert, ca_today(), &chain));
    const bool is_terminal = branch->authority->row.is_terminal;
    if (!(is_terminal ? body->chat.role == CVC_ROLE_TERMINAL : cvc_role_is_dv(body->chat.role)) ||
        body->chat.type != branch->authority->type)
        return CVC_FAIL(CVC_E_INVALID, "%s is not the certificate of a %s for %ss", body->chr.text,
                        is_terminal ? "terminal" : "DV", cvc_type_title(branch->authority->type));

    cvc_key ours;
    cvc_digest fingerprints[2];
    const cvc_key *certified = &chain.certs[chain.count - 1].body.key;
    CVC_TRY(cvc_key_parse(key->public_key, &ours));
    CVC_TRY(cvc_key_fingerprint(&ours, &fingerprints[0]));
    CVC_TRY(cvc_key_fingerprint(certified, &fingerprints[1]));
    if (!cvc_bytes_equal(cvc_digest_bytes(&fingerprints[0]), cvc_digest_bytes(&fingerprints[1])) ||
        !cvc_bytes_equal(cvc_bytes_minimal(ours.exponent), cvc_bytes_minimal(certified->exponent)))
        return CVC_FAIL(CVC_E_INVALID, "%s certifies another key than the one that was requested",
                        body->chr.text);
    CVC_TRY_ABOUT(body->chr.text, cvc_key_match(certified, &ours));
    CVC_TRY_ABOUT(body->chr.text, cvc_key_match(&ours, &chain.certs[chain.count - 2].body.key));
    return CVC_OK;
}

static const db_key *requested_key(const ca_branch *branch, const cvc_ref *chr)
{
    for (const db_key *key = branch->keys.items; key < branch->keys.items + branch->keys.count;
         key++) {
        if (strcmp(key->chr, chr->text) == 0)
            return ca_key_is_requested(key) ? key : NULL;
    }
    return NULL;
}

static cvc_result install(ca_act *act, const ca_branch *branch, const db_key *key,
                          const cvc_cert *cert)
{
    const db_authority *owner = &branch->authority->row;
    const cvc_result checked = check_certificate(act, branch, key, cert);
    if (checked == CVC_E_EXPIRED && key == branch->pending)
        return CVC_FAIL(checked,
                        "%s; `cvpki %s drop-request %s --parent %s` makes way for a new request",
                        cvc_reason(), db_authority_kind(owner), owner->name, branch->row.cvca);
    CVC_TRY(checked);
    ca_act_note(act, "%s from %s, valid %s to %s", cert->body.chr.text, cert->body.car.text,
                cvc_date_format(cert->body.effective).text,
                cvc_date_format(cert->body.expiry).text);
    CVC_TRY(ca_stops_warn_of_renewal(act, branch, &cert->body));
    db_branch row = branch->row;
    row.restart = false;
    CVC_TRY(db_branch_save(act->db, &row));
    CVC_TRY(db_key_certify(act->db, key->id, cert->encoded));

    /* The issuer expects this key's signature on the request that took its place. */
    if (branch->pending && branch->pending != key && (!branch->key || branch->key->id < key->id))
        CVC_TRY(db_progress_save(act->db, branch->pending->id, DB_REQUEST_UNSENT, NULL));
    CVC_TRY(db_job_forget_failures(act->db, CA_JOB_RENEW, row.id));
    return ca_outbox_announce(act->session, owner->name);
}

static cvc_result install_in_branch(ca_act *act, const ca_branch *branch, const cvc_certs *certs,
                                    cvc_cert *installed)
{
    CVC_TRY(ca_branch_take_news(act, branch, certs));
    const cvc_cert *newest = NULL;
    const db_key *its_key = NULL;
    for (const cvc_cert *cert = certs->items; cert < certs->items + certs->count; cert++) {
        const char *cvca = NULL;
        const db_key *key = requested_key(branch, &cert->body.chr);
        if (!key || (its_key && key->id <= its_key->id))
            continue;

        /* Under two CVCAs a DV may have one CHR twice. */
        CVC_TRY(db_cvca_of_key(act->db, cert->body.car.text, &cvca));
        if (branch->authority->branch_count > 1 && cvca && strcmp(cvca, branch->row.cvca) != 0)
            continue;
        newest = cert;
        its_key = key;
    }
    if (!newest)
        return CVC_OK;
    CVC_TRY(install(act, branch, its_key, newest));
    *installed = *newest;
    return CVC_OK;
}

cvc_result ca_dv_take(ca_act *act, const cvc_certs *certs, cvc_cert *installed)
{
    const ca_authority *dv = NULL;
    *installed = (cvc_cert){0};
    CVC_TRY(db_authority_lock(act->db, act->authority));
    CVC_TRY(ca_authority_load_subordinate(act->session, act->authority, &dv));
    for (const ca_branch *branch = dv->branches; branch < dv->branches + dv->branch_count;
         branch++) {
        if (branch->row.remote)
            CVC_TRY(install_in_branch(act, branch, certs, installed));
    }
    return CVC_OK;
}

cvc_result ca_dv_install(ca_session *session, const char *dv, const cvc_certs *certs,
                         cvc_cert *installed)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "dv.install", dv, dv));
    return ca_act_end(&act, ca_dv_take(&act, certs, installed));
}
