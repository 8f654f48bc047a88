#include "core/sector.h"

#include <string.h>

#include <openssl/rand.h>

#include "core/key.h"
#include "core/list_build.h"
#include "core/list_signer.h"
#include "support/text.h"

cvc_result ca_sector_find(ca_session *session, const char *name, db_sector *sector)
{
    db_sectors found;
    CVC_TRY(db_sector_list(session->db, &(db_sector){.name = name}, &found));
    if (found.count == 0)
        return CVC_FAIL(CVC_E_NOT_FOUND,
                        "there is no sector named %s; `cvpki sector list` shows them", name);
    *sector = found.items[0];
    return CVC_OK;
}

void ca_new_sector_free(ca_new_sector *sector)
{
    cvc_buf_free(&sector->label);
    cvc_buf_free(&sector->token_id);
    ca_list_free(&sector->list);
    ca_sector_secret_free(&sector->key);
}

static cvc_result check_name(ca_session *session, const char *name)
{
    CVC_BUF(printable);
    cvc_text_escape(cvc_bytes_of_text(name), &printable);
    if (printable.len == 0 || printable.len > 64 || strcmp(cvc_buf_text(&printable), name) != 0 ||
        strcmp(name, "none") == 0)
        return CVC_FAIL(CVC_E_INVALID,
                        "a sector's name is up to 64 bytes of printable text, other than \"none\"");
    db_sectors sectors;
    db_authority authority;
    CVC_TRY(db_sector_list(session->db, &(db_sector){.name = name}, &sectors));
    CVC_TRY(db_authority_find(session->db, name, &authority));
    if (sectors.count > 0 || authority.id)
        return CVC_FAIL(CVC_E_EXISTS, "%s is the name of %s already", name,
                        authority.id ? "an authority" : "a sector");
    return CVC_OK;
}

cvc_result ca_new_sector_begin(ca_act *act, const ca_sector_order *order, ca_new_sector *sector)
{
    static const char *const custodies[] = {CA_CUSTODY_TOKEN, CA_CUSTODY_HOST, CA_CUSTODY_NONE};
    size_t custody = 0;
    if (order->custody)
        CVC_TRY(
            cvc_name_find("custody", order->custody, custodies, CVC_COUNT(custodies), &custody));
    CVC_TRY(check_name(act->session, order->name));
    CVC_TRY(ca_authority_load_dv(act->session, order->dv, &sector->dv));
    CVC_TRY(ca_authority_branch(sector->dv, order->cvca, &sector->branch));
    if (sector->dv->type != CVC_TYPE_AT)
        return CVC_FAIL(CVC_E_POLICY,
                        "only authentication terminals have sectors, and %s is a DV for %ss",
                        order->dv, cvc_type_title(sector->dv->type));
    sector->row = (db_sector){
        .name = order->name, .dv_id = sector->dv->row.id, .custody = custodies[custody]};
    cvc_buf_printf(&sector->label, "sector %s", order->name);
    ca_act_note(act, "custody %s", sector->row.custody);

    const cvc_result loaded =
        ca_list_load(act->session, sector->branch->row.cvca, 0, &sector->list);
    if (loaded != CVC_E_NOT_FOUND || strcmp(sector->row.custody, CA_CUSTODY_NONE) != 0)
        CVC_TRY(loaded);
    CVC_TRY(db_commit(act->db));
    ca_list_signer signer;
    CVC_TRY(ca_list_signer_load(act->session, sector->dv, &signer));
    return ca_token(act->session->ca, &sector->key.token.token);
}

cvc_result ca_new_sector_finish(ca_act *act, ca_new_sector *sector, cvc_bytes public_key)
{
    CVC_BUF(sealed);
    if (sector->key.secret.len > 0)
        CVC_TRY(hsm_seal(sector->key.token.token, cvc_buf_text(&sector->label),
                         hsm_secret_bytes(&sector->key.secret), &sector->token_id, &sealed));
    db_sector row = sector->row;
    row.public_key = public_key;
    row.token_id = cvc_buf_bytes(&sector->token_id);
    row.sealed_key = cvc_buf_bytes(&sealed);

    CVC_TRY(db_begin(act->db));
    db_sectors twins;
    CVC_TRY(db_sector_list(act->db, &(db_sector){.dv_id = row.dv_id, .public_key = public_key},
                           &twins));
    if (twins.count > 0)
        return CVC_FAIL(CVC_E_EXISTS, "%s has this sector already, under the name %s",
                        sector->dv->row.name, twins.items[0].name);
    if (row.token_id.len == 0)
        return db_sector_insert(act->db, &row);

    /* With the list locked, each later version finds this sector and queues its share. */
    db_version latest;
    CVC_TRY(db_revocation_list_find(act->db, NULL, sector->list.row.id, true, &sector->list.row));
    CVC_TRY(db_version_latest(act->db, sector->list.row.id, &latest));
    if (sector->list.row.former)
        return CVC_FAIL(CVC_E_CONFLICT,
                        "the revocation key of %s has just been replaced; try again",
                        sector->list.row.cvca);
    if (!latest.version)
        ca_act_warn(act,
                    "no signed list of %s has arrived yet, and until one shows that its revocation "
                    "key is right, no certificate names this sector",
                    sector->list.row.cvca);
    row.list_id = sector->list.row.id;
    row.first_version = latest.version;
    CVC_TRY(db_sector_insert(act->db, &row));
    return ca_list_queue(act->session, &(db_sector){.id = row.id}, 0, latest.slots);
}

static cvc_result make_private_key(ca_new_sector *sector, cvc_buf *value)
{
    cvc_group *group = sector->list.group;
    ca_sector_secret *key = &sector->key;
    if (strcmp(sector->row.custody, CA_CUSTODY_TOKEN) == 0) {
        CVC_BUF(unused);
        CVC_TRY(hsm_agreement_generate(key->token.token, group, cvc_buf_text(&sector->label), true,
                                       &sector->token_id, &unused));
        key->token.id = cvc_buf_bytes(&sector->token_id);
    } else {
        CVC_TRY(hsm_secret_new(cvc_group_domain(group)->order.len, &key->secret));
        CVC_TRY(cvc_group_random_secret(group, key->secret.data));
    }
    return ca_sector_secret_public(key, &sector->list, value);
}

static cvc_result make_from_seed(ca_act *act, const ca_sector_order *order, ca_new_sector *sector,
                                 cvc_buf *value)
{
    uint8_t random[32];
    if (RAND_bytes(random, sizeof random) != 1)
        return CVC_FAIL(CVC_E_INTERNAL, "no random bytes");
    CVC_TRY(db_keep(act->db, order->seed.len > 0 ? order->seed : (cvc_bytes){random, sizeof random},
                    &sector->row.seed));
    if (order->group || !sector->list.group) {
        cvc_group_free(&sector->list.group);
        CVC_TRY(cvc_group_named(order->group ? order->group : ca_usual_group(sector->branch),
                                &sector->list.group));
    }
    return cvc_group_from_seed(sector->list.group, sector->row.seed, value);
}

static cvc_result create(ca_act *act, const ca_sector_order *order, ca_new_sector *sector)
{
    CVC_TRY(ca_new_sector_begin(act, order, sector));
    const bool keyless = strcmp(sector->row.custody, CA_CUSTODY_NONE) == 0;
    if (!keyless && (order->seed.len > 0 || order->group))
        return CVC_FAIL(CVC_E_USAGE,
                        "only a sector with the custody none has a seed and a group of its own");
    CVC_BUF(value);
    CVC_BUF(public_key);
    CVC_TRY(keyless ? make_from_seed(act, order, sector, &value)
                    : make_private_key(sector, &value));
    const cvc_hash hash = order->has_hash       ? order->hash
                          : sector->list.row.id ? sector->list.key.hash
                                                : CVC_SHA256;
    CVC_TRY(cvc_group_write_key(sector->list.group, hash, cvc_buf_bytes(&value), &public_key));
    return ca_new_sector_finish(act, sector, cvc_buf_bytes(&public_key));
}

cvc_result ca_sector_create(ca_session *session, const ca_sector_order *order)
{
    ca_act act;
    __attribute__((cleanup(ca_new_sector_free))) ca_new_sector sector = {0};
    CVC_TRY(ca_act_begin(&act, session, "sector.create", order->dv, order->name));
    const cvc_result created = create(&act, order, &sector);
    return ca_act_end(&act,
                      ca_key_discard_on_failure(&act, cvc_buf_bytes(&sector.token_id), created));
}
