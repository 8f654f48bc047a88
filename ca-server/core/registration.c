/* What a registration may contain. Whatever could not be signed later is refused here. */
#include "core/holder.h"

#include <string.h>

#include <cvc/extension.h>
#include <cvc/input.h>

#include "config/policy.h"
#include "core/client.h"
#include "core/holder_descriptions.h"
#include "core/list_relay.h"
#include "core/proposal.h"
#include "core/sector.h"
#include "core/signer.h"
#include "core/tls.h"
#include "support/text.h"
#include "support/tlv.h"

static cvc_result set_role(ca_act *act, const ca_authority *issuer, const char *name,
                           db_holder *holder)
{
    cvc_role role;
    CVC_TRY(cvc_role_parse(name, &role));
    if (issuer->row.is_cvca ? !cvc_role_is_dv(role) : role != CVC_ROLE_TERMINAL)
        return CVC_FAIL(CVC_E_POLICY, "%s is a %s, so the role of its holders is %s",
                        issuer->row.name, issuer->row.is_cvca ? "CVCA" : "DV",
                        issuer->row.is_cvca ? "dv-domestic or dv-foreign" : "terminal");
    holder->role = cvc_role_name(role);
    ca_act_note(act, "role %s", holder->role);
    return CVC_OK;
}

static cvc_result set_rights(ca_act *act, const ca_authority *issuer, const char *list,
                             db_holder *holder)
{
    cvc_rights held;
    cvc_rights wanted;
    CVC_TRY(ca_authority_rights(issuer, &held));
    CVC_TRY(cvc_rights_parse(issuer->type, list, &held, &wanted));
    const cvc_rights beyond = cvc_rights_minus(&wanted, &held);
    CVC_BUF(text);
    if (!cvc_rights_empty(&beyond)) {
        cvc_rights_format(&beyond, &text);
        return CVC_FAIL(CVC_E_RIGHTS, "%s cannot grant rights that it does not hold: %s",
                        issuer->row.name, cvc_buf_text(&text));
    }
    cvc_rights_format(&wanted, &text);
    ca_act_note(act, "rights %s", cvc_buf_text(&text));
    return ca_keep_text(act->session, &text, &holder->rights);
}

cvc_result ca_holder_set_terms(ca_act *act, const ca_authority *issuer,
                               const ca_holder_change *change, db_holder *holder)
{
    if (change->client) {
        const ca_client *client = NULL;
        CVC_TRY(ca_client_parse(change->client, &client));
        holder->client = client->name;
        holder->list_format = client->list_format;
        holder->approved_in_advance =
            holder->approved_in_advance || (client->approved_in_advance && !holder->id);
        ca_act_note(act, "client %s%s", client->name,
                    holder->approved_in_advance ? ", initial auto" : "");
    }

    if (change->role)
        CVC_TRY(set_role(act, issuer, change->role, holder));
    if (change->rights)
        CVC_TRY(set_rights(act, issuer, change->rights, holder));
    if (change->days) {
        CVC_TRY(policy_check_days(issuer->policy,
                                  issuer->row.is_cvca ? CVC_ROLE_DV_DOMESTIC : CVC_ROLE_TERMINAL,
                                  change->days));
        holder->days = change->days;
        ca_act_note(act, "%d days", holder->days);
    }
    if (change->list_format) {
        holder->list_format = change->list_format;
        ca_act_note(act, "lists of version %d", holder->list_format);
    }

    if (change->initial) {
        static const char *const ways[] = {"approve", "auto"};
        size_t way = 0;
        CVC_TRY(cvc_name_find("way of approval", change->initial, ways, CVC_COUNT(ways), &way));
        holder->approved_in_advance = way == 1;
        ca_act_note(act, "initial %s", ways[way]);
    }
    return CVC_OK;
}

cvc_result ca_holder_extensions(const db_holder *holder, cvc_hash hash, cvc_buf *templates)
{
    if (holder->description.len > 0)
        CVC_TRY(cvc_extension_write_description(hash, holder->description, templates));
    cvc_bytes second = holder->sector_keys;
    cvc_bytes first;
    if (cvc_input_next(&second, &first))
        CVC_TRY(cvc_extension_write_sector(hash, first, second, templates));
    cvc_buf_append(templates, holder->extensions);
    return cvc_buf_check(templates);
}

static cvc_result check_sector_keys(cvc_bytes keys)
{
    size_t count = 0;
    for (cvc_bytes encoded; cvc_input_next(&keys, &encoded); count++) {
        cvc_sector_key key;
        CVC_TRY(cvc_sector_key_parse(encoded, &key));
        CVC_TRY_ABOUT("the sector key", cvc_sector_key_check(&key));
    }
    return count <= 2 ? CVC_OK
                      : CVC_FAIL(CVC_E_INVALID,
                                 "a terminal has one or two sectors, not %zu (C.3.2)", count);
}

static cvc_result check_custom_extensions(cvc_bytes templates)
{
    /* Leaves room for the rest of a certificate within the 65535 octets of D. */
    if (templates.len > 60000)
        return CVC_FAIL(CVC_E_INVALID, "the extensions are too long for a certificate (D)");
    for (cvc_extension extension, again; cvc_extension_next(&templates, &extension);) {
        const cvc_oid_string oid = cvc_oid_format(extension.oid);
        if (cvc_extension_name(&extension))
            return CVC_FAIL(CVC_E_INVALID,
                            "%s is the %s extension, which is set with the description, the sector "
                            "or the rights",
                            oid.text, cvc_extension_name(&extension));
        if (cvc_extension_find(templates, oid.text, &again))
            return CVC_FAIL(CVC_E_INVALID, "the extension %s is given twice", oid.text);
    }
    return CVC_OK;
}

static cvc_result replace(ca_act *act, const char *what, const ca_objects *given, cvc_bytes *stored)
{
    if (!given->given)
        return CVC_OK;
    *stored = given->objects;
    cvc_digest digest;
    CVC_TRY(cvc_hash_bytes(CVC_SHA256, given->objects, &digest));
    ca_act_note(act, "%s %s", what,
                stored->len > 0 ? cvc_hex_format(cvc_digest_bytes(&digest)).text : "none");
    return CVC_OK;
}

static cvc_result keys_of_sectors(ca_act *act, const ca_authority *issuer,
                                  const ca_holder_change *change, ca_objects *keys)
{
    CVC_BUF(series);
    for (size_t i = 0; i < change->sector_count; i++) {
        db_sector sector;
        CVC_TRY(ca_sector_find(act->session, change->sectors[i], &sector));
        if (sector.dv_id != issuer->row.id)
            return CVC_FAIL(CVC_E_POLICY, "%s is a sector of %s, not of %s", sector.name, sector.dv,
                            issuer->row.name);
        if (sector.list_id && !sector.cvca)
            return CVC_FAIL(CVC_E_POLICY,
                            "the sector %s is built on a revocation key that has been replaced, so "
                            "it can block no card",
                            sector.name);
        cvc_buf_append(&series, sector.public_key);
    }
    keys->given = true;
    return ca_keep(act->session, &series, &keys->objects);
}

static cvc_result set_extensions(ca_act *act, const ca_authority *issuer,
                                 const ca_holder_change *change, db_holder *holder)
{
    ca_objects sector_keys = change->sector_keys;
    if (change->sector_count > 0)
        CVC_TRY(keys_of_sectors(act, issuer, change, &sector_keys));
    if (!change->description.given && !sector_keys.given && !change->extensions.given)
        return CVC_OK;
    CVC_TRY(replace(act, "description", &change->description, &holder->description));
    if (sector_keys.given && holder->id) {
        CVC_TRY(db_sector_keys_retire(act->db, holder->id));
        CVC_TRY(ca_list_changed(act->session, issuer->row.id));
    }

    CVC_TRY(replace(act, "sector keys", &sector_keys, &holder->sector_keys));
    CVC_TRY(replace(act, "extensions", &change->extensions, &holder->extensions));
    if ((holder->description.len > 0 || holder->sector_keys.len > 0) &&
        (issuer->type != CVC_TYPE_AT || issuer->row.is_cvca))
        return CVC_FAIL(CVC_E_POLICY,
                        "only an authentication terminal has a description or a sector (C.1.7)");
    CVC_TRY(check_sector_keys(holder->sector_keys));
    return check_custom_extensions(holder->extensions);
}

/* A chip takes a sector key only if the terminal's certificate holds its hash (C.3.2). */
static cvc_result warn_of_missing_sector(ca_act *act, const ca_authority *issuer,
                                         const db_holder *holder)
{
    cvc_rights registered;
    cvc_rights restricted_id;
    if (issuer->type != CVC_TYPE_AT || issuer->row.is_cvca || holder->sector_keys.len > 0)
        return CVC_OK;
    CVC_TRY(cvc_rights_parse(issuer->type, holder->rights, NULL, &registered));
    CVC_TRY(cvc_rights_parse(issuer->type, "restricted-id", NULL, &restricted_id));
    const cvc_rights held = cvc_rights_and(&registered, &restricted_id);
    const bool described = holder->description.len > 0;
    if (!cvc_rights_empty(&held))
        ca_warn(act->session,
                "%s has the right restricted-id and no sector, so no card gives it an identifier "
                "and it can block no revoked card%s; run `cvpki holder update %s --issuer %s "
                "--sector NAME%s`",
                holder->name,
                described ? "" : ", and it has no description, which an eID client asks for",
                holder->name, holder->issuer, described ? "" : " --description FILE");
    return CVC_OK;
}

static cvc_result set_clients(ca_act *act, const ca_holder_change *change, const db_holder *holder)
{
    const size_t size = cvc_hash_size(CVC_SHA256);
    for (cvc_bytes rest = change->unbind; rest.len >= size; rest = cvc_bytes_from(rest, size)) {
        const cvc_bytes fingerprint = {rest.data, size};
        bool found = false;
        CVC_TRY(db_client_unbind(act->db, holder->id, fingerprint, &found));
        if (!found)
            return CVC_FAIL(CVC_E_NOT_FOUND, "the TLS client %s is not bound to %s",
                            cvc_hex_format(fingerprint).text, holder->name);
        ca_act_note(act, "TLS client %s unbound", cvc_hex_format(fingerprint).text);
    }
    for (cvc_bytes rest = change->bind, der; cvc_input_next(&rest, &der);) {
        ca_tls_summary client;
        CVC_TRY(ca_tls_summarise(der, &client));
        CVC_TRY(ca_tls_check_unexpired(&client));
        CVC_TRY(db_client_bind(act->db, holder->id, der));
        ca_act_note(act, "TLS client %s bound", client.fingerprint.text);
    }
    return CVC_OK;
}

/* For a DV: more rights, longer, or a way to a certificate that its own key does not guard. */
static cvc_result need_second(ca_act *act, const ca_authority *issuer,
                              const ca_holder_change *change, const db_holder *was,
                              const db_holder *is)
{
    bool wider = !was->id;
    if (was->id) {
        cvc_rights before;
        cvc_rights after;
        CVC_TRY(cvc_rights_parse(issuer->type, was->rights, NULL, &before));
        CVC_TRY(cvc_rights_parse(issuer->type, is->rights, NULL, &after));
        const cvc_rights added = cvc_rights_minus(&after, &before);
        wider = !cvc_rights_empty(&added) || is->days > was->days ||
                strcmp(is->role, was->role) != 0 || change->extensions.objects.len > 0 ||
                change->request_signers.objects.len > 0 || change->countersigners.objects.len > 0;
    }
    if (!wider)
        return CVC_OK;
    CVC_BUF(words);
    cvc_buf_printf(&words, "%s %s as %s for %d days, initial %s, rights %s",
                   was->id ? "change" : "register", is->name, is->role, is->days,
                   is->approved_in_advance ? "auto" : "approve", is->rights);
    const struct {
        const char *name;
        cvc_bytes given;
    } files[] = {{"TLS clients", change->bind},
                 {"request signers", change->request_signers.objects},
                 {"countersigners", change->countersigners.objects},
                 {"extensions", change->extensions.objects}};
    for (size_t i = 0; i < CVC_COUNT(files); i++) {
        if (files[i].given.len > 0)
            cvc_buf_printf(&words, ", %s with the SHA-256 %s", files[i].name,
                           ca_proposal_digest(files[i].given).text);
    }
    if (change->along_with)
        cvc_buf_printf(&words, "; %s", change->along_with);
    CVC_TRY(cvc_buf_check(&words));
    return ca_need_second(act, "%s", cvc_buf_text(&words));
}

cvc_result ca_holder_apply(ca_act *act, const ca_authority *issuer, const ca_holder_change *change,
                           db_holder *holder)
{
    const db_holder was = *holder;
    CVC_TRY(ca_holder_set_terms(act, issuer, change, holder));
    CVC_TRY(set_extensions(act, issuer, change, holder));
    if (issuer->row.is_cvca && !change->on_terms_of_state)
        CVC_TRY(need_second(act, issuer, change, &was, holder));
    CVC_TRY(db_holder_save(act->db, holder));
    CVC_TRY(ca_descriptions_settle(act, issuer, change, &was, holder));
    if (change->request_signers.given)
        CVC_TRY(ca_signers_replace(act, holder, false, change->request_signers.objects));
    if (change->countersigners.given)
        CVC_TRY(ca_signers_replace(act, holder, true, change->countersigners.objects));
    const bool new_sectors = change->sector_keys.given || change->sector_count > 0;
    if (change->rights || new_sectors)
        CVC_TRY(warn_of_missing_sector(act, issuer, holder));
    if (change->client || change->days || change->description.given || new_sectors ||
        change->request_signers.given)
        CVC_TRY(ca_client_check(act, issuer, holder));
    if (change->next_description.given)
        ca_client_warn_of_description(act, holder, change->next_description.objects);
    return set_clients(act, change, holder);
}
