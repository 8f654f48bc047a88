#include "core/authority.h"

#include <string.h>

#include "config/policy.h"
#include "core/trust.h"
#include "db/holder.h"
#include "db/terminal.h"

cvc_result ca_key_cert(const db_key *key, cvc_cert *cert)
{
    CVC_TRY(cvc_cert_parse(key->certificate, cert));
    return cvc_key_parse(key->public_key, &cert->body.key);
}

bool ca_key_is_requested(const db_key *key)
{
    return key->request.len > 0 && key->certificate.len == 0 && !key->destroyed;
}

static cvc_result load_branch(ca_session *session, ca_branch *branch)
{
    CVC_TRY(db_key_list(session->db, branch->row.id, &branch->keys));
    branch->key = ca_branch_key(branch, NULL);
    const db_key *newest = branch->keys.count > 0 ? &branch->keys.items[0] : NULL;
    if (newest && ca_key_is_requested(newest))
        branch->pending = newest;
    return branch->key ? ca_key_cert(branch->key, &branch->cert) : CVC_OK;
}

static cvc_result load_from_row(ca_session *session, ca_authority *loaded)
{
    CVC_TRY(cvc_type_parse(loaded->row.terminal_type, &loaded->type));
    CVC_TRY(policy_find(loaded->row.policy, &loaded->policy));

    db_branches rows;
    CVC_TRY(db_branch_list(session->db, loaded->row.id, &rows));
    ca_branch *branches = db_allocate(session->db, rows.count * sizeof *branches);
    if (!branches)
        return CVC_OUT_OF_MEMORY();
    for (size_t i = 0; i < rows.count; i++) {
        branches[i] = (ca_branch){.authority = loaded, .row = rows.items[i]};
        CVC_TRY(load_branch(session, &branches[i]));
    }
    loaded->branches = branches;
    loaded->branch_count = rows.count;
    return CVC_OK;
}

cvc_result ca_authority_load(ca_session *session, const char *name, const ca_authority **authority)
{
    ca_authority *loaded = db_allocate(session->db, sizeof *loaded);
    if (!loaded)
        return CVC_OUT_OF_MEMORY();
    CVC_TRY(db_authority_find(session->db, name, &loaded->row));
    if (!loaded->row.id)
        return CVC_FAIL(CVC_E_NOT_FOUND,
                        "this installation has no authority named %s; `cvpki status` lists them",
                        name);
    CVC_TRY(load_from_row(session, loaded));
    *authority = loaded;
    return CVC_OK;
}

cvc_result ca_authority_load_all(ca_session *session, ca_authorities *all)
{
    db_authorities rows;
    CVC_TRY(db_authority_list(session->db, &rows));
    ca_authority *loaded = db_allocate(session->db, rows.count * sizeof *loaded);
    if (!loaded)
        return CVC_OUT_OF_MEMORY();
    for (size_t i = 0; i < rows.count; i++) {
        loaded[i].row = rows.items[i];
        CVC_TRY(load_from_row(session, &loaded[i]));
    }
    *all = (ca_authorities){loaded, rows.count};
    return CVC_OK;
}

static cvc_result check_kind(const ca_authority *authority, bool fits, const char *needed)
{
    const db_authority *row = &authority->row;
    return fits ? CVC_OK
                : CVC_FAIL(CVC_E_INVALID, "%s is a %s, and a %s is needed", row->name,
                           row->is_cvca       ? "CVCA"
                           : row->is_terminal ? "terminal"
                                              : "DV",
                           needed);
}

cvc_result ca_authority_load_cvca(ca_session *session, const char *name, const ca_authority **cvca)
{
    CVC_TRY(ca_authority_load(session, name, cvca));
    return check_kind(*cvca, (*cvca)->row.is_cvca, "CVCA");
}

cvc_result ca_authority_load_dv(ca_session *session, const char *name, const ca_authority **dv)
{
    CVC_TRY(ca_authority_load(session, name, dv));
    return check_kind(*dv, !(*dv)->row.is_cvca && !(*dv)->row.is_terminal, "DV");
}

cvc_result ca_authority_load_subordinate(ca_session *session, const char *name,
                                         const ca_authority **authority)
{
    CVC_TRY(ca_authority_load(session, name, authority));
    return check_kind(*authority, !(*authority)->row.is_cvca, "DV or terminal");
}

cvc_result ca_authority_check_new(ca_session *session, const char *name, bool is_cvca,
                                  const ca_authority **earlier)
{
    *earlier = NULL;
    const cvc_result found = ca_authority_load(session, name, earlier);
    if (found != CVC_OK)
        return found == CVC_E_NOT_FOUND ? CVC_OK : found;
    if ((*earlier)->row.is_cvca != is_cvca || (*earlier)->row.is_terminal ||
        (*earlier)->branch_count > 1 || (*earlier)->branches[0].key)
        return CVC_FAIL(CVC_E_EXISTS, "an authority named %s exists already", name);
    return CVC_OK;
}

cvc_result ca_authority_check_name(ca_session *session, const char *name)
{
    db_holders holders;
    const char *cvca = NULL;
    CVC_TRY(db_holder_list(session->db, 0, name, &holders));
    CVC_TRY(db_cvca_of_name(session->db, name, NULL, &cvca));
    if (holders.count > 0 || cvca)
        return CVC_FAIL(CVC_E_EXISTS, "%s is the name of %s already", name,
                        holders.count > 0 ? "a holder" : "another CVCA");
    return CVC_OK;
}

cvc_result ca_authority_branch(const ca_authority *authority, const char *cvca,
                               const ca_branch **branch)
{
    if (!cvca && authority->branch_count > 1)
        return CVC_FAIL(CVC_E_USAGE, "%s is under several CVCAs; name the parent",
                        authority->row.name);
    for (size_t i = 0; i < authority->branch_count; i++) {
        *branch = &authority->branches[i];
        if (!cvca || strcmp((*branch)->row.cvca, cvca) == 0)
            return CVC_OK;
    }
    return CVC_FAIL(CVC_E_NOT_FOUND, "%s is not under %s", authority->row.name,
                    cvca ? cvca : "any CVCA");
}

cvc_result ca_branch_check_certified(const ca_branch *branch)
{
    if (!branch->key)
        return CVC_FAIL(CVC_E_ISSUER_EXPIRED, "%s has no certificate under %s yet",
                        branch->authority->row.name, branch->row.cvca);
    return CVC_OK;
}

cvc_result ca_authority_rights(const ca_authority *authority, cvc_rights *rights)
{
    *rights = (cvc_rights){.type = authority->type};
    for (size_t i = 0; i < authority->branch_count; i++) {
        const cvc_rights held = cvc_body_rights(&authority->branches[i].cert.body);
        *rights = cvc_rights_or(rights, &held);
    }
    return rights->masks[CVC_FIELD_CHAT].len > 0
               ? CVC_OK
               : ca_branch_check_certified(&authority->branches[0]);
}

const db_key *ca_branch_key(const ca_branch *branch, const char *chr)
{
    for (const db_key *key = branch->keys.items; key < branch->keys.items + branch->keys.count;
         key++) {
        if (key->certificate.len > 0 && (!chr || strcmp(key->chr, chr) == 0))
            return key;
    }
    return NULL;
}

bool ca_branch_renewed_since(const ca_branch *branch, const ca_branch *earlier)
{
    return branch->key && (!earlier->key || earlier->key->id != branch->key->id);
}

const char *ca_branch_last_chr(const ca_branch *branch)
{
    return branch->row.used_up      ? branch->row.used_up
           : branch->keys.count > 0 ? branch->keys.items[0].chr
                                    : NULL;
}

cvc_result ca_branch_knows(ca_session *session, const ca_branch *branch, const cvc_ref *chr,
                           bool *known)
{
    *known = ca_branch_key(branch, chr->text) != NULL;
    db_blobs stored = {0};
    if (!*known)
        CVC_TRY(db_cvca_certificates(session->db, branch->row.cvca, &stored));
    for (size_t i = 0; i < stored.count && !*known; i++) {
        cvc_cert cert;
        CVC_TRY(cvc_cert_parse(stored.items[i], &cert));
        *known = cvc_ref_equal(&cert.body.chr, chr);
    }
    return CVC_OK;
}

static cvc_result step_up_to_dv(ca_session *session, const ca_branch *branch, cvc_cert *cert)
{
    const cvc_ref car = cert->body.car;
    db_blobs dvs;
    CVC_TRY(db_dv_certificates(session->db, branch->row.id, &dvs));
    for (size_t i = 0; i < dvs.count; i++) {
        CVC_TRY(cvc_cert_parse(dvs.items[i], cert));
        if (cvc_ref_equal(&cert->body.chr, &car))
            return CVC_OK;
    }
    return CVC_FAIL(CVC_E_INTERNAL, "the certificate %s is missing", car.text);
}

cvc_result ca_branch_chain(ca_session *session, const ca_branch *branch, const db_key *key,
                           ca_chain_extent extent, cvc_certs *chain)
{
    cvc_cert own;
    CVC_TRY(ca_key_cert(key, &own));
    const cvc_bytes last = own.encoded;
    if (branch->authority->row.is_terminal)
        CVC_TRY(step_up_to_dv(session, branch, &own));
    const bool is_cvca = branch->authority->row.is_cvca;
    const cvc_ref *issuer = is_cvca ? &own.body.chr : &own.body.car;
    CVC_TRY(ca_trust_chain(session, branch->row.cvca, extent == CA_CHAIN_PATH ? issuer : NULL,
                           is_cvca && extent == CA_CHAIN_WHOLE, chain));
    if (is_cvca)
        return CVC_OK;
    CVC_TRY(cvc_certs_add(chain, own.encoded));
    return cvc_certs_add(chain, last);
}

cvc_result ca_authority_chain(ca_session *session, const ca_authority *authority, cvc_certs *chain)
{
    for (const ca_branch *branch = authority->branches;
         branch < authority->branches + authority->branch_count; branch++) {
        if (branch->key)
            CVC_TRY(ca_branch_chain(session, branch, branch->key, CA_CHAIN_WHOLE, chain));
    }
    return chain->count > 0 ? CVC_OK : ca_branch_check_certified(&authority->branches[0]);
}
