#include "core/holder_descriptions.h"

#include <cvc/description.h>
#include <cvc/input.h>

#include "core/proposal.h"
#include "core/trust.h"
#include "db/eid_server.h"

enum {
    HASH_COUNT = CVC_SHA512 + 1,

    /* Every eID client downloads the description, and every version of it is kept. */
    MAX_TLS_HASHES = 64,
};

static cvc_result check_fit(cvc_bytes encoded, cvc_hash hash)
{
    cvc_description description;
    CVC_TRY(cvc_description_parse(encoded, &description));
    return cvc_description_check_hash(&description, hash);
}

static bool fits(cvc_bytes encoded, cvc_hash hash)
{
    return encoded.len > 0 && check_fit(encoded, hash) == CVC_OK;
}

static bool lists_servers(cvc_bytes encoded)
{
    cvc_description description;
    return cvc_description_parse(encoded, &description) == CVC_OK && description.tls_hashes.len > 0;
}

cvc_bytes ca_description_for(const db_holder *holder, cvc_bytes spares, cvc_hash hash)
{
    if (fits(holder->description, hash))
        return holder->description;
    for (cvc_bytes one; cvc_input_next(&spares, &one);) {
        if (fits(one, hash))
            return one;
    }
    return (cvc_bytes){0};
}

bool ca_description_lacking(const db_holder *holder, cvc_bytes spares, cvc_hash hash)
{
    return holder->description.len > 0 && ca_description_for(holder, spares, hash).len == 0;
}

cvc_result ca_description_to_certify(ca_session *session, const ca_branch *branch,
                                     const db_holder *holder, cvc_bytes *description)
{
    const cvc_hash hash = branch->cert.body.key.algorithm->hash;
    cvc_bytes spares;
    *description = holder->description;
    if (description->len == 0 || fits(*description, hash))
        return CVC_OK;
    CVC_TRY(db_description_spares(session->db, holder->id, &spares));
    *description = ca_description_for(holder, spares, hash);
    if (description->len > 0)
        return CVC_OK;
    return CVC_FAIL(
        CVC_E_POLICY,
        "the registration of %s does not fit %s: the certificate is signed with %s, and "
        "the TLS certificates in the description have another hash; an operator of %s "
        "has to make the description again with that hash (C.3.1)",
        holder->name, branch->key->chr, cvc_hash_name(hash), holder->issuer);
}

/* The hashes that a DV signs with. */
typedef struct {
    bool now[HASH_COUNT];
    bool needed[HASH_COUNT]; /* now, or from its next renewal on */
    cvc_hash first;
} hashes;

static cvc_result find_hashes(ca_session *session, const ca_authority *dv, hashes *found)
{
    *found = (hashes){.first = CVC_SHA256};
    for (size_t i = dv->branch_count; i-- > 0;) {
        const ca_branch *branch = &dv->branches[i];
        CVC_CERTS(known);
        cvc_cert newest;
        CVC_TRY(ca_trust_load(session, branch->row.cvca, &known, &newest));
        found->needed[newest.body.key.algorithm->hash] = true;
        if (!branch->key)
            continue;
        found->first = branch->cert.body.key.algorithm->hash;
        found->now[found->first] = found->needed[found->first] = true;
    }
    return CVC_OK;
}

static bool is_needed(const hashes *dv, cvc_bytes description)
{
    bool needed = false;
    for (cvc_hash hash = CVC_SHA1; hash <= CVC_SHA512; hash++)
        needed = needed || (dv->needed[hash] && fits(description, hash));
    return needed;
}

cvc_result ca_description_present(ca_session *session, const db_holder *holder,
                                  cvc_bytes *description)
{
    const ca_authority *issuer = NULL;
    cvc_bytes spares;
    hashes dv;
    *description = holder->description;
    CVC_TRY(db_description_spares(session->db, holder->id, &spares));
    if (spares.len == 0)
        return CVC_OK;
    CVC_TRY(ca_authority_load(session, holder->issuer, &issuer));
    CVC_TRY(find_hashes(session, issuer, &dv));
    if (!is_needed(&dv, *description) && !ca_description_lacking(holder, spares, dv.first))
        *description = ca_description_for(holder, spares, dv.first);
    return CVC_OK;
}

static cvc_result save_spares(ca_act *act, const db_holder *holder,
                              const cvc_bytes spares[HASH_COUNT])
{
    CVC_TRY(db_description_spares_clear(act->db, holder->id));
    for (cvc_hash hash = CVC_SHA1; hash <= CVC_SHA512; hash++) {
        if (spares[hash].len > 0)
            CVC_TRY(db_description_spare_add(act->db, holder->id, spares[hash]));
    }
    return CVC_OK;
}

/* The spares that remain once the holder has a new description. One that lists no TLS certificate
 * does not remain, since it would hide that a hash lacks its list. */
static cvc_result supersede(ca_act *act, const hashes *dv, const db_holder *holder,
                            cvc_bytes spares[HASH_COUNT], cvc_bytes replaced)
{
    if (holder->description.len > 0 && !is_needed(dv, holder->description))
        CVC_TRY(check_fit(holder->description, dv->first));

    for (cvc_hash hash = CVC_SHA1; hash <= CVC_SHA512; hash++) {
        const bool open = holder->description.len > 0 && !fits(holder->description, hash);
        if (open && !dv->needed[hash] && spares[hash].len > 0)
            ca_act_warn(act, "%s no longer has a description for %s, which %s does not sign with",
                        holder->name, cvc_hash_name(hash), holder->issuer);
        if (!open || !dv->needed[hash])
            spares[hash] = (cvc_bytes){0};
        else if (fits(replaced, hash) && lists_servers(replaced))
            spares[hash] = replaced;
        if (spares[hash].len > 0)
            ca_act_warn(act,
                        "those certificates of %s that are signed with %s keep its earlier "
                        "description",
                        holder->name, cvc_hash_name(hash));
    }
    return CVC_OK;
}

static cvc_result add_next(ca_act *act, const db_holder *holder, cvc_bytes next,
                           cvc_bytes spares[HASH_COUNT])
{
    cvc_description parsed;
    CVC_TRY(cvc_description_parse(next, &parsed));
    if (holder->description.len == 0)
        return CVC_FAIL(CVC_E_POLICY, "%s has no description yet; give it one with --description",
                        holder->name);
    cvc_hash hash = CVC_SHA1;
    while (hash < CVC_SHA512 && !fits(next, hash))
        hash++;
    CVC_TRY(cvc_description_check_hash(&parsed, hash));
    if (parsed.tls_hashes.len == 0)
        return CVC_FAIL(CVC_E_POLICY, "this description lists no TLS certificate, so it fits every "
                                      "hash; give it with --description");
    if (fits(holder->description, hash))
        return CVC_FAIL(CVC_E_POLICY,
                        "the description of %s fits %s already; --description replaces it",
                        holder->name, cvc_hash_name(hash));
    ca_act_note(act, "description for %s %s", cvc_hash_name(hash), ca_proposal_digest(next).text);
    spares[hash] = next;
    return CVC_OK;
}

static cvc_result load_spares(ca_act *act, const db_holder *holder, cvc_bytes spares[HASH_COUNT])
{
    cvc_bytes series;
    CVC_TRY(db_description_spares(act->db, holder->id, &series));
    for (cvc_hash hash = CVC_SHA1; hash <= CVC_SHA512; hash++)
        spares[hash] = fits(holder->description, hash) ? (cvc_bytes){0}
                                                       : ca_description_for(holder, series, hash);
    return CVC_OK;
}

cvc_result ca_descriptions_settle(ca_act *act, const ca_authority *issuer,
                                  const ca_holder_change *change, const db_holder *was,
                                  const db_holder *holder)
{
    const ca_objects *next = &change->next_description;
    if (!change->description.given && !next->given)
        return CVC_OK;
    hashes dv;
    cvc_bytes spares[HASH_COUNT];
    CVC_TRY(find_hashes(act->session, issuer, &dv));
    CVC_TRY(load_spares(act, was, spares));
    if (change->description.given)
        CVC_TRY(supersede(act, &dv, holder, spares, was->description));
    if (next->given)
        CVC_TRY(add_next(act, holder, next->objects, spares));
    for (cvc_hash hash = CVC_SHA1; hash <= CVC_SHA512; hash++) {
        if (dv.needed[hash] && ca_description_lacking(holder, spares[hash], hash))
            ca_act_warn(act,
                        "%s gets no certificate that is signed with %s, as %s %s; give it a "
                        "description for that hash too, with --next-description",
                        holder->name, cvc_hash_name(hash), holder->issuer,
                        dv.now[hash] ? "does now" : "will from its next renewal on");
    }
    return save_spares(act, holder, spares);
}

/* Leaves `encoded` as it is if the certificate is listed already. */
static cvc_result extend(ca_act *act, cvc_hash hash, cvc_bytes certificate, cvc_bytes *encoded,
                         bool *changed)
{
    cvc_description description;
    CVC_TRY(cvc_description_parse(*encoded, &description));
    if (cvc_description_check_tls(&description, hash, certificate) == CVC_OK)
        return CVC_OK;
    size_t count = 0;
    for (cvc_bytes rest = description.tls_hashes, one; cvc_description_next_tls(&rest, &one);)
        count++;
    if (count >= MAX_TLS_HASHES)
        return CVC_FAIL(CVC_E_POLICY,
                        "the description lists %zu TLS certificates; an operator has to replace it",
                        count);
    CVC_BUF(listed);
    CVC_BUF(extended);
    cvc_buf_append(&listed, description.tls_hashes);
    CVC_TRY(cvc_description_add_tls(hash, certificate, &listed));
    description.tls_hashes = cvc_buf_bytes(&listed);
    CVC_TRY(cvc_description_write(&description, &extended));
    CVC_TRY(ca_keep(act->session, &extended, encoded));
    ca_act_note(act, "description %s", ca_proposal_digest(*encoded).text);
    *changed = true;
    return CVC_OK;
}

cvc_result ca_descriptions_list_server(ca_act *act, const ca_authority *issuer, db_holder *holder,
                                       cvc_bytes certificate)
{
    hashes dv;
    cvc_bytes series;
    CVC_TRY(find_hashes(act->session, issuer, &dv));
    CVC_TRY(db_description_spares(act->db, holder->id, &series));
    if (!dv.now[dv.first])
        return CVC_FAIL(CVC_E_POLICY, "%s has no certified key", issuer->row.name);
    if (holder->description.len == 0)
        return CVC_FAIL(CVC_E_POLICY, "%s has no description", holder->name);

    /* One that lists no server yet fits every hash, and becomes one for each that is needed. */
    cvc_bytes each[HASH_COUNT] = {0};
    bool changed = false;
    bool certifiable = false;
    for (cvc_hash hash = CVC_SHA1; hash <= CVC_SHA512; hash++) {
        const cvc_bytes found = ca_description_for(holder, series, hash);
        if (found.len == 0 || (!dv.needed[hash] && !lists_servers(found)))
            continue;
        each[hash] = found;
        CVC_TRY(extend(act, hash, certificate, &each[hash], &changed));
        certifiable = certifiable || dv.now[hash];
    }
    if (!certifiable)
        return CVC_FAIL(CVC_E_POLICY,
                        "the TLS certificates in the description of %s are not hashed with %s; an "
                        "operator has to replace it",
                        holder->name, cvc_hash_name(dv.first));
    if (!changed) {
        ca_act_note(act, "it was listed already");
        return CVC_OK;
    }
    cvc_hash registered = dv.first;
    while (each[registered].len == 0)
        registered = (registered + 1) % HASH_COUNT;
    holder->description = each[registered];
    each[registered] = (cvc_bytes){0};
    CVC_TRY(db_holder_save(act->db, holder));
    return save_spares(act, holder, each);
}
