#include "db/token_ids.h"

#include "db/query.h"

cvc_result db_token_ids(db *connection, db_blobs *ids)
{
    const db_query query = DB_PLAIN(
        "SELECT token_id FROM (SELECT token_id FROM authority_key"
        " UNION ALL SELECT token_id FROM peer UNION ALL SELECT token_id FROM revocation_list"
        " UNION ALL SELECT token_id FROM sector UNION ALL SELECT token_id FROM service_key"
        " UNION ALL SELECT token_id FROM audit_key) ids WHERE token_id <> ''");
    DB_RETURN_LIST(connection, query, db_read_bytes, ids);
}
