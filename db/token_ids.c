#include "db/token_ids.h"

#include "db/query.h"

cvc_result db_token_id_known(db *connection, cvc_bytes id, bool *known)
{
    int64_t count = 0;
    const db_query query = DB_QUERY(
        "SELECT count(*) FROM (SELECT token_id FROM authority_key"
        " UNION ALL SELECT token_id FROM peer UNION ALL SELECT token_id FROM revocation_list"
        " UNION ALL SELECT token_id FROM sector UNION ALL SELECT token_id FROM service_key"
        " UNION ALL SELECT token_id FROM audit_key) ids WHERE token_id = $1 AND token_id <> ''",
        db_bytes(id));
    CVC_TRY(db_select_one(connection, query, db_read_int, &count));
    *known = count > 0;
    return CVC_OK;
}
