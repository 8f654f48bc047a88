/* How old lists are, and what that means. `status`, the metrics and `sector list` all ask here. */
#ifndef CORE_LIST_HEALTH_H
#define CORE_LIST_HEALTH_H

#include "core/ca.h"
#include "db/list_state.h"

/* The seconds since a time on record, or 0 if that is 0. A time that lies far ahead comes from a
 * wrong clock, and counts as just as old, so that it hides nothing. */
int64_t ca_seconds_since(int64_t time);

/* Such as "3 days", in the largest unit of which there are at least two. */
typedef struct {
    char text[32];
} ca_duration;
ca_duration ca_duration_format(int64_t seconds);

/* The most seconds that may pass before a copy is checked again. */
int64_t ca_copy_age_limit(const config *settings, const db_list_state *copy);
bool ca_copy_is_stale(const config *settings, const db_list_state *list);

typedef enum {
    CA_SECTOR_UNREVOCABLE, /* it has no private key */
    CA_SECTOR_ORPHANED,    /* the revocation key that it is built on has been replaced */
    CA_SECTOR_WAITING,     /* for the CVCA's first list */
    CA_SECTOR_UNCONFIRMED, /* it awaits a newer copy; see core/copy.h */
    CA_SECTOR_BUILDING,
    CA_SECTOR_BEHIND, /* from here on it is served */
    CA_SECTOR_STALE,  /* it has all of a copy that is too old */
    CA_SECTOR_CURRENT,
} ca_sector_standing;

const char *ca_sector_standing_name(ca_sector_standing standing);

/* `lists` holds at least the sector's. */
ca_sector_standing ca_sector_standing_of(const config *settings, const db_sector_state *sector,
                                         const db_list_states *lists);

#endif
