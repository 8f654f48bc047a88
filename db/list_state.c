#include "db/list_state.h"

#include "db/list.h"
#include "db/query.h"

#define NEWEST_VERSION(where)                                                       \
    " LEFT JOIN LATERAL (SELECT version, slots, entries, " DB_VERSION_TIME " AS at" \
    " FROM list_version WHERE " where " ORDER BY version DESC LIMIT 1) "

static void read_list(db_row *row, void *record)
{
    db_list_state *list = record;
    list->cvca = db_next_text(row);
    list->is_copy = db_next_bool(row);
    list->changed_at = db_next_int(row);
    list->entries = db_next_int(row);
    list->checked_at = db_next_int(row);
    list->kept = db_next_int(row);
    list->connected = db_next_bool(row);
    list->dv = db_next_text(row);
}

/* clang-format off */
static const char lists_query[] =
    "SELECT l.cvca, token_id = '', latest.at, latest.entries, checked_at, kept, dv.connected,"
    " dv.name FROM revocation_list l"
    NEWEST_VERSION("list_id = l.id") "latest ON true"
    " LEFT JOIN LATERAL (SELECT name, peer_id IS NOT NULL AS connected FROM branch b"
    "  JOIN authority a ON a.id = authority_id WHERE b.cvca = l.cvca AND kind = 'dv'"
    "  ORDER BY connected DESC, b.id LIMIT 1) dv ON true"
    " WHERE NOT former AND ($1 IS NULL OR l.cvca = $1) ORDER BY l.cvca";

/* No change has waited for a sector since before that was made. */
static const char sectors_query[] =
    "SELECT s.name, a.name, l.cvca, former, awaits > 0, served.version, latest.version, served.at,"
    " served.entries, latest.slots - computed,"
    " CASE WHEN served.version IS NOT NULL THEN next.at WHEN awaits > 0 OR next.at IS NOT NULL"
    "  THEN greatest(coalesce(nullif(awaits, 0), next.at),"
    "   floor(extract(epoch FROM s.created_at))::bigint) END,"
    " exported > 0 OR EXISTS (SELECT FROM list_given WHERE sector_id = s.id)"
    " FROM sector s JOIN authority a ON a.id = dv_id JOIN revocation_list l ON l.id = s.list_id"
    NEWEST_VERSION("list_id = l.id") "latest ON true"
    NEWEST_VERSION("list_id = l.id AND awaits = 0 AND version >= first_version"
                   " AND slots <= computed") "served ON true"
    " LEFT JOIN LATERAL (SELECT " DB_VERSION_TIME " AS at FROM list_version WHERE list_id = l.id"
    "  AND version >= coalesce(served.version + 1, first_version) ORDER BY version LIMIT 1) next"
    "  ON true"
    " WHERE $1 IS NULL OR s.id = $1 ORDER BY s.name";
/* clang-format on */

cvc_result db_list_state_list(db *connection, const char *cvca, db_list_states *lists)
{
    DB_RETURN_LIST(connection, DB_QUERY(lists_query, db_text(cvca)), read_list, lists);
}

static void read_sector(db_row *row, void *record)
{
    db_sector_state *sector = record;
    sector->name = db_next_text(row);
    sector->dv = db_next_text(row);
    sector->cvca = db_next_text(row);
    sector->former = db_next_bool(row);
    sector->unconfirmed = db_next_bool(row);
    sector->served = db_next_int(row);
    sector->latest = db_next_int(row);
    sector->served_at = db_next_int(row);
    sector->entries = db_next_int(row);
    sector->to_compute = db_next_int(row);
    sector->waiting_since = db_next_int(row);
    sector->in_use = db_next_bool(row);
}

cvc_result db_sector_state_list(db *connection, int64_t sector_id, db_sector_states *sectors)
{
    DB_RETURN_LIST(connection, DB_QUERY(sectors_query, db_id(sector_id)), read_sector, sectors);
}
