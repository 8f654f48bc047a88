/* What belongs to many holders at once. Each list is in the order of the holders' IDs, and an
 * issuer of 0 matches any. */
#ifndef DB_ROSTER_H
#define DB_ROSTER_H

#include "db/holder.h"

/* A holder's newest certificate in one branch of its issuer. */
typedef struct {
    int64_t holder_id;
    int64_t branch_id;
    const char *car, *chr;
    cvc_date effective, expiry;

    /* The fewest days that a certificate had left at one of the holder's last renewals: -1 if that
     * was on the day after its expiry, and INT32_MAX if none was in time. */
    int32_t least_lead;

    bool renews; /* the holder has renewed before, or has a TLS client to do it with */
    bool waits;  /* its request waits for an operator here */
} db_tenure;

typedef struct {
    const db_tenure *items;
    size_t count;
} db_tenures;

/* Leaves out a branch that the holder has let lapse while it renewed in another. Of one holder's,
 * the one that expires last comes first. */
CVC_CHECKED cvc_result db_roster_tenures(db *connection, int64_t issuer_id, cvc_date today,
                                         db_tenures *tenures);

typedef struct {
    int64_t holder_id;
    db_signer signer;
} db_roster_signer;

typedef struct {
    const db_roster_signer *items;
    size_t count;
} db_roster_signers;

/* Of one holder's, the one that expires last comes first. */
CVC_CHECKED cvc_result db_roster_signer_list(db *connection, int64_t issuer_id,
                                             db_roster_signers *signers);

typedef struct {
    int64_t holder_id;
    cvc_bytes descriptions; /* one after another */
} db_spare;

typedef struct {
    const db_spare *items;
    size_t count;
} db_spares;

CVC_CHECKED cvc_result db_roster_spares(db *connection, int64_t issuer_id, db_spares *spares);

#endif
