#include "core/trust_change.h"

#include <string.h>

#include "core/proposal.h"
#include "core/stops.h"
#include "support/text.h"

static cvc_result find_confirmed(const cvc_certs *certs, cvc_bytes fingerprint,
                                 const cvc_cert **anchor)
{
    *anchor = NULL;
    for (size_t i = 0; i < certs->count; i++) {
        const cvc_cert *cert = &certs->items[i];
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

static cvc_result check_anchor(ca_act *act, const char *cvca, const cvc_cert *anchor)
{
    const cvc_body *body = &anchor->body;
    if (body->chat.role != CVC_ROLE_CVCA || body->chat.type == CVC_TYPE_OTHER)
        return CVC_FAIL(CVC_E_INVALID, "%s is not the certificate of a CVCA for IS, AT or ST",
                        body->chr.text);
    CVC_TRY_ABOUT(body->chr.text, cvc_key_check(&body->key));
    return cvc_body_self_issued(body) ? cvc_cert_verify(anchor, &body->key)
                                      : ca_trust_check_name(act->session, cvca, &body->car);
}

static cvc_result start_cvca(ca_act *act, const cvc_cert *anchor, const char **cvca)
{
    const cvc_ref *chr = &anchor->body.chr;
    const cvc_ref name = cvc_ref_holder(chr);
    cvc_ref regular;
    cvc_bytes kept;
    CVC_TRY(check_anchor(act, name.text, anchor));
    CVC_TRY(cvc_ref_join(name.text, cvc_ref_sequence(chr), &regular));
    CVC_TRY(db_keep(act->db, cvc_bytes_of_text(name.text), &kept));
    act->authority = *cvca = (const char *)kept.data;
    CVC_TRY(db_authority_lock(act->db, *cvca));
    CVC_TRY(ca_authority_check_name(act->session, *cvca));
    db_authority local;
    CVC_TRY(db_authority_find(act->db, *cvca, &local));
    if (local.id)
        return CVC_FAIL(CVC_E_EXISTS, "%s is the name of an authority of this installation", *cvca);
    CVC_TRY(ca_need_second(act, "trust %s, whose SHA-256 is %s", chr->text,
                           ca_proposal_digest(anchor->encoded).text));
    ca_act_note(act, "fingerprint confirmed");
    return ca_trust_insert(act, *cvca, &(cvc_certs){0}, 0, anchor);
}

/* Before the line that its links lead to, or else by its date; on the same day, by its number. */
static size_t place_of(const cvc_certs *known, const cvc_certs *certs, const cvc_cert *anchor)
{
    const cvc_ref *reach = ca_certs_follow(certs, &anchor->body.chr, known);
    const cvc_cert *joined = ca_certs_find(known, reach, NULL);
    if (joined)
        return ca_trust_line_of(known, joined).start;
    const cvc_body *own = &anchor->body;
    for (size_t place = 0; place < known->count;) {
        const ca_trust_line line = ca_trust_line_of(known, &known->items[place]);
        const cvc_body *other = &line.newest->body;
        if (own->effective != other->effective
                ? own->effective < other->effective
                : strcmp(cvc_ref_sequence(&own->chr), cvc_ref_sequence(&other->chr)) < 0)
            return place;
        place = line.end;
    }
    return known->count;
}

static cvc_result start_line(ca_act *act, const char *cvca, const cvc_certs *certs,
                             const cvc_cert *anchor)
{
    CVC_CERTS(known);
    cvc_cert newest;
    const char *chr = anchor->body.chr.text;
    CVC_TRY(ca_trust_load(act->session, cvca, &known, &newest));
    if (ca_certs_contain(&known, anchor))
        return CVC_OK;
    CVC_TRY(check_anchor(act, cvca, anchor));
    const size_t place = place_of(&known, certs, anchor);
    const bool restarts = place == known.count;
    CVC_TRY(ca_trust_insert(act, cvca, &known, place, anchor));
    CVC_TRY(ca_trust_extend(act, cvca, certs));
    CVC_TRY(ca_need_second(act, "trust %s, whose SHA-256 is %s, as %s %s", chr,
                           ca_proposal_digest(anchor->encoded).text,
                           restarts ? "the successor, without a link, of" : "an older key than",
                           restarts ? newest.body.chr.text : known.items[place].body.chr.text));
    ca_act_note(act, "fingerprint confirmed");
    if (restarts)
        ca_act_warn(act,
                    "no link leads from %s to %s, so documents that know only the older keys of %s "
                    "can be read only until the certificates under those keys expire; if a link "
                    "exists, add it too",
                    newest.body.chr.text, chr, cvca);
    return CVC_OK;
}

/* Refuses to take the last key from under an authority, and warns of what loses its chain. */
static cvc_result check_dependants(ca_act *act, const char *cvca, const cvc_certs *kept)
{
    ca_authorities all;
    CVC_TRY(ca_authority_load_all(act->session, &all));
    for (const ca_authority *dv = all.items; dv < all.items + all.count; dv++) {
        const ca_branch *branch = NULL;
        if (ca_authority_branch(dv, cvca, &branch) != CVC_OK)
            continue;
        if (kept->count == 0)
            return CVC_FAIL(CVC_E_POLICY,
                            "%s is under %s, which would be left without a key; add another root "
                            "with `cvpki trust add` first",
                            dv->row.name, cvca);
        if (!dv->row.is_terminal && branch->key &&
            !ca_certs_find(kept, NULL, &branch->cert.body.car))
            ca_act_warn(act,
                        "%s is under %s, so its terminals get no whole chain until it has a new "
                        "certificate; see `cvpki dv drop-request %s --parent %s --initial`",
                        branch->key->chr, branch->cert.body.car.text, dv->row.name, cvca);
    }
    return ca_stops_warn_of_distrust(act, cvca, kept);
}

/* Removes the key that `first` brings and those that follow from it, or if it is NULL every key.
 * `dropped` receives their names. */
static cvc_result drop(ca_act *act, const char *cvca, const cvc_certs *known, const cvc_cert *first,
                       cvc_certs *kept, cvc_buf *dropped)
{
    CVC_CERTS(gone);
    CVC_TRY(db_cvca_certificates_cut(act->db, cvca, 0));
    for (const cvc_cert *cert = known->items; cert < known->items + known->count; cert++) {
        const cvc_body *body = &cert->body;
        if (first && cert != first && !ca_certs_find(&gone, NULL, &body->car)) {
            CVC_TRY(cvc_certs_add(kept, cert->encoded));
            CVC_TRY(db_cvca_certificate_add(act->db, cvca, body->car.text, body->chr.text,
                                            cert->encoded));
            continue;
        }
        if (!ca_certs_find(&gone, NULL, &body->chr))
            cvc_buf_list(dropped, body->chr.text);
        CVC_TRY(cvc_certs_add(&gone, cert->encoded));
        CVC_TRY(ca_trust_note_shown(act->session, cvca, cert, true));
    }
    return cvc_buf_check(dropped);
}

/* The confirmed certificate is the new link, or the root of its key. */
static cvc_result follow_fork(ca_act *act, const char *cvca, const cvc_certs *certs,
                              const cvc_cert *confirmed)
{
    CVC_CERTS(known);
    const cvc_ref *chr = &confirmed->body.chr;
    const cvc_cert *lost = NULL;
    CVC_TRY(ca_trust_load(act->session, cvca, &known, NULL));
    for (const cvc_cert *link = certs->items; link < certs->items + certs->count; link++) {
        if (link->body.chat.role != CVC_ROLE_CVCA || !cvc_ref_equal(&link->body.chr, chr))
            continue;
        for (const cvc_cert *rival = known.items; rival < known.items + known.count; rival++) {
            if (!cvc_body_self_issued(&rival->body) &&
                cvc_ref_equal(&rival->body.car, &link->body.car) &&
                !ca_certs_find(&known, NULL, chr) && ca_certs_find(&known, NULL, &link->body.car))
                lost = rival;
        }
    }
    if (confirmed->body.chat.role != CVC_ROLE_CVCA)
        return CVC_FAIL(CVC_E_CHAIN, "%s is not the new key of a link that forks the chain",
                        chr->text);
    if (!lost)
        return CVC_OK;

    CVC_CERTS(kept);
    CVC_CERTS(now);
    CVC_BUF(dropped);
    CVC_TRY(drop(act, cvca, &known, lost, &kept, &dropped));
    CVC_TRY(check_dependants(act, cvca, &kept));
    CVC_TRY(ca_need_second(act, "trust %s, whose SHA-256 is %s, in place of %s%s%s", chr->text,
                           ca_proposal_digest(confirmed->encoded).text, cvc_buf_text(&dropped),
                           act->detail.len > 0 ? "; " : "", cvc_buf_text(&act->detail)));
    CVC_TRY(ca_trust_extend(act, cvca, certs));
    CVC_TRY(ca_trust_load(act->session, cvca, &now, NULL));
    const cvc_cert *stored = ca_certs_find(&now, &confirmed->body.car, chr);
    if (!stored || !cvc_bytes_equal(stored->encoded, confirmed->encoded))
        return CVC_FAIL(CVC_E_CHAIN, "the confirmed certificate is no part of the new chain");
    ca_act_warn(act, "no longer trusts %s", cvc_buf_text(&dropped));
    return CVC_OK;
}

/* The CVCA that has its name or its issuer, or that its links lead to; NULL if it is a new one. */
static cvc_result cvca_of_anchor(ca_act *act, const cvc_certs *certs, const cvc_cert *anchor,
                                 const char **cvca)
{
    const cvc_body *body = &anchor->body;
    const cvc_ref *reach = ca_certs_follow(certs, &body->chr, &(cvc_certs){0});
    CVC_TRY(db_cvca_of_name(act->db, cvc_ref_holder(&body->chr).text, NULL, cvca));
    if (!*cvca)
        CVC_TRY(db_cvca_of_key(act->db, body->car.text, cvca));
    if (!*cvca && strncmp(reach->text, body->chr.text, 2) == 0)
        CVC_TRY(db_cvca_of_name(act->db, cvc_ref_holder(reach).text, NULL, cvca));
    return CVC_OK;
}

/* One folder may hold the links of several CVCAs. */
static cvc_result extend_all(ca_act *act, const cvc_certs *certs)
{
    db_blobs names;
    CVC_TRY(db_cvca_list_remote(act->db, &names));
    for (size_t i = 0; i < names.count; i++) {
        const char *cvca = (const char *)names.items[i].data;
        bool news = false;
        CVC_TRY(ca_trust_has_news(act->session, cvca, certs, &news));
        if (news)
            CVC_TRY(ca_trust_extend(act, cvca, certs));
    }
    return CVC_OK;
}

static cvc_result warn_of_left_out(ca_act *act, const cvc_certs *certs)
{
    for (const cvc_cert *cert = certs->items; cert < certs->items + certs->count; cert++) {
        const cvc_body *body = &cert->body;
        bool lacks = false;
        CVC_BUF(name);
        CVC_TRY(ca_trust_lacks(act->session, cert, &lacks));
        ca_trust_describe(body, &name);
        if (body->chat.role != CVC_ROLE_CVCA)
            ca_act_warn(act, "%s is left out, since it is not the certificate of a CVCA",
                        body->chr.text);
        else if (lacks)
            ca_act_warn(act,
                        "%s is left out, since it follows from no trusted key; to trust it, run "
                        "this again with the fingerprint of the oldest root that is left out",
                        cvc_buf_text(&name));
    }
    return CVC_OK;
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
    if (anchor)
        CVC_TRY(cvca_of_anchor(act, certs, anchor, cvca));

    db_authority local = {0};
    if (*cvca)
        CVC_TRY(db_authority_find(act->db, *cvca, &local));
    else if (anchor)
        CVC_TRY(start_cvca(act, anchor, cvca));
    act->authority = act->subject = *cvca;
    if (local.id)
        return CVC_FAIL(CVC_E_EXISTS, "%s is a CVCA of this installation", *cvca);
    CVC_TRY(db_authority_lock(act->db, *cvca));
    if (anchor && replace)
        CVC_TRY(follow_fork(act, *cvca, certs, anchor));
    CVC_TRY(ca_trust_extend(act, *cvca, certs));
    if (anchor)
        CVC_TRY(start_line(act, *cvca, certs, anchor));
    CVC_TRY(extend_all(act, certs));
    return warn_of_left_out(act, certs);
}

/* With the confirmed one come those that were shown with it under the same name. */
static cvc_result add_shown(ca_act *act, cvc_bytes fingerprint, bool replace, const char **cvca)
{
    db_shown_list shown;
    CVC_CERTS(all);
    CVC_CERTS(certs);
    const cvc_cert *anchor = NULL;
    CVC_TRY(db_shown_all(act->db, &shown));
    for (size_t i = 0; i < shown.count; i++)
        CVC_TRY(cvc_certs_add(&all, shown.items[i].encoded));
    if (find_confirmed(&all, fingerprint, &anchor) != CVC_OK || !anchor)
        return CVC_FAIL(CVC_E_INVALID,
                        "no untrusted certificate that was shown here has the fingerprint %s; "
                        "check it with the CVCA's operator, or name the certificate's file",
                        cvc_hex_format(fingerprint).text);
    const char *name = shown.items[anchor - all.items].cvca;
    for (const db_shown *one = shown.items; one < shown.items + shown.count; one++) {
        if (strcmp(one->cvca, name) == 0)
            CVC_TRY(cvc_certs_add(&certs, one->encoded));
    }
    return add(act, &certs, fingerprint, replace, cvca);
}

cvc_result ca_trust_add(ca_session *session, const cvc_certs *certs, cvc_bytes fingerprint,
                        bool replace, const char **cvca)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "trust.add", "", ""));
    return ca_act_end(&act, certs->count > 0 ? add(&act, certs, fingerprint, replace, cvca)
                                             : add_shown(&act, fingerprint, replace, cvca));
}

static cvc_result remove_keys(ca_act *act, const char *cvca, const char *chr)
{
    CVC_CERTS(known);
    CVC_CERTS(kept);
    CVC_BUF(dropped);
    db_authority local;
    cvc_ref key;
    act->authority = cvca;
    CVC_TRY(db_authority_lock(act->db, cvca));
    CVC_TRY(db_authority_find(act->db, cvca, &local));
    if (local.id)
        return CVC_FAIL(CVC_E_INVALID, "%s runs in this installation", cvca);
    CVC_TRY(ca_trust_load(act->session, cvca, &known, NULL));
    if (chr)
        CVC_TRY(cvc_ref_parse(chr, &key));
    const cvc_cert *first = chr ? ca_certs_find(&known, NULL, &key) : NULL;
    if (chr && !first)
        return CVC_FAIL(CVC_E_NOT_FOUND, "%s is no key of %s; `cvpki trust list` shows them", chr,
                        cvca);
    CVC_TRY(drop(act, cvca, &known, first, &kept, &dropped));
    CVC_TRY(check_dependants(act, cvca, &kept));
    CVC_TRY(ca_need_second(act, "stop trusting %s of %s%s%s", cvc_buf_text(&dropped), cvca,
                           act->detail.len > 0 ? "; " : "", cvc_buf_text(&act->detail)));
    ca_act_warn(act, "no longer trusts %s", cvc_buf_text(&dropped));
    return CVC_OK;
}

cvc_result ca_trust_remove(ca_session *session, const char *cvca, const char *chr)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "trust.remove", "", cvca));
    return ca_act_end(&act, remove_keys(&act, cvca, chr));
}

static cvc_result decline(ca_act *act, const char *cvca)
{
    int64_t count = 0;
    CVC_TRY(db_shown_decline(act->db, cvca, &count));
    return count > 0 ? CVC_OK
                     : CVC_FAIL(CVC_E_NOT_FOUND,
                                "no untrusted certificate of %s has been shown here", cvca);
}

cvc_result ca_trust_decline(ca_session *session, const char *cvca)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "trust.decline", "", cvca));
    return ca_act_end(&act, decline(&act, cvca));
}
