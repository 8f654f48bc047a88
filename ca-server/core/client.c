#include "core/client.h"

#include <strings.h>

static const ca_client clients[] = {
    {.name = "standard", .list_format = 2, .chr_in_use = CVC_E_CHR_IN_USE},
    {
        .name = "eidas-middleware",
        .list_format = 1,
        .approved_in_advance = true,
        .one_chain = true,
        .chr_in_use = CVC_E_INNER_SIGNATURE,
        .keeps_first_sector = true,
        .cbc_suites = true,
        .only_ecdsa_to_sha256 = true,
        .needs_root = true,
        .needs_description_and_sector = true,
        .least_days = 2, /* it renews all through a certificate's last 20 hours */
    },
};

cvc_result ca_client_parse(const char *name, const ca_client **client)
{
    CVC_BUF(names);
    for (*client = clients; *client < clients + CVC_COUNT(clients); (*client)++) {
        if (strcasecmp((*client)->name, name) == 0)
            return CVC_OK;
        cvc_buf_list(&names, (*client)->name);
    }
    return CVC_FAIL(CVC_E_USAGE, "\"%s\" is no known client; those are %s", name,
                    cvc_buf_text(&names));
}

const ca_client *ca_client_of(const db_holder *holder)
{
    const ca_client *client = NULL;
    return holder->client && ca_client_parse(holder->client, &client) == CVC_OK ? client : clients;
}

static cvc_result check_algorithm(const ca_client *client, const char *chr,
                                  const cvc_algorithm *algorithm)
{
    if (!client->only_ecdsa_to_sha256 || !algorithm ||
        (algorithm->scheme == CVC_ECDSA && algorithm->hash <= CVC_SHA256))
        return CVC_OK;
    return CVC_FAIL(CVC_E_POLICY,
                    "%s cannot verify this chain: %s uses %s, and it knows only ECDSA with SHA-1, "
                    "SHA-224 and SHA-256",
                    client->name, chr, algorithm->name);
}

static cvc_result check_chain(const ca_client *client, const cvc_certs *chain)
{
    for (size_t i = 0; i < chain->count; i++)
        CVC_TRY(check_algorithm(client, chain->items[i].body.chr.text,
                                chain->items[i].body.key.algorithm));
    return CVC_OK;
}

cvc_result ca_clients_check_branch(ca_session *session, const ca_branch *branch)
{
    db_blobs names;
    CVC_TRY(db_holder_programs(session->db, branch->row.cvca, branch->row.authority_id, &names));
    for (size_t i = 0; branch->key && i < names.count; i++) {
        const ca_client *client = NULL;
        CVC_CERTS(chain);
        CVC_TRY(ca_client_parse((const char *)names.items[i].data, &client));
        if (client->only_ecdsa_to_sha256)
            CVC_TRY(ca_branch_chain(session, branch, branch->key, CA_CHAIN_PATH, &chain));
        CVC_TRY(check_chain(client, &chain));
    }
    return CVC_OK;
}

cvc_result ca_clients_warn_of_key(ca_act *act, const char *chr, const cvc_algorithm *algorithm)
{
    db_blobs names;
    CVC_TRY(db_holder_programs(act->db, act->authority, 0, &names));
    for (size_t i = 0; i < names.count; i++) {
        const ca_client *client = NULL;
        CVC_TRY(ca_client_parse((const char *)names.items[i].data, &client));
        if (check_algorithm(client, chr, algorithm) != CVC_OK)
            ca_act_warn(act, "%s", cvc_reason());
    }
    return CVC_OK;
}

cvc_result ca_client_check(ca_act *act, const ca_authority *issuer, const db_holder *holder)
{
    const ca_client *client = ca_client_of(holder);
    const ca_branch *branch = &issuer->branches[0];
    CVC_CERTS(chain);
    if (branch->key && (client->only_ecdsa_to_sha256 || client->needs_root))
        CVC_TRY(ca_branch_chain(act->session, branch, branch->key, CA_CHAIN_PATH, &chain));
    if (check_chain(client, &chain) != CVC_OK)
        ca_act_warn(act, "%s", cvc_reason());
    if (client->needs_root && chain.count > 0 && !cvc_body_self_issued(&chain.items[0].body))
        ca_act_warn(act, "%s cannot verify this chain, which starts with a link and not a root",
                    client->name);
    if (client->needs_description_and_sector &&
        (holder->description.len == 0 || holder->sector_keys.len == 0))
        ca_act_warn(act, "%s needs both a description and a sector in its certificate",
                    client->name);
    if (holder->days < client->least_days)
        ca_act_warn(act, "%s renews without end unless a certificate lasts %d days", client->name,
                    client->least_days);
    return CVC_OK;
}

cvc_result ca_client_allow_cbc(ca_session *session, int64_t issuer_id)
{
    db_holders bound;
    CVC_TRY(db_holders_of_client(session->db, issuer_id,
                                 cvc_digest_bytes(&session->caller.fingerprint), &bound));
    for (size_t i = 0; i < bound.count; i++) {
        if (ca_client_of(&bound.items[i])->cbc_suites)
            return CVC_OK;
    }
    return CVC_FAIL(CVC_E_NOT_AUTHORIZED,
                    "this TLS client has to use a suite with AES-GCM or ChaCha20");
}
