#include "core/client.h"

#include <strings.h>

#include <cvc/description.h>

#include "core/holder_sectors.h"
#include "core/trust.h"

static const ca_client clients[] = {
    {.name = "standard", .list_format = 2, .chr_in_use = CVC_E_CHR_IN_USE},
    {
        .name = "eidas-middleware",
        .list_format = 1,
        .approved_in_advance = true,
        .one_chain = true,
        .chr_in_use = CVC_E_INNER_SIGNATURE,
        .keeps_first_sector = true,
        .renews_on_last_day = true,
        .one_list_anchor = true,
        .cbc_suites = true,
        .only_ecdsa_to_sha256 = true,
        .needs_root = true,
        .needs_description_and_sector = true,
        .checks_own_address = true,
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

cvc_result ca_client_check_algorithm(const ca_client *client, const char *chr,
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

cvc_result ca_client_check_chain(const ca_client *client, const cvc_certs *chain)
{
    for (size_t i = 0; i < chain->count; i++)
        CVC_TRY(ca_client_check_algorithm(client, chain->items[i].body.chr.text,
                                          chain->items[i].body.key.algorithm));
    return CVC_OK;
}

const ca_client *ca_client_unable(const cvc_algorithm *algorithm)
{
    for (const ca_client *client = clients; client < clients + CVC_COUNT(clients); client++) {
        if (ca_client_check_algorithm(client, "", algorithm) != CVC_OK)
            return client;
    }
    return NULL;
}

cvc_result ca_client_check_description(const ca_client *client, cvc_bytes description)
{
    static const char scheme[] = "https://";
    cvc_description parsed;
    if (!client->checks_own_address || description.len == 0)
        return CVC_OK;
    CVC_TRY(cvc_description_parse(description, &parsed));
    const cvc_bytes url = parsed.subject_url;
    if (url.len == 0)
        return CVC_FAIL(CVC_E_POLICY,
                        "%s takes a new certificate every hour as long as its description has no "
                        "subject URL; make the description again with its address as --subject-url",
                        client->name);
    if (url.len < sizeof scheme ||
        strncasecmp((const char *)url.data, scheme, sizeof scheme - 1) != 0)
        return CVC_FAIL(CVC_E_POLICY,
                        "%s does not know itself in a subject URL that does not start with %s; "
                        "make the description again with its address as --subject-url",
                        client->name, scheme);
    return CVC_OK;
}

void ca_client_warn_of_description(ca_act *act, const db_holder *holder, cvc_bytes description)
{
    if (ca_client_check_description(ca_client_of(holder), description) != CVC_OK)
        ca_act_warn(act, "%s", cvc_reason());
}

static cvc_result warn_of_unlisted_server(ca_act *act, const db_holder *holder)
{
    cvc_description parsed;
    db_signers signers;
    if (!ca_client_of(holder)->checks_own_address || holder->description.len == 0)
        return CVC_OK;
    CVC_TRY(cvc_description_parse(holder->description, &parsed));
    CVC_TRY(db_signer_list(act->db, holder->id, &signers));
    if (parsed.tls_hashes.len == 0 && signers.count == 0)
        ca_act_warn(act,
                    "%s needs its TLS certificate in its description, and can send it only with a "
                    "request signer; give --request-signer, or a description made with --tls-cert",
                    holder->client);
    return CVC_OK;
}

cvc_result ca_client_check(ca_act *act, const ca_authority *issuer, const db_holder *holder)
{
    const ca_client *client = ca_client_of(holder);
    const ca_branch *branch = NULL;
    CVC_CERTS(chain);
    if (client->only_ecdsa_to_sha256 || client->needs_root) {
        CVC_TRY(ca_holder_sector_branch(act->session, issuer, holder, &branch));
        CVC_TRY(ca_trust_load(act->session, (branch ? branch : issuer->branches)->row.cvca, &chain,
                              NULL));
    }
    if (ca_client_check_chain(client, &chain) != CVC_OK)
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
    ca_client_warn_of_description(act, holder, holder->description);
    return warn_of_unlisted_server(act, holder);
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
