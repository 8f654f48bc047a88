#include "core/reader.h"

#include <string.h>

#include "core/clock.h"
#include "core/key.h"
#include "core/reader_chain.h"
#include "core/tls.h"
#include "db/tls.h"
#include "support/text.h"

static cvc_result load_terminal(ca_act *act, const ca_authority **terminal)
{
    CVC_TRY(ca_authority_load(act->session, act->authority, terminal));
    return (*terminal)->row.is_terminal
               ? CVC_OK
               : CVC_FAIL(CVC_E_NOT_AUTHORIZED, "%s is no terminal, and has no readers",
                          act->authority);
}

/* A new TLS certificate must not widen what a reader may use. */
static cvc_result add_earlier_limit(ca_act *act, int64_t terminal_id, cvc_buf *cvcas)
{
    db_document_readers all;
    CVC_TRY(db_reader_list(act->db, terminal_id, (cvc_bytes){0}, &all));
    for (size_t i = 0; i < all.count; i++) {
        if (strcmp(all.items[i].name, act->subject) == 0)
            cvc_buf_printf(cvcas, "%s", all.items[i].cvcas);
    }
    return CVC_OK;
}

static cvc_result check_certificate(ca_act *act, cvc_bytes certificate)
{
    ca_tls_summary client;
    CVC_TRY(ca_tls_summarise(certificate, &client));
    ca_act_note(act, "TLS client %s", client.fingerprint.text);
    return ca_tls_check_unexpired(&client);
}

static cvc_result refuse_taken(const ca_act *act)
{
    return CVC_FAIL(CVC_E_EXISTS, "another reader of %s has this TLS certificate", act->authority);
}

static cvc_result refuse_unknown(const ca_act *act)
{
    return CVC_FAIL(CVC_E_NOT_FOUND, "%s has no reader named %s", act->authority, act->subject);
}

static cvc_result save(ca_act *act, const ca_reader_order *order)
{
    const ca_authority *terminal = NULL;
    bool found = false;
    CVC_BUF(cvcas);
    CVC_TRY(load_terminal(act, &terminal));
    CVC_TRY(check_certificate(act, order->certificate));
    for (size_t i = 0; i < order->cvca_count; i++) {
        const ca_branch *branch = NULL;
        CVC_TRY(ca_authority_branch(terminal, order->cvcas[i], &branch));
        cvc_buf_printf(&cvcas, "%s%s", i > 0 ? "\n" : "", branch->row.cvca);
        ca_act_note(act, "keys under %s", branch->row.cvca);
    }
    if (order->cvca_count == 0)
        CVC_TRY(add_earlier_limit(act, terminal->row.id, &cvcas));
    CVC_TRY(cvc_buf_check(&cvcas));
    const cvc_result saved =
        db_reader_save(act->db, &(db_document_reader){terminal->row.id, NULL, order->name,
                                                      order->certificate, cvc_buf_text(&cvcas)});
    CVC_TRY(saved == CVC_E_CONFLICT ? refuse_taken(act) : saved);
    return db_reader_set_successor(act->db, terminal->row.id, order->name, (cvc_bytes){0}, &found);
}

cvc_result ca_reader_save(ca_session *session, const ca_reader_order *order)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "reader.add", order->terminal, order->name));
    return ca_act_end(&act, save(&act, order));
}

static cvc_result renew(ca_act *act, cvc_bytes certificate)
{
    const ca_authority *terminal = NULL;
    db_document_readers owners;
    cvc_digest fingerprint;
    bool found = false;
    CVC_TRY(load_terminal(act, &terminal));
    CVC_TRY(check_certificate(act, certificate));
    CVC_TRY(cvc_hash_bytes(CVC_SHA256, certificate, &fingerprint));
    CVC_TRY(db_reader_list(act->db, terminal->row.id, cvc_digest_bytes(&fingerprint), &owners));
    if (owners.count > 0)
        return CVC_FAIL(CVC_E_EXISTS, "this is the present TLS certificate of the reader %s",
                        owners.items->name);
    const cvc_result saved =
        db_reader_set_successor(act->db, terminal->row.id, act->subject, certificate, &found);
    CVC_TRY(saved == CVC_E_CONFLICT ? refuse_taken(act) : saved);
    return found ? CVC_OK : refuse_unknown(act);
}

cvc_result ca_reader_renew(ca_session *session, const char *terminal, const char *name,
                           cvc_bytes certificate)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "reader.renew", terminal, name));
    return ca_act_end(&act, renew(&act, certificate));
}

static cvc_result remove_reader(ca_act *act)
{
    const ca_authority *terminal = NULL;
    bool found = false;
    CVC_TRY(load_terminal(act, &terminal));
    CVC_TRY(db_reader_remove(act->db, terminal->row.id, act->subject, &found));
    return found ? CVC_OK : refuse_unknown(act);
}

cvc_result ca_reader_remove(ca_session *session, const char *terminal, const char *name)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "reader.remove", terminal, name));
    return ca_act_end(&act, remove_reader(&act));
}

/* The change is committed at once, so that it stands whatever becomes of the request. */
static cvc_result take_successor(ca_act *act, int64_t terminal_id, cvc_bytes fingerprint,
                                 db_document_readers *found)
{
    bool taken = false;
    CVC_TRY(db_reader_take_successor(act->db, terminal_id, fingerprint, &taken));
    CVC_TRY(db_reader_list(act->db, terminal_id, fingerprint, found));
    if (!taken || found->count == 0)
        return CVC_OK;
    CVC_TRY(ca_audit(act->session, (db_event){.action = "tls.switch",
                                              .authority = act->authority,
                                              .subject = found->items->name,
                                              .outcome = cvc_result_name(CVC_OK),
                                              .detail = "the reader's old TLS client is unbound"}));
    CVC_TRY(db_commit(act->db));
    return db_begin(act->db);
}

static cvc_result identify(ca_act *act, const ca_authority **terminal,
                           const db_document_reader **reader)
{
    const cvc_bytes fingerprint = cvc_digest_bytes(&act->session->caller.fingerprint);
    db_document_readers found = {0};
    CVC_TRY(load_terminal(act, terminal));
    if (fingerprint.len > 0)
        CVC_TRY(db_reader_list(act->db, (*terminal)->row.id, fingerprint, &found));
    if (fingerprint.len > 0 && found.count == 0)
        CVC_TRY(take_successor(act, (*terminal)->row.id, fingerprint, &found));
    if (found.count == 0)
        return CVC_FAIL(CVC_E_NOT_AUTHORIZED, "the TLS certificate %s is that of no reader of %s",
                        cvc_hex_format(fingerprint).text, act->authority);
    *reader = found.items;
    act->subject = found.items->name;
    return CVC_OK;
}

cvc_result ca_reader_admit(ca_act *act)
{
    const ca_authority *terminal = NULL;
    const db_document_reader *reader = NULL;
    return identify(act, &terminal, &reader);
}

bool ca_reader_may_use(const db_document_reader *reader, const ca_branch *branch)
{
    bool allowed = !reader->cvcas[0];
    for (cvc_bytes rest = cvc_bytes_of_text(reader->cvcas), line; cvc_text_next_line(&rest, &line);)
        allowed = allowed || cvc_bytes_equal(line, cvc_bytes_of_text(branch->row.cvca));
    return allowed && branch->key;
}

static cvc_result find_chain(ca_act *act, cvc_bytes encoded, cvc_certs *chain)
{
    const ca_authority *terminal = NULL;
    const db_document_reader *reader = NULL;
    cvc_ref car;
    CVC_TRY(identify(act, &terminal, &reader));
    if (cvc_ref_decode(encoded, &car) != CVC_OK)
        return CVC_FAIL(CVC_E_SYNTAX, "keyCAR: %s", cvc_reason());
    for (const ca_branch *branch = terminal->branches;
         branch < terminal->branches + terminal->branch_count; branch++) {
        const db_key *key = NULL;
        if (ca_reader_may_use(reader, branch))
            CVC_TRY(ca_branch_chain_from(act->session, branch, &car, chain, &key));
        if (!key)
            continue;
        ca_act_note(act, "from %s to %s", car.text, key->chr);
        return key != branch->key || branch->cert.body.expiry >= ca_today()
                   ? CVC_OK
                   : CVC_FAIL(CVC_E_ISSUER_EXPIRED, "%s has expired", key->chr);
    }
    return CVC_FAIL(CVC_E_CAR_UNKNOWN, "no chain of this reader leads from %s", car.text);
}

cvc_result ca_reader_chain(ca_session *session, const char *terminal, cvc_bytes car,
                           cvc_certs *chain)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "reader.chain", terminal, ""));
    return ca_act_end(&act, find_chain(&act, car, chain));
}

/* This signs whatever a reader sends, so with an authority's key it would make certificates. The
 * key has to be in a terminal's branch, and its own certificate has to say that it is a terminal's.
 */
static cvc_result find_key(ca_act *act, cvc_bytes encoded, const db_key **found)
{
    const ca_authority *terminal = NULL;
    const db_document_reader *reader = NULL;
    cvc_ref chr;
    CVC_TRY(identify(act, &terminal, &reader));
    if (cvc_ref_decode(encoded, &chr) != CVC_OK)
        return CVC_FAIL(CVC_E_SYNTAX, "keyCHR: %s", cvc_reason());
    for (const ca_branch *branch = terminal->branches;
         branch < terminal->branches + terminal->branch_count; branch++) {
        cvc_cert cert;
        *found = ca_reader_may_use(reader, branch) ? ca_branch_key(branch, chr.text) : NULL;
        if (!*found || (*found)->destroyed)
            continue;
        CVC_TRY(ca_key_cert(*found, &cert));
        if (cert.body.chat.role == CVC_ROLE_TERMINAL && cert.body.expiry >= ca_today())
            return CVC_OK;
    }
    return CVC_FAIL(CVC_E_NOT_FOUND, "%s is no valid key of this reader", chr.text);
}

static cvc_result digest_of(const ca_reader_input *input, cvc_hash hash, cvc_digest *digest)
{
    const cvc_bytes pieces[] = {input->chip_id, input->challenge, input->ephemeral_key,
                                input->auxiliary};
    CVC_BUF(message);
    for (size_t i = 0; i < CVC_COUNT(pieces); i++)
        cvc_buf_append(&message, pieces[i]);
    CVC_TRY(cvc_buf_check(&message));
    if (input->digest.len == 0 && pieces[0].len > 0 && pieces[1].len > 0 && pieces[2].len > 0)
        return cvc_hash_bytes(hash, cvc_buf_bytes(&message), digest);
    if (input->digest.len != cvc_hash_size(hash) || message.len > 0)
        return CVC_FAIL(CVC_E_SYNTAX,
                        "give either a hash of %zu octets, or idPICC, challengePICC and hashPK",
                        cvc_hash_size(hash));
    digest->len = input->digest.len;
    memcpy(digest->data, input->digest.data, digest->len);
    return CVC_OK;
}

/* What is signed may identify a document, so the audit trail names only the key. */
static cvc_result sign(ca_act *act, cvc_bytes chr, const ca_reader_input *input, cvc_buf *signature)
{
    const db_key *key = NULL;
    cvc_signer signer;
    cvc_digest digest;
    CVC_TRY(find_key(act, chr, &key));
    ca_act_note(act, "with %s", key->chr);
    CVC_TRY(db_commit(act->db));
    CVC_TRY(ca_key_signer(act->session, key, &signer));
    CVC_TRY(digest_of(input, signer.key.algorithm->hash, &digest));
    CVC_TRY(cvc_signer_sign_digest(&signer, &digest, signature));
    return db_begin(act->db);
}

cvc_result ca_reader_sign(ca_session *session, const char *terminal, cvc_bytes chr,
                          const ca_reader_input *input, cvc_buf *signature)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "reader.sign", terminal, ""));
    return ca_act_end(&act, sign(&act, chr, input, signature));
}
