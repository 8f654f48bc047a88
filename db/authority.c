#include "db/authority.h"

#include "db/query.h"

#define SELECT_AUTHORITY                                                                 \
    "SELECT id, name, kind = 'cvca', terminal_type, policy, mask_tag, kind = 'terminal'" \
    " FROM authority"

static void read_authority(db_row *row, void *record)
{
    db_authority *authority = record;
    authority->id = db_next_int(row);
    authority->name = db_next_text(row);
    authority->is_cvca = db_next_bool(row);
    authority->terminal_type = db_next_text(row);
    authority->policy = db_next_text(row);
    authority->mask_tag = (uint8_t)db_next_int(row);
    authority->is_terminal = db_next_bool(row);
}

const char *db_authority_kind(const db_authority *authority)
{
    return authority->is_cvca ? "cvca" : authority->is_terminal ? "terminal" : "dv";
}

cvc_result db_authority_find(db *connection, const char *name, db_authority *authority)
{
    *authority = (db_authority){0};
    return db_select_one(connection, DB_OFTEN(SELECT_AUTHORITY " WHERE name = $1", db_text(name)),
                         read_authority, authority);
}

cvc_result db_authority_name(db *connection, int64_t id, const char **name)
{
    db_authority authority = {0};
    CVC_TRY(db_select_one(connection, DB_QUERY(SELECT_AUTHORITY " WHERE id = $1", db_id(id)),
                          read_authority, &authority));
    *name = authority.name;
    return CVC_OK;
}

cvc_result db_authority_list(db *connection, db_authorities *authorities)
{
    DB_RETURN_LIST(connection, DB_PLAIN(SELECT_AUTHORITY " ORDER BY id"), read_authority,
                   authorities);
}

cvc_result db_authority_save(db *connection, db_authority *authority)
{
    const db_query query = DB_QUERY(
        "INSERT INTO authority (name, kind, terminal_type, policy, mask_tag)"
        " VALUES ($1, $2, $3, $4, $5) ON CONFLICT (name)"
        " DO UPDATE SET terminal_type = $3, policy = $4, mask_tag = $5 RETURNING id",
        db_text(authority->name), db_text(db_authority_kind(authority)),
        db_text(authority->terminal_type), db_text(authority->policy), db_int(authority->mask_tag));
    return db_select_one(connection, query, db_read_int, &authority->id);
}

cvc_result db_authority_lock(db *connection, const char *name)
{
    return db_execute(
        connection,
        DB_QUERY("SELECT pg_advisory_xact_lock(hashtext('cvpki authority'), hashtext($1))",
                 db_text(name)),
        NULL);
}

#define SELECT_BRANCH                                                                   \
    "SELECT id, authority_id, cvca, sequence_style, peer_id, restart,"                  \
    " NOT EXISTS (SELECT FROM authority WHERE name = cvca), used_up, dv, dv_has_twins," \
    " closed FROM branch"

static void read_branch(db_row *row, void *record)
{
    db_branch *branch = record;
    branch->id = db_next_int(row);
    branch->authority_id = db_next_int(row);
    branch->cvca = db_next_text(row);
    branch->sequence_style = db_next_text(row);
    branch->peer_id = db_next_int(row);
    branch->restart = db_next_bool(row);
    branch->remote = db_next_bool(row);
    branch->used_up = db_next_text(row);
    branch->dv = db_next_text(row);
    branch->dv_has_twins = db_next_bool(row);
    branch->closed = db_next_bool(row);
}

cvc_result db_branch_list(db *connection, int64_t authority_id, db_branches *branches)
{
    const db_query query =
        DB_OFTEN(SELECT_BRANCH " WHERE authority_id = $1 ORDER BY id", db_id(authority_id));
    DB_RETURN_LIST(connection, query, read_branch, branches);
}

cvc_result db_branch_find(db *connection, int64_t id, db_branch *branch)
{
    *branch = (db_branch){0};
    return db_select_one(connection, DB_QUERY(SELECT_BRANCH " WHERE id = $1", db_id(id)),
                         read_branch, branch);
}

cvc_result db_branch_save(db *connection, db_branch *branch)
{
    const db_query query =
        DB_QUERY("INSERT INTO branch (authority_id, cvca, sequence_style, peer_id, restart)"
                 " VALUES ($1, $2, $3, $4, $5) ON CONFLICT (authority_id, cvca)"
                 " DO UPDATE SET sequence_style = $3, peer_id = $4, restart = $5 RETURNING id",
                 db_id(branch->authority_id), db_text(branch->cvca),
                 db_text(branch->sequence_style), db_id(branch->peer_id), db_bool(branch->restart));
    return db_select_one(connection, query, db_read_int, &branch->id);
}

cvc_result db_branch_close(db *connection, int64_t id, bool closed)
{
    return db_execute(
        connection,
        DB_QUERY("UPDATE branch SET closed = $2 WHERE id = $1", db_id(id), db_bool(closed)), NULL);
}

cvc_result db_branch_use_up(db *connection, int64_t id, const char *chr)
{
    return db_execute(
        connection,
        DB_QUERY("UPDATE branch SET used_up = $2 WHERE id = $1", db_id(id), db_text(chr)), NULL);
}

static void read_key(db_row *row, void *record)
{
    db_key *key = record;
    key->id = db_next_int(row);
    key->branch_id = db_next_int(row);
    key->chr = db_next_text(row);
    key->token_id = db_next_bytes(row);
    key->public_key = db_next_bytes(row);
    key->certificate = db_next_bytes(row);
    key->request = db_next_bytes(row);
    key->destroyed = db_next_bool(row);
    key->erased = db_next_bool(row);
}

cvc_result db_key_list(db *connection, int64_t branch_id, db_keys *keys)
{
    const db_query query =
        DB_OFTEN("SELECT id, branch_id, chr, token_id, public_key, certificate, request,"
                 " destroyed_at IS NOT NULL, erased_at IS NOT NULL"
                 " FROM authority_key WHERE branch_id = $1 ORDER BY id DESC",
                 db_id(branch_id));
    DB_RETURN_LIST(connection, query, read_key, keys);
}

cvc_result db_key_insert(db *connection, db_key *key)
{
    const db_query query = DB_QUERY(
        "WITH passed AS (UPDATE branch SET used_up = NULL WHERE id = $1 AND used_up IS NOT NULL)"
        " INSERT INTO authority_key (branch_id, chr, token_id, public_key, request)"
        " VALUES ($1, $2, $3, $4, nullif($5, '')) RETURNING id",
        db_id(key->branch_id), db_text(key->chr), db_bytes(key->token_id),
        db_bytes(key->public_key), db_bytes(key->request));
    return db_select_one(connection, query, db_read_int, &key->id);
}

cvc_result db_key_mark_destroyed(db *connection, int64_t key_id)
{
    return db_execute(
        connection,
        DB_QUERY("UPDATE authority_key SET destroyed_at = now() WHERE id = $1", db_id(key_id)),
        NULL);
}

cvc_result db_key_certify(db *connection, int64_t key_id, cvc_bytes certificate)
{
    return db_execute(
        connection,
        DB_QUERY("WITH key AS (UPDATE authority_key SET certificate = $2"
                 " WHERE id = $1 RETURNING branch_id) UPDATE branch SET closed = false"
                 " FROM key WHERE id = branch_id AND closed",
                 db_id(key_id), db_bytes(certificate)),
        NULL);
}
