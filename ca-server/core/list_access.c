/* Which sectors a caller has, and which version their list shows. */
#include "core/list_view.h"

#include <cvc/input.h>

#include "core/admission.h"
#include "core/client.h"
#include "core/clock.h"
#include "core/sector.h"
#include "support/text.h"

typedef struct {
    const ca_authority *authority;
    cvc_bytes wanted; /* a sector ID, or empty for all */
    ca_view_part *parts;
    db_sector *rows; /* of each part; the ID is 0 for a key that is no sector of this DV */
    size_t count;
    int format;
    const db_holder *holder;
    bool for_list;
} selection;

/* The hash that signs the holder's newest certificate, and so is in its sector extension. */
static cvc_result hash_of(ca_session *session, const ca_authority *issuer, const db_holder *holder,
                          cvc_hash *hash)
{
    db_certificate newest = {0};
    cvc_key key = issuer->branches[0].cert.body.key;
    if (holder)
        CVC_TRY(db_certificate_latest(session->db, holder->id, 0, (cvc_bytes){0}, &newest));
    if (newest.id)
        CVC_TRY(cvc_key_parse(newest.public_key, &key));
    *hash = key.algorithm ? key.algorithm->hash : CVC_SHA256;
    return CVC_OK;
}

static cvc_result offer(ca_session *session, selection *s, cvc_bytes public_key, cvc_hash hash)
{
    cvc_sector_key key;
    ca_view_part part = {.public_key = public_key};
    CVC_TRY(cvc_sector_key_parse(public_key, &key));
    CVC_TRY(cvc_sector_key_hash(&key, hash, &part.id));
    if (s->wanted.len > 0 && !cvc_sector_key_has_id(&key, s->wanted, &part.id))
        return CVC_OK;
    for (size_t i = 0; i < s->count; i++) {
        if (cvc_bytes_equal(s->parts[i].public_key, public_key))
            return CVC_OK;
    }

    db_sectors found = {0};
    if (s->authority->row.is_cvca) {
        CA_LIST(list);
        CVC_TRY(ca_list_load(session, s->authority->row.name, 0, &list));
        part.entry_size = cvc_group_value_size(list.group);
        s->rows[s->count] = (db_sector){.list_id = list.row.id, .computed = INT64_MAX};
    } else {
        CVC_TRY(db_sector_list(
            session->db, &(db_sector){.dv_id = s->authority->row.id, .public_key = public_key},
            &found));
        s->rows[s->count] = found.count > 0 ? found.items[0] : (db_sector){0};
        part.sector_id = s->rows[s->count].id;
        part.entry_size = cvc_hash_size(key.hash);
    }
    s->parts[s->count++] = part;
    return CVC_OK;
}

static cvc_result make_room(ca_session *session, selection *s, size_t keys)
{
    s->format = 2;
    s->parts = db_allocate(session->db, keys * sizeof *s->parts);
    s->rows = db_allocate(session->db, keys * sizeof *s->rows);
    return s->parts && s->rows ? CVC_OK : CVC_OUT_OF_MEMORY();
}

static cvc_result select_for(ca_session *session, db_holders holders, selection *s)
{
    db_revocation_list own;
    const char *name = holders.count > 0 ? holders.items[0].name : "this caller";
    s->holder = holders.count == 1 ? holders.items : NULL;
    CVC_TRY(db_revocation_list_find(session->db, s->authority->row.name, 0, false, &own));
    const bool is_cvca = s->authority->row.is_cvca;
    cvc_bytes *keys = db_allocate(session->db, holders.count * sizeof *keys);
    size_t count = 0;
    if (!keys)
        return CVC_OUT_OF_MEMORY();
    for (size_t i = 0; i < holders.count; i++) {
        keys[i] = own.public_key;
        if (!is_cvca)
            CVC_TRY(db_sector_keys_in_use(session->db, holders.items[i].id, ca_today(), &keys[i]));
        for (cvc_bytes rest = keys[i], key; cvc_input_next(&rest, &key);)
            count++;
    }
    CVC_TRY(make_room(session, s, count));
    if (s->for_list && holders.count > 0 && ca_client_of(holders.items)->stale_sector_id)
        s->wanted = (cvc_bytes){0};
    for (size_t i = 0; i < holders.count; i++) {
        const db_holder *holder = &holders.items[i];
        cvc_hash hash = CVC_SHA256;
        if (!is_cvca)
            CVC_TRY(hash_of(session, s->authority, holder, &hash));
        for (cvc_bytes rest = keys[i], key; cvc_input_next(&rest, &key);)
            CVC_TRY(offer(session, s, key, hash));
        s->format = holder->list_format < s->format ? holder->list_format : s->format;
    }
    if (s->count == 0 && s->wanted.len > 0)
        return CVC_FAIL(CVC_E_SECTOR_UNKNOWN, "%s is not the ID of a sector of %s",
                        cvc_hex_format(s->wanted).text, name);
    return s->count > 0 ? CVC_OK
                        : CVC_FAIL(CVC_E_SECTOR_UNKNOWN, "%s has no sector at %s", name,
                                   s->authority->row.name);
}

static cvc_result select_for_caller(ca_act *act, selection *s)
{
    db_holders holders;
    CVC_TRY(ca_authority_load(act->session, act->authority, &s->authority));
    CVC_TRY(ca_caller_active_holders(act, s->authority, &holders));
    return select_for(act->session, holders, s);
}

/* One list has one ID and one count of entries for all its sectors. So it holds those that follow
 * the same CVCA as the first, at the version that all have reached. A new sector joins once it has
 * caught up. Sectors without a private key have an empty list, if the caller has no others. */
static cvc_result make_view(ca_session *session, selection *s, ca_view *view)
{
    *view = (ca_view){.authority = s->authority,
                      .format = s->format,
                      .version.version = 1,
                      .parts = s->parts,
                      .holder = s->holder};
    const char *building = NULL;
    CVC_TRY(ca_hold_check(session));
    for (size_t i = 0; i < s->count && !view->list_id; i++)
        view->list_id = s->rows[i].list_id;
    for (size_t i = 0; i < s->count; i++) {
        const db_sector *row = &s->rows[i];
        if (row->list_id != view->list_id || (!row->list_id && !row->id))
            continue;
        db_version reached = view->version;
        if (row->list_id)
            CVC_TRY(ca_sector_version(session, row, &reached));
        if (reached.version == 0) {
            building = row->name;
            continue;
        }
        if (view->part_count == 0 || reached.version < view->version.version)
            view->version = reached;
        s->parts[view->part_count++] = s->parts[i];
    }
    if (view->part_count == 0 && building)
        return CVC_FAIL(CVC_E_NOT_READY, "the first list of the sector %s is not whole yet",
                        building);
    return view->part_count > 0
               ? CVC_OK
               : CVC_FAIL(CVC_E_SECTOR_UNKNOWN,
                          "%s keeps no list for this sector, whose key is not its own",
                          s->authority->row.name);
}

static cvc_result view_for_caller(ca_act *act, cvc_bytes sector_id, ca_view *view)
{
    selection s = {.wanted = sector_id, .for_list = true};
    CVC_TRY(select_for_caller(act, &s));
    CVC_TRY(make_view(act->session, &s, view));
    const cvc_list_id id = ca_view_id(view);
    ca_act_note(act, "list %s", cvc_hex_format(cvc_list_id_bytes(&id)).text);
    return CVC_OK;
}

cvc_result ca_view_for_caller(ca_session *session, const char *authority, cvc_bytes sector_id,
                              ca_view *view)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "list.fetch", authority, ""));
    return ca_act_end(&act, view_for_caller(&act, sector_id, view));
}

cvc_result ca_view_for_holder(ca_session *session, const char *authority, const char *holder,
                              cvc_bytes sector_id, ca_view *view)
{
    selection s = {.wanted = sector_id, .for_list = true};
    db_holders holders;
    CVC_TRY(ca_authority_load(session, authority, &s.authority));
    CVC_TRY(db_holder_list(session->db, s.authority->row.id, holder, &holders));
    CVC_TRY(select_for(session, holders, &s));
    return make_view(session, &s, view);
}

static cvc_result key_for_caller(ca_act *act, cvc_bytes sector_id, cvc_bytes *public_key)
{
    selection s = {.wanted = sector_id};
    CVC_TRY(select_for_caller(act, &s));
    if (sector_id.len == 0)
        return CVC_FAIL(CVC_E_SECTOR_UNKNOWN, "the sector ID is empty");
    *public_key = s.parts[0].public_key;
    return CVC_OK;
}

cvc_result ca_sector_key_for_caller(ca_session *session, const char *authority, cvc_bytes sector_id,
                                    cvc_bytes *public_key)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "sector.fetch", authority, ""));
    return ca_act_end(&act, key_for_caller(&act, sector_id, public_key));
}

cvc_result ca_view_of_sector(ca_session *session, const db_sector *sector, ca_view *view)
{
    selection s = {0};
    cvc_hash hash = CVC_SHA256;
    CVC_TRY(make_room(session, &s, 1));
    CVC_TRY(ca_authority_load(session, sector->dv, &s.authority));
    CVC_TRY(hash_of(session, s.authority, NULL, &hash));
    CVC_TRY(offer(session, &s, sector->public_key, hash));
    return make_view(session, &s, view);
}

cvc_result ca_view_by_name(ca_session *session, const char *name, ca_view *view)
{
    db_authority authority;
    CVC_TRY(db_authority_find(session->db, name, &authority));
    if (!authority.is_cvca) {
        db_sector sector;
        CVC_TRY(ca_sector_find(session, name, &sector));
        return ca_view_of_sector(session, &sector, view);
    }
    selection s = {0};
    CA_LIST(list);
    CVC_TRY(make_room(session, &s, 1));
    CVC_TRY(ca_authority_load(session, name, &s.authority));
    CVC_TRY(ca_list_load(session, name, 0, &list));
    CVC_TRY(offer(session, &s, list.row.public_key, CVC_SHA256));
    return make_view(session, &s, view);
}
