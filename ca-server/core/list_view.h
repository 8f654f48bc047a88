/* Lists as they are given out. None is stored: each is written from the entries or identifiers, and
 * signed, when it is asked for. list_access.c makes the views. */
#ifndef CORE_LIST_VIEW_H
#define CORE_LIST_VIEW_H

#include <cvc/blocklist.h>

#include "core/list_build.h"
#include "db/edition.h"
#include "db/holder.h"
#include "support/file.h"

typedef struct {
    cvc_digest id;     /* the hash of its public key */
    int64_t sector_id; /* 0 for the CVCA's own list */
    int64_t list_id;   /* 0 for a sector without a private key, whose part is always empty */
    db_version version;
    size_t entry_size;
} ca_view_part;

/* One list: some sectors, each at one version. */
typedef struct {
    const ca_authority *authority;
    const char *description;
    int format; /* 1 or 2 */
    const ca_view_part *parts;
    size_t part_count;
    cvc_list_id id;
    bool behind; /* a newer version is not computed yet */

    /* For a client that keeps only one part, while its certificates differ on which. The first is
     * the newest of them, and the second says that the part it has kept may be the wrong one. */
    int64_t certificate;
    bool needs_complete;

    const db_holder *holder; /* whose list it is, if that is just one; otherwise NULL */
    db_givens news;          /* what its holders have not had before */
} ca_view;

/* For an operator: the list of the CVCA or the sector of this name. */
CVC_CHECKED cvc_result ca_view_by_name(ca_session *session, const char *name, ca_view *view);
CVC_CHECKED cvc_result ca_view_of_sector(ca_session *session, const db_sector *sector,
                                         ca_view *view);

/* For a TLS client: its sectors, or the one of them with this ID. Fails with CVC_E_SECTOR_UNKNOWN
 * if there is none, and with CVC_E_NOT_READY rather than give less than the client may have. */
CVC_CHECKED cvc_result ca_view_for_caller(ca_session *session, const char *authority,
                                          cvc_bytes sector_id, ca_view *view);
CVC_CHECKED cvc_result ca_sector_key_for_caller(ca_session *session, const char *authority,
                                                cvc_bytes sector_id, cvc_bytes *public_key);

/* The same for one holder, whoever the caller is. */
CVC_CHECKED cvc_result ca_view_for_holder(ca_session *session, const char *authority,
                                          const char *holder, cvc_bytes sector_id, ca_view *view);

/* These note that the list has gone to its holders, or into a file. */
CVC_CHECKED cvc_result ca_view_delivered(ca_session *session, const ca_view *view);
CVC_CHECKED cvc_result ca_view_exported(ca_session *session, const ca_view *view);

/* The way from an earlier list of the same sectors to a view. */
typedef struct {
    cvc_list_id base_id;
    struct ca_delta_part {
        db_version base;
        int64_t added, removed;
    } * parts; /* one for each of the view's */
} ca_delta;

/* For an operator. Fails with CVC_E_NOT_FOUND unless that is the ID of such a list. */
CVC_CHECKED cvc_result ca_view_delta(ca_session *session, const ca_view *view, cvc_bytes base_id,
                                     ca_delta *delta);

/* Writes and signs a list. `delta` is NULL for a complete one. Call it outside a transaction. */
CVC_CHECKED cvc_result ca_view_write(ca_session *session, const ca_view *view, cvc_list_type type,
                                     const ca_delta *delta, cvc_spool *spool);

typedef struct {
    enum {
        CA_ANSWER_CURRENT,
        CA_ANSWER_DELTA,
        CA_ANSWER_COMPLETE, /* the caller has to download the complete list */
        CA_ANSWER_DEFERRED, /* a callback follows */
    } kind;
    bool wanted_delta;
    cvc_buf added, removed;
    cvc_buf url; /* of the complete list */
} ca_list_answer;

void ca_list_answer_free(ca_list_answer *answer);
#define CA_LIST_ANSWER(name) __attribute__((cleanup(ca_list_answer_free))) ca_list_answer name = {0}

/* The answer to a caller that holds the list `base_id`. */
CVC_CHECKED cvc_result ca_view_answer(ca_session *session, const ca_view *view, cvc_bytes base_id,
                                      ca_list_answer *answer);

#endif
