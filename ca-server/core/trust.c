#include "core/trust.h"

#include <cvc/chain.h>

#include "core/clock.h"
#include "core/proposal.h"
#include "core/renewal.h"
#include "db/holder.h"
#include "support/text.h"

cvc_result ca_trust_load(ca_session *session, const char *cvca, cvc_certs *certs, cvc_cert *newest)
{
    db_blobs stored;
    CVC_TRY(db_cvca_certificates(session->db, cvca, &stored));
    if (stored.count == 0)
        return CVC_FAIL(
            CVC_E_NOT_FOUND,
            "there is no CVCA named %s, here or among those that `cvpki trust list` shows", cvca);
    cvc_cert last = {0};
    for (size_t i = 0; i < stored.count; i++) {
        cvc_cert cert;
        CVC_TRY(cvc_cert_parse(stored.items[i], &cert));
        CVC_TRY(cvc_certs_add(certs, cert.encoded));
        cert.body.key = cvc_key_inherit(&cert.body.key, &last.body.key);
        if (i == 0 || !cvc_body_self_issued(&cert.body))
            last = cert;
    }
    if (newest)
        *newest = last;
    return CVC_OK;
}

static cvc_result store(ca_act *act, const char *cvca, const cvc_cert *cert)
{
    const cvc_body *body = &cert->body;

    /* Terminals would pass it on, and it would set the date of chips ahead. */
    if (body->effective > ca_today())
        return CVC_FAIL(CVC_E_NOT_YET_VALID, "%s takes effect only on %s", body->chr.text,
                        cvc_date_format(body->effective).text);
    ca_act_note(act, "trusts %s from %s", body->chr.text, body->car.text);
    CVC_TRY(db_job_wake_branches(act->db, CA_JOB_RENEW, cvca));
    return db_cvca_certificate_add(act->db, cvca, body->car.text, body->chr.text, cert->encoded);
}

static const cvc_cert *find(const cvc_certs *certs, const cvc_ref *car, const cvc_ref *chr)
{
    for (size_t i = 0; i < certs->count; i++) {
        const cvc_body *body = &certs->items[i].body;
        if ((!car || cvc_ref_equal(&body->car, car)) && cvc_ref_equal(&body->chr, chr))
            return &certs->items[i];
    }
    return NULL;
}

static cvc_result check_next(const cvc_certs *known, const cvc_cert *newest, const cvc_cert *cert)
{
    const cvc_body *body = &cert->body;
    if (!cvc_bytes_equal(body->chat.oid, newest->body.chat.oid))
        return CVC_FAIL(CVC_E_CHAIN, "%s is for another terminal type than %s", body->chr.text,
                        newest->body.chr.text);
    if (cvc_body_self_issued(body)) {
        const cvc_key linked = cvc_certs_resolve_key(known, find(known, NULL, &body->chr));
        CVC_TRY(cvc_cert_verify(cert, &linked));
        return cvc_cert_verify(cert, &body->key);
    }
    if (!cvc_ref_equal(&body->car, &newest->body.chr) || find(known, NULL, &body->chr))
        return CVC_FAIL(CVC_E_CHAIN,
                        "the link from %s to %s forks the chain, whose newest key is %s; if the "
                        "CVCA has lost that, see `cvpki trust add --help`",
                        body->car.text, body->chr.text, newest->body.chr.text);
    CVC_TRY(cvc_cert_verify(cert, &newest->body.key));
    const cvc_key key = cvc_key_inherit(&body->key, &newest->body.key);
    CVC_TRY_ABOUT(body->chr.text, cvc_key_check(&key));
    return CVC_OK;
}

/* One that is new and names a known key as its issuer; a root before a link. */
static const cvc_cert *next_candidate(const cvc_certs *known, const cvc_certs *certs)
{
    const cvc_cert *link = NULL;
    for (const cvc_cert *cert = certs->items; cert < certs->items + certs->count; cert++) {
        const cvc_body *body = &cert->body;
        const cvc_cert *twin = find(known, &body->car, &body->chr);
        if (body->chat.role != CVC_ROLE_CVCA || !find(known, NULL, &body->car) ||
            (twin && cvc_bytes_equal(twin->body.encoded, body->encoded)))
            continue;
        if (cvc_body_self_issued(body))
            return cert;
        link = link ? link : cert;
    }
    return link;
}

cvc_result ca_trust_has_news(ca_session *session, const char *cvca, const cvc_certs *certs,
                             bool *news)
{
    CVC_CERTS(known);
    CVC_TRY(ca_trust_load(session, cvca, &known, NULL));
    *news = next_candidate(&known, certs) != NULL;
    return CVC_OK;
}

cvc_result ca_trust_extend(ca_act *act, const char *cvca, const cvc_certs *certs)
{
    CVC_TRY(db_authority_lock(act->db, cvca));
    for (;;) {
        CVC_CERTS(known);
        cvc_cert newest;
        CVC_TRY(ca_trust_load(act->session, cvca, &known, &newest));
        const cvc_cert *cert = next_candidate(&known, certs);
        if (!cert)
            return CVC_OK;
        if (find(&known, &cert->body.car, &cert->body.chr))
            return CVC_FAIL(CVC_E_CHAIN,
                            "%s differs from the certificate of that name that is trusted",
                            cert->body.chr.text);
        CVC_TRY(check_next(&known, &newest, cert));
        CVC_TRY(store(act, cvca, cert));
    }
}

static cvc_result find_confirmed(const cvc_certs *certs, cvc_bytes fingerprint,
                                 const cvc_cert **anchor)
{
    *anchor = NULL;
    for (const cvc_cert *cert = certs->items; cert < certs->items + certs->count; cert++) {
        cvc_digest of_file;
        cvc_digest of_key;
        CVC_TRY(cvc_hash_bytes(CVC_SHA256, cert->encoded, &of_file));
        CVC_TRY(cvc_key_fingerprint(&cert->body.key, &of_key));

        /* A key's fingerprint vouches for the rest only where that key has signed it. */
        if (cvc_bytes_equal(fingerprint, cvc_digest_bytes(&of_file)) ||
            (cvc_body_self_issued(&cert->body) &&
             cvc_bytes_equal(fingerprint, cvc_digest_bytes(&of_key))))
            *anchor = cert;
    }
    if (*anchor)
        return CVC_OK;
    if (fingerprint.len > 0)
        return CVC_FAIL(CVC_E_INVALID, "none of these certificates has the fingerprint %s",
                        cvc_hex_format(fingerprint).text);
    return CVC_FAIL(CVC_E_APPROVAL_REQUIRED,
                    "these certificates follow from no trusted one; get the SHA-256 of a root from "
                    "its CVCA over another channel, and confirm it");
}

static cvc_result start_chain(ca_act *act, const cvc_cert *anchor, const char **cvca)
{
    const cvc_body *body = &anchor->body;
    if (body->chat.role != CVC_ROLE_CVCA || body->chat.type == CVC_TYPE_OTHER)
        return CVC_FAIL(CVC_E_INVALID, "%s is not the certificate of a CVCA for IS, AT or ST",
                        body->chr.text);
    CVC_TRY_ABOUT(body->chr.text, cvc_key_check(&body->key));
    if (cvc_body_self_issued(body))
        CVC_TRY(cvc_cert_verify(anchor, &body->key));

    const cvc_ref name = cvc_ref_holder(&body->chr);
    cvc_ref regular;
    cvc_bytes kept;
    CVC_TRY(cvc_ref_join(name.text, cvc_ref_sequence(&body->chr), &regular));
    CVC_TRY(db_keep(act->db, cvc_bytes_of_text(name.text), &kept));
    act->authority = *cvca = (const char *)kept.data;
    CVC_TRY(db_authority_lock(act->db, *cvca));
    CVC_TRY(ca_authority_check_name(act->session, *cvca));
    db_authority local;
    CVC_TRY(db_authority_find(act->db, *cvca, &local));
    if (local.id)
        return CVC_FAIL(CVC_E_EXISTS, "%s is the name of an authority of this installation", *cvca);
    CVC_TRY(ca_need_second(act, "trust %s, whose SHA-256 is %s", body->chr.text,
                           ca_proposal_digest(anchor->encoded).text));
    ca_act_note(act, "fingerprint confirmed");
    return store(act, *cvca, anchor);
}

static cvc_result warn_of_stranded(ca_act *act, const char *cvca, const cvc_certs *trusted)
{
    ca_authorities all;
    CVC_TRY(ca_authority_load_all(act->session, &all));
    for (const ca_authority *dv = all.items; dv < all.items + all.count; dv++) {
        const ca_branch *branch = NULL;
        if (!dv->row.is_terminal && ca_authority_branch(dv, cvca, &branch) == CVC_OK &&
            branch->key && !find(trusted, NULL, &branch->cert.body.car))
            ca_act_warn(act,
                        "%s is under %s, so its terminals get no whole chain until it has a new "
                        "certificate; see `cvpki dv drop-request %s --initial`",
                        branch->key->chr, branch->cert.body.car.text, dv->row.name);
    }
    return CVC_OK;
}

/* The confirmed certificate is the new link, or the root of its key. */
static cvc_result follow_fork(ca_act *act, const char *cvca, const cvc_certs *certs,
                              const cvc_cert *confirmed)
{
    CVC_CERTS(known);
    const cvc_cert *link = NULL;
    CVC_TRY(db_authority_lock(act->db, cvca));
    CVC_TRY(ca_trust_load(act->session, cvca, &known, NULL));
    for (const cvc_cert *cert = certs->items; cert < certs->items + certs->count; cert++) {
        if (cert->body.chat.role == CVC_ROLE_CVCA && !cvc_body_self_issued(&cert->body) &&
            cvc_ref_equal(&cert->body.chr, &confirmed->body.chr))
            link = cert;
    }
    size_t kept = known.count;
    CVC_BUF(dropped);
    for (; link && kept > 0 && !cvc_ref_equal(&known.items[kept - 1].body.chr, &link->body.car);
         kept--) {
        if (!cvc_body_self_issued(&known.items[kept - 1].body))
            cvc_buf_list(&dropped, known.items[kept - 1].body.chr.text);
    }
    if (kept == 0 || kept == known.count || find(&known, NULL, &confirmed->body.chr))
        return CVC_FAIL(CVC_E_CHAIN, "%s is not the new key of a link that forks the chain",
                        confirmed->body.chr.text);
    CVC_TRY(ca_need_second(act, "trust %s, whose SHA-256 is %s, in place of %s",
                           confirmed->body.chr.text, ca_proposal_digest(confirmed->encoded).text,
                           cvc_buf_text(&dropped)));
    CVC_TRY(db_cvca_certificates_cut(act->db, cvca, (int64_t)kept));
    CVC_TRY(ca_trust_extend(act, cvca, certs));

    CVC_CERTS(now);
    CVC_TRY(ca_trust_load(act->session, cvca, &now, NULL));
    const cvc_cert *stored = find(&now, &confirmed->body.car, &confirmed->body.chr);
    if (!stored || !cvc_bytes_equal(stored->encoded, confirmed->encoded))
        return CVC_FAIL(CVC_E_CHAIN, "the confirmed certificate is no part of the new chain");
    ca_act_warn(act, "no longer trusts %s", cvc_buf_text(&dropped));
    return warn_of_stranded(act, cvca, &now);
}

static cvc_result add(ca_act *act, const cvc_certs *certs, cvc_bytes fingerprint, bool replace,
                      const char **cvca)
{
    *cvca = NULL;
    for (size_t i = 0; i < certs->count && !*cvca; i++)
        CVC_TRY(db_cvca_of_key(act->db, certs->items[i].body.car.text, cvca));
    const cvc_cert *anchor = NULL;
    if (!*cvca || fingerprint.len > 0 || replace)
        CVC_TRY(find_confirmed(certs, fingerprint, &anchor));
    if (anchor && !replace)
        CVC_TRY(db_cvca_of_key(act->db, anchor->body.chr.text, cvca));

    db_authority local = {0};
    if (*cvca)
        CVC_TRY(db_authority_find(act->db, *cvca, &local));
    else if (anchor)
        CVC_TRY(start_chain(act, anchor, cvca));
    act->authority = act->subject = *cvca;
    if (local.id)
        return CVC_FAIL(CVC_E_EXISTS, "%s is a CVCA of this installation", *cvca);
    return replace && anchor ? follow_fork(act, *cvca, certs, anchor)
                             : ca_trust_extend(act, *cvca, certs);
}

cvc_result ca_trust_add(ca_session *session, const cvc_certs *certs, cvc_bytes fingerprint,
                        bool replace, const char **cvca)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "trust.add", "", ""));
    return ca_act_end(&act, add(&act, certs, fingerprint, replace, cvca));
}
