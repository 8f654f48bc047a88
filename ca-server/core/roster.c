#include "core/roster.h"

#include <string.h>

#include "core/client.h"
#include "core/clock.h"
#include "core/holder_sectors.h"

/* The place of the first record whose holder's ID is at least `id`. A record starts with that. */
static size_t place_of(int64_t id, const void *records, size_t count, size_t size)
{
    size_t low = 0;
    while (low < count) {
        const size_t middle = low + (count - low) / 2;
        int64_t found = 0;
        memcpy(&found, (const char *)records + middle * size, sizeof found);
        if (found < id)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

#define PLACE_OF(id, all) place_of(id, (all).items, (all).count, sizeof *(all).items)
#define SELECT_PART(id, all, part)                                     \
    do {                                                               \
        const size_t first_ = PLACE_OF(id, all);                       \
        (part).count = PLACE_OF((id) + 1, all) - first_;               \
        (part).items = (part).count > 0 ? (all).items + first_ : NULL; \
    } while (0)

cvc_result ca_roster_load(ca_session *session, int64_t issuer_id, ca_roster *roster)
{
    db_holders holders;
    db_tenures tenures;
    db_roster_signers signers;
    db_spares spares;
    CVC_TRY(db_holder_list(session->db, issuer_id, NULL, &holders));
    CVC_TRY(db_roster_tenures(session->db, issuer_id, ca_today(), &tenures));
    CVC_TRY(db_roster_signer_list(session->db, issuer_id, &signers));
    CVC_TRY(db_roster_spares(session->db, issuer_id, &spares));
    ca_member *members = db_allocate(session->db, holders.count * sizeof *members);
    if (!members)
        return CVC_OUT_OF_MEMORY();
    for (size_t i = 0; i < holders.count; i++) {
        const int64_t id = holders.items[i].id;
        db_spares own;
        members[i].holder = &holders.items[i];
        SELECT_PART(id, tenures, members[i].tenures);
        SELECT_PART(id, signers, members[i].signers);
        SELECT_PART(id, spares, own);
        if (own.items)
            members[i].spares = own.items->descriptions;
    }
    *roster = (ca_roster){members, holders.count};
    return CVC_OK;
}

ca_roster ca_roster_of(ca_roster all, const ca_authority *issuer)
{
    ca_roster part = {all.items, 0};
    for (size_t i = 0; i < all.count; i++) {
        if (all.items[i].holder->issuer_id == issuer->row.id && part.count++ == 0)
            part.items = &all.items[i];
    }
    return part;
}

const db_tenure *ca_member_tenure(const ca_member *member, const ca_branch *branch)
{
    for (size_t i = 0; i < member->tenures.count; i++) {
        if (member->tenures.items[i].branch_id == branch->row.id)
            return &member->tenures.items[i];
    }
    return NULL;
}

cvc_result ca_member_uses(ca_session *session, const ca_member *member, const ca_branch *branch,
                          bool *uses)
{
    const ca_authority *issuer = branch->authority;
    const ca_branch *by_sector = NULL;
    if (issuer->branch_count > 1)
        CVC_TRY(ca_holder_sector_branch(session, issuer, member->holder, &by_sector));
    if (by_sector && (by_sector == branch || ca_client_of(member->holder)->one_chain))
        *uses = by_sector == branch;
    else if (member->tenures.count > 0)
        *uses = ca_member_tenure(member, branch) != NULL;
    else
        *uses = !by_sector && branch == issuer->branches;
    return CVC_OK;
}

cvc_result ca_member_anchor(const ca_member *member, const ca_branch *branch, cvc_ref *anchor)
{
    const db_tenure *tenure = ca_member_tenure(member, branch);
    *anchor = (cvc_ref){0};
    if (!tenure || tenure->expiry < ca_today())
        return CVC_OK;
    if (branch->authority->row.is_cvca)
        return cvc_ref_parse(tenure->car, anchor);
    const db_key *key = ca_branch_key(branch, tenure->car);
    cvc_cert cert = {0};
    if (key)
        CVC_TRY(cvc_cert_parse(key->certificate, &cert));
    *anchor = cert.body.car;
    return CVC_OK;
}
