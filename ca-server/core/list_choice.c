#include "core/list_choice.h"

#include "core/array.h"
#include "core/client.h"
#include "core/holder_sectors.h"
#include "support/text.h"

typedef struct {
    ca_holder_sector sector;
    int64_t holder_id;
    int64_t given; /* the newest version of this sector that the holder has had */
    int64_t floor; /* the same for any sector of its list */
    bool wanted;   /* the client looks cards up in it */
    db_version reached;
} candidate;

typedef struct {
    const candidate *items;
    size_t count;
} candidates;

static cvc_result add_candidate(ca_session *session, candidate c, const db_givens *givens,
                                cvc_buf *all)
{
    const db_sector *row = &c.sector.row;
    for (const db_given *given = givens->items; given < givens->items + givens->count; given++) {
        if (given->sector_id == row->id)
            c.given = given->version;
        if (given->list_id == row->list_id && given->version > c.floor)
            c.floor = given->version;
    }
    if (row->list_id)
        CVC_TRY(ca_sector_version(session, row, &c.reached));
    CA_ARRAY_ADD(all, c);
    return CVC_OK;
}

static cvc_result refuse_unlisted(const db_holder *holder, const ca_holder_sector *sector)
{
    return CVC_FAIL(CVC_E_SECTOR_UNKNOWN,
                    "the newest certificate of %s names the sector %s, for which %s keeps no list",
                    holder->name, cvc_hex_format(cvc_digest_bytes(&sector->id)).text,
                    holder->issuer);
}

/* A list without the part for a lost sector would take the place of one that has it. */
static cvc_result check_none_lost(const db_holder *holder, const ca_holder_sectors *sectors)
{
    for (const ca_holder_sector *one = sectors->items;
         one < sectors->items + sectors->count && one->certificate == sectors->items->certificate;
         one++) {
        if (one->row.public_key.len == 0)
            return refuse_unlisted(holder, one);
    }
    return CVC_OK;
}

/* We cannot see which certificate the client has installed, nor which it had when it last stored a
 * part, and a restore may have lost the one for its registered sector. It has the right part for
 * sure only if it names the sector of both its newest certificate and its registration. */
static void note_change_of_first(const ca_holder_sectors *sectors, cvc_bytes named, ca_view *view)
{
    const ca_holder_sector *newest = sectors->items;
    size_t firsts = 0;
    for (size_t i = 0; i < sectors->count; i++)
        firsts += sectors->items[i].first;
    if (firsts < 2)
        return;
    view->certificate += newest->certificate;
    view->needs_complete = view->needs_complete || !newest->registered_first ||
                           !cvc_bytes_equal(named, cvc_digest_bytes(&newest->id));
}

static bool take_id(ca_holder_sector *sector, cvc_bytes wanted)
{
    cvc_sector_key key;
    return cvc_sector_key_parse(sector->row.public_key, &key) == CVC_OK &&
           cvc_sector_key_has_id(&key, wanted, &sector->id);
}

/* A suspended holder cannot ask. But if its TLS client asks for others, the list would take the
 * place of one with its parts, so it keeps those that its certificates need. */
static cvc_result add_holder(ca_session *session, const db_holder *holder, cvc_bytes wanted,
                             ca_view *view, cvc_buf *all)
{
    const bool first_only = ca_client_of(holder)->keeps_first_sector;
    const bool by_name = wanted.len > 0 && !first_only;
    ca_holder_sectors sectors;
    db_givens givens;
    if (holder->suspended && by_name)
        return CVC_OK;
    CVC_TRY(ca_holder_sectors_list(session, view->authority, holder, &sectors));
    CVC_TRY(db_given_list(session->db, holder->id, &givens));
    if (!by_name && !holder->suspended)
        CVC_TRY(check_none_lost(holder, &sectors));
    if (first_only)
        note_change_of_first(&sectors, wanted, view);

    /* Such a client would take any part that comes alone for the one that we do not have. */
    if (first_only && sectors.count > 0 && !ca_holder_sector_has_list(sectors.items))
        return CVC_OK;
    for (size_t i = 0; i < sectors.count; i++) {
        candidate c = {.sector = sectors.items[i], .holder_id = holder->id, .wanted = first_only};
        if (!ca_holder_sector_has_list(&c.sector) || (holder->suspended && !c.sector.certificate))
            continue;
        if (by_name ? take_id(&c.sector, wanted) : !first_only || c.sector.first)
            CVC_TRY(add_candidate(session, c, &givens, all));
    }
    return CVC_OK;
}

/* The list cannot do without a sector that is certified, or that was in the holder's last list.
 * Until a restored sector is served again, it may be either without our knowing. */
static bool is_needed(const candidate *c)
{
    return c->sector.certificate || (c->given > 0 && c->given == c->floor) ||
           (c->sector.row.restored && !c->reached.version);
}

static cvc_result refuse(const candidate *c)
{
    const db_sector *row = &c->sector.row;
    if (row->awaits)
        return CVC_FAIL(CVC_E_NOT_READY,
                        "the list of the sector %s may lack entries that were given out before, "
                        "and waits for a newer one from its CVCA",
                        row->name);
    return CVC_FAIL(CVC_E_NOT_READY, "the list of the sector %s has not caught up yet", row->name);
}

/* A card that is on one part has to be on the others, so the sectors of one CVCA show one version:
 * the newest that all which are needed have reached. Any other sector joins once it is as far. */
static cvc_result choose_version(const candidates *all, int64_t list_id, db_version *version)
{
    const candidate *slowest = NULL;
    const candidate *fastest = NULL;
    int64_t floor = 1;
    for (const candidate *c = all->items; c < all->items + all->count; c++) {
        if (c->sector.row.list_id != list_id)
            continue;
        floor = c->floor > floor ? c->floor : floor;
        if (is_needed(c) && (!slowest || c->reached.version < slowest->reached.version))
            slowest = c;
        if (!fastest || c->reached.version > fastest->reached.version)
            fastest = c;
    }
    const candidate *chosen = slowest ? slowest : fastest;
    *version = chosen && chosen->reached.version >= floor ? chosen->reached : (db_version){0};
    return slowest && !version->version ? refuse(slowest) : CVC_OK;
}

static bool has_part(const cvc_buf *parts, const cvc_digest *id)
{
    const ca_view_part *all = (const void *)parts->data;
    for (size_t i = 0; i < parts->len / sizeof *all; i++) {
        if (cvc_bytes_equal(cvc_digest_bytes(&all[i].id), cvc_digest_bytes(id)))
            return true;
    }
    return false;
}

static cvc_result add_part(ca_session *session, const candidate *c, const db_version *version,
                           ca_view *view, cvc_buf *parts)
{
    const db_sector *row = &c->sector.row;
    cvc_sector_key key;
    db_version latest = {0};
    if (has_part(parts, &c->sector.id))
        return CVC_OK;
    CVC_TRY(cvc_sector_key_parse(row->public_key, &key));
    if (row->list_id)
        CVC_TRY(db_version_latest(session->db, row->list_id, &latest));
    view->behind = view->behind || latest.version > version->version;
    const ca_view_part part = {c->sector.id, row->id, row->list_id, *version,
                               cvc_hash_size(key.hash)};
    CA_ARRAY_ADD(parts, part);
    return cvc_buf_check(parts);
}

static cvc_result choose_parts(ca_session *session, const cvc_buf *found, ca_view *view)
{
    CVC_BUF(parts);
    CVC_BUF(news);
    candidates all;
    const candidate *revocable = NULL;
    CVC_TRY(CA_ARRAY_KEEP(session, found, &all));
    for (const candidate *c = all.items; c < all.items + all.count && !revocable; c++)
        revocable = c->sector.row.list_id ? c : NULL;

    for (const candidate *c = all.items; c < all.items + all.count; c++) {
        const db_sector *row = &c->sector.row;
        db_version version = {0};
        if (row->list_id)
            CVC_TRY(choose_version(&all, row->list_id, &version));

        const bool lags =
            row->list_id && (!version.version || c->reached.version < version.version);
        view->behind = view->behind || lags;

        /* An empty part beside others would spoil the one count of entries that a list has. */
        if (lags || (!row->list_id && revocable && !c->wanted))
            continue;
        CVC_TRY(add_part(session, c, &version, view, &parts));
        const db_given given = {c->holder_id, row->id, version.version, row->list_id};
        if (c->holder_id && version.version > c->given)
            CA_ARRAY_ADD(&news, given);
    }
    if (parts.len == 0 && revocable)
        return refuse(revocable);
    view->part_count = parts.len / sizeof *view->parts;
    view->parts = ca_array_copy(session, &parts);
    return view->parts ? CA_ARRAY_KEEP(session, &news, &view->news) : CVC_OUT_OF_MEMORY();
}

cvc_result ca_view_choose(ca_session *session, db_holders holders, cvc_bytes wanted, ca_view *view)
{
    CVC_BUF(found);
    for (size_t i = 0; i < holders.count; i++)
        CVC_TRY(add_holder(session, &holders.items[i], wanted, view, &found));
    return choose_parts(session, &found, view);
}

cvc_result ca_view_choose_sector(ca_session *session, const db_sector *sector, ca_view *view)
{
    CVC_BUF(found);
    candidate c = {.sector.row = *sector};
    CVC_TRY(ca_sector_id(view->authority, sector, &c.sector.id));
    CVC_TRY(add_candidate(session, c, &(db_givens){0}, &found));
    return choose_parts(session, &found, view);
}
