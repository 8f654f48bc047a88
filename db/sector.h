/* Sectors, their identifiers, and an authority's service keys. A record that was not found has the
 * ID 0. */
#ifndef DB_SECTOR_H
#define DB_SECTOR_H

#include <cvc/date.h>

#include "db/db.h"

#define DB_CHUNK_SLOTS 1024

typedef struct {
    int64_t id;
    const char *name;
    int64_t dv_id;
    const char *dv;
    cvc_bytes public_key;
    const char *custody;
    int64_t list_id;
    const char *cvca; /* whose cards it can block, or NULL; only read */
    cvc_bytes token_id;
    cvc_bytes sealed_key;
    cvc_bytes seed;
    int64_t first_version;
    int64_t computed;
    int64_t awaits;   /* see core/copy.h */
    bool restored;    /* it was there when the last hold began; only read */
    int64_t exported; /* a version; only read */
} db_sector;

typedef struct {
    const db_sector *items;
    size_t count;
} db_sectors;

/* Those that match every member of `like` that is set: id, name, dv_id, public_key and list_id. */
CVC_CHECKED cvc_result db_sector_list(db *connection, const db_sector *like, db_sectors *sectors);

/* It may be given the terminals of other sectors, lost ones too. So it awaits at least what its
 * DV's other sectors on that list do, and the last hold if the copy has not been checked since. */
CVC_CHECKED cvc_result db_sector_insert(db *connection, db_sector *sector);

/* These three change several sectors, and so need db_sector_lock_all() for every DV. */

/* Has the sectors of all copies await this time, at which a hold begins. */
CVC_CHECKED cvc_result db_sectors_await(db *connection, int64_t time);

/* Has every sector serve nothing older than its list's newest version. */
CVC_CHECKED cvc_result db_sectors_start_anew(db *connection);

/* Does that for those which match the `list_id` and `dv_id` of `like` and await at most `time`, and
 * ends their wait. */
CVC_CHECKED cvc_result db_sectors_end_wait(db *connection, const db_sector *like, int64_t time,
                                           int64_t *count);

/* How many identifiers a chunk holds. */
CVC_CHECKED cvc_result db_chunk_count(db *connection, int64_t sector_id, int64_t chunk,
                                      int64_t *count);

/* Those of one DV, or with 0 of all, until the end of the transaction. So the last of two chunks
 * that finish together sees the other. */
CVC_CHECKED cvc_result db_sector_lock_all(db *connection, int64_t dv_id);

/* Under that lock, appends `added` identifiers if the chunk still holds `had`, and brings the
 * sector's count of computed slots up to date. */
CVC_CHECKED cvc_result db_chunk_append(db *connection, int64_t sector_id, int64_t chunk,
                                       int64_t had, int64_t added, cvc_bytes identifiers);

/* The identifiers that a DV's sectors still lack. */
CVC_CHECKED cvc_result db_sector_backlog(db *connection, int64_t dv_id, int64_t *missing);

typedef struct {
    int64_t id;
    int64_t authority_id;
    const char *purpose;
    cvc_bytes token_id;
    cvc_bytes public_key;
    cvc_bytes certificates;
} db_service_key;

typedef struct {
    const db_service_key *items;
    size_t count;
} db_service_keys;

/* The newest first. */
CVC_CHECKED cvc_result db_service_key_list(db *connection, int64_t authority_id,
                                           const char *purpose, db_service_keys *keys);

/* Inserts, or updates the certificates. */
CVC_CHECKED cvc_result db_service_key_save(db *connection, db_service_key *key);

/* Gives a key another purpose. */
CVC_CHECKED cvc_result db_service_key_move(db *connection, int64_t id, const char *purpose);

/* Before a holder's sector keys change: keeps them for as long as its certificates last. */
CVC_CHECKED cvc_result db_sector_keys_retire(db *connection, int64_t holder_id);

/* Its sector keys, and then the former ones that are still in use, one after another. */
CVC_CHECKED cvc_result db_sector_keys_in_use(db *connection, int64_t holder_id, cvc_date today,
                                             cvc_bytes *keys);

#endif
