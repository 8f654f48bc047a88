#include "core/holder_sectors.h"

#include <string.h>

#include <cvc/extension.h>
#include <cvc/input.h>
#include <cvc/sector.h>

#include "core/array.h"
#include "core/clock.h"
#include "core/list_build.h"
#include "db/certificate.h"

enum {
    TAG_FIRST_SECTOR = 0x80, /* C.3.2 */
    SECTORS_IN_CERTIFICATE = 2,
};

static cvc_result find_row(ca_session *session, int64_t dv_id, cvc_bytes public_key, db_sector *row)
{
    db_sectors found;
    CVC_TRY(db_sector_list(session->db, &(db_sector){.dv_id = dv_id, .public_key = public_key},
                           &found));
    *row = found.count > 0 ? found.items[0] : (db_sector){.public_key = public_key};
    return CVC_OK;
}

static bool has_id(cvc_bytes public_key, cvc_bytes id)
{
    cvc_sector_key key;
    cvc_digest unused;
    return cvc_sector_key_parse(public_key, &key) == CVC_OK &&
           cvc_sector_key_has_id(&key, id, &unused);
}

/* A sector without a private key blocks no card, and has been chosen knowing that. */
static bool is_of_other_cvca(const db_sector *row, const char *cvca)
{
    return row->list_id && (!row->cvca || strcmp(row->cvca, cvca) != 0);
}

typedef struct {
    ca_session *session;
    const ca_authority *dv;
    cvc_bytes known_keys; /* those that the holder has or has had */
    cvc_buf *found;
} search;

static size_t count_found(const search *s)
{
    return s->found->len / sizeof(ca_holder_sector);
}

/* An imported certificate may name a sector that its holder was never registered with. */
static cvc_result resolve(const search *s, ca_holder_sector *sector)
{
    const cvc_bytes id = cvc_digest_bytes(&sector->id);
    for (cvc_bytes rest = s->known_keys, key; cvc_input_next(&rest, &key);) {
        if (has_id(key, id))
            return find_row(s->session, s->dv->row.id, key, &sector->row);
    }
    db_sectors all;
    CVC_TRY(db_sector_list(s->session->db, &(db_sector){.dv_id = s->dv->row.id}, &all));
    for (size_t i = 0; i < all.count; i++) {
        if (has_id(all.items[i].public_key, id))
            sector->row = all.items[i];
    }
    return CVC_OK;
}

static ca_holder_sector *find_by_id(const search *s, cvc_bytes id)
{
    ca_holder_sector *all = (void *)s->found->data;
    for (size_t i = 0; i < count_found(s); i++) {
        if (cvc_bytes_equal(cvc_digest_bytes(&all[i].id), id))
            return &all[i];
    }
    return NULL;
}

static cvc_result add_named(const search *s, const db_body *cert, cvc_date expiry, cvc_bytes id,
                            bool first)
{
    const bool valid = expiry >= ca_today();
    if (valid && !find_by_id(s, id)) {
        ca_holder_sector fresh = {.id.len = id.len, .certificate = cert->id};
        memcpy(fresh.id.data, id.data, id.len);
        CVC_TRY(resolve(s, &fresh));
        CA_ARRAY_ADD(s->found, fresh);
        CVC_TRY(cvc_buf_check(s->found));
    }
    ca_holder_sector *sector = find_by_id(s, id);
    if (sector)
        sector->named_since = cert->recorded_at;
    if (!sector || !valid)
        return CVC_OK;
    sector->first = sector->first || first;
    if ((sector->row.public_key.len == 0 || is_of_other_cvca(&sector->row, cert->cvca)) &&
        expiry > sector->uncovered_until) {
        sector->uncovered = cert->cvca;
        sector->uncovered_until = expiry;
    }
    return CVC_OK;
}

static cvc_result add_certified(const search *s, const db_body *cert)
{
    cvc_body body;
    cvc_extension extension;
    CVC_TRY(cvc_body_parse(cert->body, &body));
    if (!cvc_extension_find(body.extensions, CVC_OID_SECTOR, &extension))
        return CVC_OK;
    for (uint32_t place = 0; place < SECTORS_IN_CERTIFICATE; place++) {
        const cvc_bytes id = cvc_extension_value(&extension, TAG_FIRST_SECTOR + place);
        if (id.len > 0 && id.len <= CVC_DIGEST_MAX)
            CVC_TRY(add_named(s, cert, body.expiry, id, place == 0));
    }
    return CVC_OK;
}

static cvc_result add_registered(const search *s, cvc_bytes public_key, bool first)
{
    ca_holder_sector *earlier = (void *)s->found->data;
    for (size_t i = 0; i < count_found(s); i++) {
        if (cvc_bytes_equal(earlier[i].row.public_key, public_key)) {
            earlier[i].first = earlier[i].first || first;
            earlier[i].registered_first = earlier[i].registered_first || first;
            return CVC_OK;
        }
    }
    ca_holder_sector sector = {.first = first, .registered_first = first};
    CVC_TRY(find_row(s->session, s->dv->row.id, public_key, &sector.row));
    CVC_TRY(ca_sector_id(s->dv, &sector.row, &sector.id));
    CA_ARRAY_ADD(s->found, sector);
    return cvc_buf_check(s->found);
}

cvc_result ca_holder_sectors_list(ca_session *session, const ca_authority *dv,
                                  const db_holder *holder, ca_holder_sectors *sectors)
{
    CVC_BUF(found);
    search s = {session, dv, {0}, &found};
    db_bodies certs;

    /* Far enough back for `named_since` to show a list that is overdue. */
    const cvc_date since =
        cvc_date_from_time(ca_now() - ca_settings(session->ca)->schedule.list_max_age) - 1;
    CVC_TRY(db_certificate_bodies(session->db, holder->id, since, &certs));
    CVC_TRY(db_sector_keys_in_use(session->db, holder->id, ca_today(), &s.known_keys));
    for (size_t i = 0; i < certs.count; i++)
        CVC_TRY(add_certified(&s, &certs.items[i]));
    for (cvc_bytes rest = holder->sector_keys, key; cvc_input_next(&rest, &key);)
        CVC_TRY(add_registered(&s, key, key.data == holder->sector_keys.data));
    return CA_ARRAY_KEEP(session, &found, sectors);
}

bool ca_holder_sector_has_list(const ca_holder_sector *sector)
{
    return sector->row.id && (sector->row.cvca || !sector->row.list_id);
}

cvc_result ca_sector_id(const ca_authority *dv, const db_sector *sector, cvc_digest *id)
{
    const ca_branch *branch = dv->branches;
    cvc_sector_key key;
    if (sector->cvca)
        CVC_TRY(ca_authority_branch(dv, sector->cvca, &branch));
    const cvc_algorithm *algorithm = branch->cert.body.key.algorithm;
    CVC_TRY(cvc_sector_key_parse(sector->public_key, &key));
    return cvc_sector_key_hash(&key, algorithm ? algorithm->hash : CVC_SHA256, id);
}

cvc_result ca_holder_sector_branch(ca_session *session, const ca_authority *dv,
                                   const db_holder *holder, const ca_branch **branch)
{
    *branch = NULL;
    for (cvc_bytes rest = holder->sector_keys, key; cvc_input_next(&rest, &key);) {
        db_sector row;
        CVC_TRY(find_row(session, dv->row.id, key, &row));
        if (row.cvca)
            return ca_authority_branch(dv, row.cvca, branch);
    }
    return CVC_OK;
}

/* `keys` stays empty unless `sector` is new to the holder, and lacks something that the sectors of
 * its newest certificate have. Then it receives those. */
static cvc_result find_safer(ca_session *session, const ca_branch *branch, const db_holder *holder,
                             const db_sector *sector, int64_t reached, cvc_buf *keys)
{
    ca_holder_sectors held;
    bool ahead = false;
    CVC_TRY(ca_holder_sectors_list(session, branch->authority, holder, &held));
    CVC_BUF(present);
    for (const ca_holder_sector *one = held.items;
         one < held.items + held.count && one->certificate &&
         one->certificate == held.items->certificate;
         one++) {
        db_version version = {0};
        if (one->row.id == sector->id || one->row.public_key.len == 0 ||
            is_of_other_cvca(&one->row, branch->row.cvca))
            return CVC_OK;
        if (one->row.list_id)
            CVC_TRY(ca_sector_version(session, &one->row, &version));
        ahead = ahead || (one->row.list_id && (reached == 0 || version.version > reached));
        cvc_buf_append(&present, one->row.public_key);
    }
    if (ahead)
        cvc_buf_append(keys, cvc_buf_bytes(&present));
    return cvc_buf_check(&present);
}

static cvc_result check_caught_up(ca_act *act, const ca_branch *branch, const db_holder *holder,
                                  const db_sector *sector, cvc_buf *safer)
{
    db_version latest;
    db_version reached;
    CVC_TRY(db_version_latest(act->db, sector->list_id, &latest));
    if (!latest.version)
        return CVC_FAIL(CVC_E_NOT_READY,
                        "no signed list of %s has shown yet that the sector %s is built on its "
                        "revocation key; run `cvpki revocation import %s` with its list first",
                        sector->cvca, sector->name, sector->cvca);
    CVC_TRY(ca_sector_version(act->session, sector, &reached));
    if (reached.version == latest.version || safer->len > 0)
        return CVC_OK;
    CVC_TRY(find_safer(act->session, branch, holder, sector, reached.version, safer));
    if (safer->len > 0)
        ca_act_warn(act,
                    "the list of the sector %s has not caught up, so this certificate keeps the "
                    "sectors that %s has; see `cvpki sector list`",
                    sector->name, holder->name);
    return CVC_OK;
}

cvc_result ca_holder_sectors_to_certify(ca_act *act, const ca_branch *branch,
                                        const db_holder *holder, cvc_bytes *keys)
{
    CVC_BUF(fitting);
    CVC_BUF(safer);
    const char *left_out = NULL;
    bool can_block = false;
    for (cvc_bytes rest = holder->sector_keys, key; cvc_input_next(&rest, &key);) {
        db_sector row;
        CVC_TRY(find_row(act->session, holder->issuer_id, key, &row));
        if (is_of_other_cvca(&row, branch->row.cvca)) {
            left_out = row.name;
            continue;
        }
        if (row.list_id)
            CVC_TRY(check_caught_up(act, branch, holder, &row, &safer));
        can_block = can_block || row.list_id;
        cvc_buf_append(&fitting, key);
    }
    if (left_out && !can_block)
        return CVC_FAIL(
            CVC_E_POLICY,
            "the sector %s is not built on the revocation key of %s, so that CVCA's "
            "revoked cards would pass in it; give %s a sector from `cvpki sector create "
            "NAME --dv %s --parent %s`",
            left_out, branch->row.cvca, holder->name, holder->issuer, branch->row.cvca);
    if (left_out)
        ca_act_note(act, "without the sector %s, which is not one of %s", left_out,
                    branch->row.cvca);
    return ca_keep(act->session, safer.len > 0 ? &safer : &fitting, keys);
}
