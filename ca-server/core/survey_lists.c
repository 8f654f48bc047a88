/* Each stage of a revocation's way has a limit: the copy, the sector and the terminal. */
#include "core/survey.h"

#include <inttypes.h>
#include <string.h>

#include "core/client.h"
#include "core/holder_sectors.h"
#include "core/list_choice.h"
#include "core/list_health.h"
#include "db/edition.h"
#include "support/text.h"

enum {
    CRITICAL_SECONDS = 7 * 86400, /* past the limit */
};

static ca_urgency urgency_of(int64_t waited, int64_t limit)
{
    return waited - limit > CRITICAL_SECONDS ? CA_URGENCY_CRITICAL : CA_URGENCY_WARNING;
}

/* A copy has no date, but it lets revoked cards pass unless something keeps it new. */
static cvc_result hold_copy(const ca_survey *s, const db_list_state *copy)
{
    CVC_BUF(title);
    cvc_buf_printf(&title, "the copy of the revocation list of %s", copy->cvca);
    if (copy->checked_at)
        cvc_buf_printf(&title, ", which is %s old",
                       ca_duration_format(ca_seconds_since(copy->checked_at)).text);
    return ca_survey_hold(
        s, &(ca_holding){.kind = "list-copy",
                         .subject = copy->cvca,
                         .title = cvc_buf_text(&title),
                         .keeper = copy->connected ? CA_KEEPER_SERVER : CA_KEEPER_OPERATOR});
}

typedef struct {
    const char *remedy;
    const char *words[5];
} fetching;

static fetching fetching_of(const db_list_state *copy)
{
    if (copy->connected)
        return (fetching){"to fetch it, or to learn why that fails, run",
                          {"blocklist", "build", copy->dv}};
    return (fetching){
        "no DV here is connected to that CVCA, so have its operator export the list anew, and run",
        {"revocation", "import", copy->cvca, CA_ADVICE_FILE}};
}

static cvc_result check_copy(const ca_survey *all, const db_list_state *copy)
{
    const config *settings = ca_settings(all->session->ca);
    const ca_survey s = ca_survey_about(all, copy->dv ? copy->dv : "");
    const int64_t age = ca_seconds_since(copy->checked_at);
    const fetching fetch = fetching_of(copy);
    CVC_TRY(hold_copy(&s, copy));
    if (!copy->changed_at)
        return ca_survey_report(&s, CA_URGENCY_WARNING, "list-missing", copy->cvca, fetch.words,
                                "no list of %s has arrived yet, so no terminal can be given a "
                                "sector under it; %s",
                                copy->cvca, fetch.remedy);
    if (ca_copy_is_stale(settings, copy))
        CVC_TRY(ca_survey_report(&s, urgency_of(age, ca_copy_age_limit(settings, copy)),
                                 "list-stale", copy->cvca, fetch.words,
                                 "the copy of the list of %s is %s old, and cards that were "
                                 "revoked since then still pass; %s",
                                 copy->cvca, ca_duration_format(age).text, fetch.remedy));
    if (copy->kept == 0)
        return CVC_OK;

    /* Unblocking would do harm unless the cards were reinstated, which only that operator knows. */
    return ca_survey_report(
        &s, CA_URGENCY_WARNING, "list-kept", copy->cvca, NULL,
        "the list of %s lacks %" PRId64 " of the cards that were revoked, and they stay blocked "
        "here; if a restore has lost them, its operator has to revoke them again, and if they were "
        "reinstated, run `cvpki revocation unblock %s`",
        copy->cvca, copy->kept, copy->cvca);
}

static cvc_result report_unconfirmed(const ca_survey *s, const db_sector_state *sector,
                                     const db_list_states *lists)
{
    db_list_state copy = {.cvca = sector->cvca};
    for (size_t i = 0; i < lists->count; i++) {
        if (strcmp(lists->items[i].cvca, sector->cvca) == 0)
            copy = lists->items[i];
    }
    const fetching fetch = fetching_of(&copy);
    return ca_survey_report(
        s, sector->in_use ? CA_URGENCY_CRITICAL : CA_URGENCY_WARNING, "sector-unconfirmed",
        sector->name, fetch.words,
        "its terminals have had no list for %s, since they may hold a newer one than the copy of "
        "the list of %s here; %s",
        ca_duration_format(ca_seconds_since(sector->waiting_since)).text, sector->cvca,
        fetch.remedy);
}

static cvc_result check_sector(const ca_survey *all, const db_sector_state *sector,
                               const db_list_states *lists)
{
    const config *settings = ca_settings(all->session->ca);
    const ca_survey s = ca_survey_about(all, sector->dv);
    const ca_sector_standing standing = ca_sector_standing_of(settings, sector, lists);
    const int64_t waited = ca_seconds_since(sector->waiting_since);
    const int64_t limit = settings->schedule.list_max_lag;
    CVC_BUF(title);
    cvc_buf_printf(&title, "the block list of the sector %s", sector->name);
    CVC_TRY(ca_survey_hold(&s, &(ca_holding){.kind = "sector-list",
                                             .subject = sector->name,
                                             .title = cvc_buf_text(&title),
                                             .keeper = CA_KEEPER_SERVER}));
    if (standing == CA_SECTOR_UNCONFIRMED)
        return report_unconfirmed(&s, sector, lists);
    const bool withheld = standing == CA_SECTOR_BUILDING && sector->in_use;
    if (!withheld &&
        ((standing != CA_SECTOR_BUILDING && standing != CA_SECTOR_BEHIND) || waited <= limit))
        return CVC_OK;
    return ca_survey_report(&s, withheld ? CA_URGENCY_CRITICAL : urgency_of(waited, limit),
                            "sector-behind", sector->name, CA_RUN("blocklist", "build", sector->dv),
                            "a revocation has waited %s to reach it, %sand %" PRId64
                            " of its identifiers are still to compute; run",
                            ca_duration_format(waited).text,
                            sector->served ? "" : "its terminals get no list until then, ",
                            sector->to_compute);
}

cvc_result ca_survey_lists(const ca_survey *s)
{
    db_list_states lists;
    db_sector_states sectors;
    CVC_TRY(db_list_state_list(s->session->db, NULL, &lists));
    CVC_TRY(db_sector_state_list(s->session->db, 0, &sectors));
    for (size_t i = 0; i < lists.count; i++) {
        if (lists.items[i].is_copy)
            CVC_TRY(check_copy(s, &lists.items[i]));
    }
    for (size_t i = 0; i < sectors.count; i++)
        CVC_TRY(check_sector(s, &sectors.items[i], &lists));
    return CVC_OK;
}

/* A terminal that has never fetched the sector's list may get it as a file. */
static cvc_result find_wait(ca_session *session, const ca_holder_sector *sector,
                            const db_givens *givens, int64_t *waited)
{
    int64_t held = sector->row.exported;
    int64_t since = 0;
    db_version served;
    for (size_t i = 0; i < givens->count; i++) {
        if (givens->items[i].sector_id == sector->row.id)
            held = givens->items[i].version;
    }
    CVC_TRY(ca_sector_version(session, &sector->row, &served));
    if (served.version > held)
        CVC_TRY(db_version_next_time(session->db, sector->row.list_id, held, &since));
    *waited = ca_seconds_since(since && sector->named_since > since ? sector->named_since : since);
    return CVC_OK;
}

static cvc_result report_uncovered(const ca_survey *s, const char *subject, const db_holder *holder,
                                   const ca_holder_sector *sector, bool in_newest)
{
    const cvc_hex_string id = cvc_hex_format(cvc_digest_bytes(&sector->id));
    CVC_BUF(advice);
    if (in_newest && sector->row.public_key.len == 0)
        cvc_buf_printf(&advice, "its TLS client gets no list at all until it renews, so ");
    if (in_newest)
        cvc_buf_printf(&advice,
                       "give it a sector of that CVCA with `cvpki holder update %s --sector NAME`, "
                       "and have it renew",
                       holder->name);
    else
        cvc_buf_printf(&advice, "it has a newer certificate, so have it use only that one");
    return ca_survey_report(s, in_newest ? CA_URGENCY_CRITICAL : CA_URGENCY_WARNING,
                            "terminal-uncovered", subject, NULL,
                            "until %s, a certificate of %s names the sector %s, in which no list "
                            "here blocks the cards of %s; %s",
                            cvc_date_format(sector->uncovered_until).text, holder->name,
                            sector->row.name ? sector->row.name : id.text, sector->uncovered,
                            cvc_buf_text(&advice));
}

static cvc_result explain_wait(ca_session *session, const ca_authority *dv, const db_holder *holder,
                               cvc_buf *cause)
{
    ca_view view = {.authority = dv};
    const cvc_result chosen =
        ca_view_choose(session, (db_holders){holder, 1}, (cvc_bytes){0}, &view);
    if (holder->suspended)
        cvc_buf_printf(cause, "it is suspended, and so gets no lists");
    else if (chosen == CVC_OK && view.part_count > 0)
        cvc_buf_printf(cause, "ask its operator to fetch the list");
    else if (chosen == CVC_OK)
        cvc_buf_printf(cause, "it gets no list, since there is none here for its newest sector");
    else if (cvc_result_class(chosen) == CVC_CLASS_POLICY)
        cvc_buf_printf(cause, "it is refused its list, since %s", cvc_reason());
    else
        return chosen;
    return cvc_buf_check(cause);
}

static cvc_result check_terminal(const ca_survey *s, const ca_authority *dv,
                                 const db_holder *holder)
{
    const int64_t limit = ca_settings(s->session->ca)->schedule.list_max_age;
    const bool first_only = ca_client_of(holder)->keeps_first_sector;
    const ca_holder_sector *uncovered = NULL;
    const ca_holder_sector *slowest = NULL;
    int64_t longest = limit;
    ca_holder_sectors sectors;
    db_givens givens = {0};
    CVC_TRY(ca_holder_sectors_list(s->session, dv, holder, &sectors));
    if (sectors.count > 0)
        CVC_TRY(db_given_list(s->session->db, holder->id, &givens));
    for (const ca_holder_sector *one = sectors.items; one < sectors.items + sectors.count; one++) {
        int64_t waited = 0;
        uncovered = one->uncovered && !uncovered ? one : uncovered;
        if (one->certificate && one->row.cvca && (one->first || !first_only))
            CVC_TRY(find_wait(s->session, one, &givens, &waited));
        slowest = waited > longest ? one : slowest;
        longest = waited > longest ? waited : longest;
    }

    CVC_BUF(subject);
    cvc_buf_printf(&subject, "%s/%s", holder->issuer, holder->name);
    if (uncovered)
        CVC_TRY(report_uncovered(s, cvc_buf_text(&subject), holder, uncovered,
                                 uncovered->certificate == sectors.items->certificate));
    if (!slowest)
        return CVC_OK;
    CVC_BUF(cause);
    CVC_TRY(explain_wait(s->session, dv, holder, &cause));
    return ca_survey_report(
        s, urgency_of(longest, limit), "terminal-behind", cvc_buf_text(&subject), NULL,
        "a change to the list of the sector %s has waited %s for %s, whose "
        "certificate is valid; %s",
        slowest->row.name, ca_duration_format(longest).text, holder->name, cvc_buf_text(&cause));
}

cvc_result ca_survey_terminals(const ca_survey *s)
{
    const ca_authorities all = s->authorities;
    for (const ca_authority *dv = all.items; dv < all.items + all.count; dv++) {
        const ca_survey its = ca_survey_about(s, dv->row.name);
        db_holders holders = {0};
        if (dv->type == CVC_TYPE_AT && !dv->row.is_cvca)
            CVC_TRY(db_holder_list(s->session->db, dv->row.id, NULL, &holders));
        for (size_t i = 0; i < holders.count; i++)
            CVC_TRY(check_terminal(&its, dv, &holders.items[i]));
    }
    return CVC_OK;
}
