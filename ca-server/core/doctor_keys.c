/* Whether the token and the records belong together. */
#include "core/doctor.h"

#include "core/custody.h"
#include "core/key.h"
#include "core/lost_keys.h"
#include "core/peer.h"
#include "db/audit_chain.h"
#include "support/text.h"

/* The message cannot be taken for a certificate body or a request, which start with 7F. */
static cvc_result check_signer(ca_session *session, const db_key *key)
{
    const cvc_bytes message = cvc_bytes_of_text("cvpki doctor");
    cvc_signer signer;
    cvc_cert cert;
    CVC_BUF(signature);
    CVC_TRY(ca_key_signer(session, key, &signer));
    CVC_TRY(cvc_signer_sign(&signer, message, &signature));
    if (key->certificate.len == 0)
        return CVC_OK;
    CVC_TRY(cvc_cert_parse(key->certificate, &cert));
    const cvc_key certified = cvc_key_inherit(&cert.body.key, &signer.key);
    return cvc_key_verify(&certified, message, cvc_buf_bytes(&signature));
}

static void note_about(ca_examination *e, const char *check, const char *subject,
                       cvc_result outcome)
{
    ca_examination_note(
        e, check, outcome == CVC_OK ? outcome : CVC_FAIL(outcome, "%s: %s", subject, cvc_reason()));
}

/* An earlier key is in use too, for as long as it may sign a request or for a reader. */
static void examine_branch(ca_examination *e, ca_session *session, const ca_branch *branch)
{
    const char *name = branch->authority->row.name;
    if (!branch->key)
        ca_examination_note(e, name, ca_branch_check_certified(branch));
    for (const db_key *key = branch->keys.items; key < branch->keys.items + branch->keys.count;
         key++) {
        if (key->destroyed || (key->certificate.len == 0 && key != branch->pending))
            continue;
        cvc_buf_printf(&e->detail, "the key %s signs, and matches its %s", key->chr,
                       key->certificate.len > 0 ? "certificate" : "request");
        note_about(e, name, key->chr, check_signer(session, key));
    }
}

static cvc_result examine_list_keys(ca_examination *e, ca_session *session,
                                    const db_authority *authority)
{
    static const char *const purposes[] = {"list-ca", "list-signer"};
    for (size_t i = 0; i < CVC_COUNT(purposes); i++) {
        db_service_keys keys;
        CVC_TRY(db_service_key_list(session->db, authority->id, purposes[i], &keys));
        const db_service_key *key = keys.items;
        while (key < keys.items + keys.count && key->certificates.len == 0)
            key++;
        if (key == keys.items + keys.count)
            continue;
        cvc_buf_printf(&e->detail, "the key of %s signs", authority->name);
        note_about(e, purposes[i], authority->name,
                   check_signer(session, &(db_key){.token_id = key->token_id,
                                                   .public_key = key->public_key}));
    }

    CA_LIST(list);
    const cvc_result found = ca_list_load(session, authority->name, 0, &list);
    if (found != CVC_OK || list.row.token_id.len == 0)
        return found == CVC_E_NOT_FOUND ? CVC_OK : found;
    cvc_buf_printf(&e->detail, "the key of %s gives its public key", authority->name);
    note_about(e, "revocation-key", authority->name, ca_list_prove_key(session, &list));
    return CVC_OK;
}

static cvc_result examine_authorities(ca_examination *e, ca_session *session)
{
    ca_authorities all;
    CVC_TRY(ca_authority_load_all(session, &all));
    for (const ca_authority *authority = all.items; authority < all.items + all.count;
         authority++) {
        for (size_t b = 0; b < authority->branch_count; b++)
            examine_branch(e, session, &authority->branches[b]);
        CVC_TRY(examine_list_keys(e, session, &authority->row));
    }
    return CVC_OK;
}

static cvc_result check_sector(ca_session *session, const db_sector *sector)
{
    CA_LIST(list);
    CA_SECTOR_SECRET(key);
    CVC_TRY(ca_list_load(session, NULL, sector->list_id, &list));
    return ca_sector_secret_open(session, sector, &list, &key);
}

/* There may be hundreds, so those that pass share a line. */
static cvc_result examine_sectors(ca_examination *e, ca_session *session)
{
    db_sectors all;
    size_t sound = 0;
    CVC_TRY(db_sector_list(session->db, &(db_sector){0}, &all));
    for (const db_sector *sector = all.items; sector < all.items + all.count; sector++) {
        const cvc_result result = sector->list_id ? check_sector(session, sector) : CVC_OK;
        sound += sector->list_id && result == CVC_OK;
        if (result != CVC_OK)
            ca_examination_note(e, "sector-keys", result);
    }
    if (sound > 0) {
        cvc_buf_printf(&e->detail, "%zu match their public keys", sound);
        ca_examination_note(e, "sector-keys", CVC_OK);
    }
    return CVC_OK;
}

static cvc_result examine_peers(ca_examination *e, ca_session *session)
{
    db_peers all;
    CVC_TRY(db_peers_with_key(session->db, &all));
    for (const db_peer *row = all.items; row < all.items + all.count; row++) {
        CA_PEER(peer);
        cvc_buf_printf(&e->detail, "our TLS key for %s can be opened", row->url);
        note_about(e, "peer-key", row->url, ca_peer_open(session, row->id, &peer));
    }
    return CVC_OK;
}

static cvc_result check_audit_key(ca_session *session, cvc_buf *detail)
{
    db_audit_key key;
    CVC_TRY(db_audit_key_find(session->db, &key));
    cvc_buf_printf(detail, "it signs");
    return check_signer(session, &(db_key){.token_id = key.token_id, .public_key = key.public_key});
}

/* No failure: the key may be another program's, or that of a step which is still running. */
static cvc_result note_stray(void *context, cvc_bytes id, cvc_bytes label)
{
    ca_examination *e = context;
    cvc_buf *detail = &e->detail;
    cvc_buf_printf(detail, "no record names the key with the ID %s and the label ",
                   cvc_hex_format(id).text);
    cvc_text_escape(label, detail);
    ca_examination_note(e, "stray-key", CVC_OK);
    return CVC_OK;
}

cvc_result ca_examine_keys(ca_examination *e, ca_session *session)
{
    CVC_TRY(examine_authorities(e, session));
    CVC_TRY(examine_sectors(e, session));
    CVC_TRY(examine_peers(e, session));
    ca_examination_note(e, "audit-key", check_audit_key(session, &e->detail));
    return ca_each_stray_key(session, note_stray, e);
}
