/* Who may have which list and which sector key. */
#include "core/list_view.h"

#include "core/admission.h"
#include "core/clock.h"
#include "core/holder_sectors.h"
#include "core/list_choice.h"
#include "core/list_id.h"
#include "core/sector.h"
#include "core/suspension.h"
#include "support/text.h"

static cvc_result refuse_unknown(const ca_authority *authority, db_holders holders,
                                 cvc_bytes wanted)
{
    const char *name = holders.count > 0 ? holders.items[0].name : "this caller";
    if (wanted.len > 0)
        return CVC_FAIL(CVC_E_SECTOR_UNKNOWN, "%s is not the ID of a sector of %s at %s",
                        cvc_hex_format(wanted).text, name, authority->row.name);
    return CVC_FAIL(CVC_E_SECTOR_UNKNOWN, "%s has no sector for which %s keeps a list", name,
                    authority->row.name);
}

/* `id` becomes `wanted`, or if that is empty the usual one. False if the key has no such ID. */
static bool identify(cvc_bytes public_key, cvc_bytes wanted, cvc_digest *id)
{
    cvc_sector_key key;
    return cvc_sector_key_parse(public_key, &key) == CVC_OK &&
           (wanted.len > 0 ? cvc_sector_key_has_id(&key, wanted, id)
                           : cvc_sector_key_hash(&key, CVC_SHA256, id) == CVC_OK);
}

static cvc_result choose_own_list(ca_session *session, cvc_bytes wanted, ca_view *view)
{
    CA_LIST(list);
    ca_view_part *part = db_allocate(session->db, sizeof *part);
    if (!part)
        return CVC_OUT_OF_MEMORY();
    const cvc_result loaded = ca_list_load(session, view->authority->row.name, 0, &list);
    if (loaded != CVC_OK || !identify(list.row.public_key, wanted, &part->id))
        return loaded == CVC_E_NOT_FOUND ? CVC_OK : loaded;
    part->list_id = list.row.id;
    part->entry_size = cvc_group_value_size(list.group);
    view->parts = part;
    view->part_count = 1;
    CVC_TRY(ca_list_describe(session, &list.row, &view->description));
    return db_version_latest(session->db, list.row.id, &part->version);
}

static cvc_result start_view(ca_session *session, const ca_authority *authority, ca_view *view)
{
    *view = (ca_view){.authority = authority, .description = "Sector", .format = 2};
    return ca_hold_check(session);
}

static cvc_result make_view(ca_session *session, const ca_authority *authority, db_holders holders,
                            cvc_bytes wanted, ca_view *view)
{
    CVC_TRY(start_view(session, authority, view));
    view->holder = holders.count == 1 ? holders.items : NULL;
    for (size_t i = 0; i < holders.count; i++) {
        if (ca_holder_is_active(&holders.items[i]) && holders.items[i].list_format < view->format)
            view->format = holders.items[i].list_format;
    }
    CVC_TRY(authority->row.is_cvca ? choose_own_list(session, wanted, view)
                                   : ca_view_choose(session, holders, wanted, view));
    return view->part_count > 0 ? ca_view_name(session, view)
                                : refuse_unknown(authority, holders, wanted);
}

static cvc_result find_holders(ca_act *act, const ca_authority **authority, db_holders *holders)
{
    CVC_TRY(ca_authority_load(act->session, act->authority, authority));
    return ca_caller_active_holders(act, *authority, holders);
}

static cvc_result view_for_caller(ca_act *act, cvc_bytes sector_id, ca_view *view)
{
    const ca_authority *authority = NULL;
    db_holders holders;
    CVC_TRY(find_holders(act, &authority, &holders));

    /* One of them is active. See core/list_choice.h for the others. */
    CVC_TRY(ca_caller_holders(act->session, authority, &holders));
    CVC_TRY(make_view(act->session, authority, holders, sector_id, view));
    ca_act_note(act, "list %s", cvc_hex_format(cvc_list_id_bytes(&view->id)).text);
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
    const ca_authority *loaded = NULL;
    db_holders holders;
    CVC_TRY(ca_authority_load(session, authority, &loaded));
    CVC_TRY(db_holder_list(session->db, loaded->row.id, holder, &holders));
    return make_view(session, loaded, holders, sector_id, view);
}

static cvc_result key_for_caller(ca_act *act, cvc_bytes sector_id, cvc_bytes *public_key)
{
    const ca_authority *authority = NULL;
    db_holders holders;
    cvc_digest id;
    CVC_TRY(find_holders(act, &authority, &holders));
    if (sector_id.len == 0)
        return CVC_FAIL(CVC_E_SECTOR_UNKNOWN, "the sector ID is empty");
    if (authority->row.is_cvca) {
        db_revocation_list own;
        CVC_TRY(db_revocation_list_find(act->db, authority->row.name, 0, false, &own));
        *public_key = own.public_key;
        return identify(*public_key, sector_id, &id)
                   ? CVC_OK
                   : refuse_unknown(authority, holders, sector_id);
    }
    for (size_t h = 0; h < holders.count; h++) {
        ca_holder_sectors sectors;
        CVC_TRY(ca_holder_sectors_list(act->session, authority, &holders.items[h], &sectors));
        for (size_t i = 0; i < sectors.count; i++) {
            *public_key = sectors.items[i].row.public_key;
            if (identify(*public_key, sector_id, &id))
                return CVC_OK;
        }
    }
    return refuse_unknown(authority, holders, sector_id);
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
    const ca_authority *dv = NULL;
    CVC_TRY(ca_authority_load(session, sector->dv, &dv));
    CVC_TRY(start_view(session, dv, view));
    CVC_TRY(ca_view_choose_sector(session, sector, view));
    return ca_view_name(session, view);
}

cvc_result ca_view_by_name(ca_session *session, const char *name, ca_view *view)
{
    db_authority row;
    CVC_TRY(db_authority_find(session->db, name, &row));
    if (!row.is_cvca) {
        db_sector sector;
        CVC_TRY(ca_sector_find(session, name, &sector));
        return ca_view_of_sector(session, &sector, view);
    }

    /* For the refusal that tells an operator how to make a list. */
    CA_LIST(list);
    const ca_authority *cvca = NULL;
    CVC_TRY(ca_list_load(session, name, 0, &list));
    CVC_TRY(ca_authority_load(session, name, &cvca));
    return make_view(session, cvca, (db_holders){0}, (cvc_bytes){0}, view);
}

cvc_result ca_view_delivered(ca_session *session, const ca_view *view)
{
    for (size_t i = 0; i < view->news.count; i++)
        CVC_TRY(db_given_save(session->db, &view->news.items[i]));
    return CVC_OK;
}

cvc_result ca_view_exported(ca_session *session, const ca_view *view)
{
    return db_exported_save(session->db, view->parts->sector_id, view->parts->version.version);
}
