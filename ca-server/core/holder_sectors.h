/* A terminal's sectors. A card shows its identifier for any sector that a valid certificate names,
 * so the certificates decide which lists a terminal needs, and the registration only what follows.
 */
#ifndef CORE_HOLDER_SECTORS_H
#define CORE_HOLDER_SECTORS_H

#include "core/act.h"
#include "core/authority.h"
#include "db/holder.h"
#include "db/sector.h"

typedef struct {
    cvc_digest id; /* as the certificate has it, or the next one will */

    /* Unless it is a sector of the holder's DV, this has only the public key, if that is known. */
    db_sector row;

    int64_t certificate; /* the newest valid one that names it; 0 if it is only registered */
    int64_t named_since; /* by certificates that are valid or have just expired */

    bool first; /* in a valid certificate, or in the registration */
    bool registered_first;

    /* The CVCA of a valid certificate that names it although it cannot block that CVCA's cards. */
    const char *uncovered;
    cvc_date uncovered_until;
} ca_holder_sector;

typedef struct {
    const ca_holder_sector *items;
    size_t count;
} ca_holder_sectors;

/* Those of the newest certificate come first and in its order, and those that are only registered
 * last. A sector comes twice if certificates name it under two hash functions. */
CVC_CHECKED cvc_result ca_holder_sectors_list(ca_session *session, const ca_authority *dv,
                                              const db_holder *holder, ca_holder_sectors *sectors);

/* Whether the DV has a list for it, if only an empty one. */
bool ca_holder_sector_has_list(const ca_holder_sector *sector);

/* The ID that the DV's next certificate would give this sector. */
CVC_CHECKED cvc_result ca_sector_id(const ca_authority *dv, const db_sector *sector,
                                    cvc_digest *id);

/* The branch under the CVCA of the holder's first sector that can block cards, or else NULL. */
CVC_CHECKED cvc_result ca_holder_sector_branch(ca_session *session, const ca_authority *dv,
                                               const db_holder *holder, const ca_branch **branch);

/* The sector keys for the holder's next certificate in this branch. A certificate cannot be taken
 * back, so it names no sector in which a revoked card would pass: not one of another CVCA, and not
 * a new one that lacks what the terminal's present sectors have. */
CVC_CHECKED cvc_result ca_holder_sectors_to_certify(ca_act *act, const ca_branch *branch,
                                                    const db_holder *holder, cvc_bytes *keys);

#endif
