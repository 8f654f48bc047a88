#include "core/notify.h"

#include <string.h>

#include "core/array.h"
#include "core/inventory.h"
#include "db/attention.h"

static bool is_about(const db_notice *notice, const ca_concern *concern)
{
    return strcmp(notice->subject, concern->subject) == 0 &&
           strcmp(notice->kind, concern->kind) == 0;
}

static bool is_news(const db_notices *sent, const ca_concern *concern)
{
    /* The webhook could hear of its own failure only once that is over. */
    if (is_about(&(db_notice){.kind = CA_CONCERN_JOB, .subject = CA_JOB_NOTIFY}, concern))
        return false;
    for (const db_notice *notice = sent->items; notice < sent->items + sent->count; notice++) {
        if (is_about(notice, concern))
            return !notice->recent || (int)concern->severity > notice->severity;
    }
    return true;
}

static cvc_result save(ca_session *session, const ca_concern *concern, bool sent)
{
    const db_notice notice = {concern->kind, concern->subject, (int)concern->severity, false};
    return db_notice_save(session->db, &notice, sent);
}

static bool is_about_files(const db_notice *notice)
{
    return strcmp(notice->kind, CA_CONCERN_TLS_SERVER) == 0 ||
           strcmp(notice->kind, CA_CONCERN_TLS_CA) == 0 ||
           strcmp(notice->kind, CA_CONCERN_TLS_SPOC) == 0;
}

/* A concern that has ended or eased is news again when it comes back. */
static cvc_result follow_up(ca_session *session, const db_notice *notice, const ca_concerns *all)
{
    /* Each node sees only its own files, and so cannot tell that another's were renewed. */
    if (notice->recent && is_about_files(notice))
        return CVC_OK;
    for (const ca_concern *concern = all->items; concern < all->items + all->count; concern++) {
        if (is_about(notice, concern))
            return (int)concern->severity < notice->severity ? save(session, concern, false)
                                                             : CVC_OK;
    }
    return db_notice_remove(session->db, notice);
}

cvc_result ca_notify(ca_session *session)
{
    const char *url = ca_settings(session->ca)->schedule.webhook;
    if (!url)
        return CVC_OK;
    ca_inventory inventory;
    db_notices sent;
    CVC_TRY(ca_inventory_take(session, &inventory));
    const ca_concerns all = inventory.concerns;
    CVC_TRY(db_notice_list(session->db, &sent));
    for (size_t i = 0; i < sent.count; i++)
        CVC_TRY(follow_up(session, &sent.items[i], &all));

    CVC_BUF(chosen);
    ca_concerns news;
    for (size_t i = 0; i < all.count; i++) {
        if (is_news(&sent, &all.items[i]))
            CA_ARRAY_ADD(&chosen, all.items[i]);
    }
    CVC_TRY(CA_ARRAY_KEEP(session, &chosen, &news));
    if (news.count == 0)
        return CVC_OK;
    CVC_TRY(ca_hooks_of(session)->notify(url, &news));
    CVC_TRY(db_begin(session->db));
    for (size_t i = 0; i < news.count; i++)
        CVC_TRY(save(session, &news.items[i], true));
    return db_commit(session->db);
}
