#include "core/recovery.h"

#include <string.h>

#include "core/array.h"
#include "core/authority.h"
#include "core/clock.h"
#include "core/health.h"
#include "core/lost_keys.h"
#include "core/proposal.h"
#include "core/revocation.h"
#include "core/series.h"
#include "core/withdrawal.h"
#include "db/job.h"
#include "db/sector.h"
#include "db/situation.h"

/* Terminals may have had any list up to now. */
cvc_result ca_recovery_hold(ca_act *act)
{
    CVC_TRY(db_sector_lock_all(act->db, 0));
    CVC_TRY(db_sectors_await(act->db, ca_now()));
    CVC_TRY(ca_withdraw_for_recovery(act));
    return db_hold_set(act->db, true);
}

cvc_result ca_recovery_begin(ca_session *session)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "recovery.begin", "", ""));
    return ca_act_end(&act, ca_recovery_hold(&act));
}

typedef struct {
    const ca_branch *branch;
    cvc_ref known; /* its last CHR in the records; number zero if it has none */
    cvc_ref last;
    int32_t limit; /* the most steps from `known` to a CHR that may be its last */
    bool named;    /* by the operator, or in no need of that */
} series;

typedef struct {
    series *items;
    size_t count;
} all_series;

static cvc_result add_series(const ca_branch *branch, cvc_buf *found)
{
    const char *known = ca_branch_last_chr(branch);
    series s = {.branch = branch, .limit = ca_series_reach(&branch->row), .named = !known};
    CVC_TRY(known ? cvc_ref_parse(known, &s.known) : ca_series_first(branch, &s.known));
    if (!known)
        s.known.text[strlen(s.known.text) - 1] = '0';
    s.last = s.known;
    CA_ARRAY_ADD(found, s);
    return cvc_buf_check(found);
}

static cvc_result load_series(ca_session *session, cvc_buf *found)
{
    ca_authorities all;
    CVC_TRY(ca_authority_load_all(session, &all));
    for (const ca_authority *authority = all.items; authority < all.items + all.count;
         authority++) {
        for (size_t b = 0; b < authority->branch_count; b++)
            CVC_TRY(add_series(&authority->branches[b], found));
    }
    return CVC_OK;
}

/* From the records' last CHR; negative if `chr` is of another series. */
static int32_t steps_to(const series *s, const cvc_ref *chr)
{
    return ca_series_steps(&s->branch->row, &s->known, chr);
}

static bool may_end_with(const series *s, const cvc_ref *chr)
{
    const int32_t steps = steps_to(s, chr);
    return steps >= 0 && steps <= s->limit &&
           (!s->branch->authority->row.is_cvca || strcmp(chr->text, s->known.text) >= 0);
}

static bool has_covered(const series *s, const cvc_ref *chr)
{
    return may_end_with(s, chr) && steps_to(s, chr) <= steps_to(s, &s->last);
}

static bool may_move_on_to(const series *s, const cvc_ref *chr)
{
    return may_end_with(s, chr) && !has_covered(s, chr);
}

/* The one series that `fits`, or NULL. `cvca` may be NULL. */
static cvc_result find_series(const all_series *all, bool (*fits)(const series *, const cvc_ref *),
                              const char *cvca, const cvc_ref *chr, series **found)
{
    *found = NULL;
    for (series *s = all->items; s < all->items + all->count; s++) {
        if (!fits(s, chr) || (cvca && strcmp(cvca, s->branch->row.cvca) != 0))
            continue;
        if (*found)
            return CVC_FAIL(CVC_E_INVALID, "%s may be under %s or %s; name the last as CVCA:CHR",
                            chr->text, (*found)->branch->row.cvca, s->branch->row.cvca);
        *found = s;
    }
    return CVC_OK;
}

/* Takes a leading "CVCA:" off `text`. */
static const char *take_cvca(const all_series *all, const char **text)
{
    for (const series *s = all->items; s < all->items + all->count; s++) {
        const char *cvca = s->branch->row.cvca;
        const size_t len = strlen(cvca);
        if (strncmp(*text, cvca, len) == 0 && (*text)[len] == ':') {
            *text += len + 1;
            return cvca;
        }
    }
    return NULL;
}

static cvc_result take_named(const all_series *all, const char *text)
{
    cvc_ref chr;
    series *found = NULL;
    const char *cvca = take_cvca(all, &text);
    CVC_TRY(cvc_ref_parse(text, &chr));
    CVC_TRY(find_series(all, may_end_with, cvca, &chr, &found));
    if (found) {
        found->named = true;
        found->last = has_covered(found, &chr) ? found->last : chr;
        found->limit = steps_to(found, &found->last) + ca_series_reach(&found->branch->row);
        return CVC_OK;
    }
    for (const series *s = all->items; s < all->items + all->count; s++) {
        if (steps_to(s, &chr) >= 0 && (!cvca || strcmp(cvca, s->branch->row.cvca) == 0))
            return CVC_FAIL(CVC_E_INVALID,
                            "the records end with %s, and %s is not that or one of the next %d; to "
                            "go further, name a CHR on the way first",
                            s->known.text, text, (int)s->limit);
    }
    return CVC_FAIL(CVC_E_NOT_FOUND, "%s is in no series of keys here; see `cvpki key list`", text);
}

static cvc_result check_all_named(const all_series *all)
{
    CVC_BUF(missing);
    for (const series *s = all->items; s < all->items + all->count; s++) {
        if (!s->named)
            cvc_buf_list(&missing, s->known.text);
    }
    return missing.len == 0
               ? CVC_OK
               : CVC_FAIL(CVC_E_INVALID,
                          "name the last CHR of each series of keys; the records of the others end "
                          "with %s",
                          cvc_buf_text(&missing));
}

/* Also if its number is used up already, since going on without the key forks the chain. */
static bool is_later_cvca_key(const ca_branch *branch, const cvc_ref *chr)
{
    cvc_ref newest;
    return branch->authority->row.is_cvca && branch->keys.count > 0 &&
           cvc_ref_parse(branch->keys.items[0].chr, &newest) == CVC_OK &&
           ca_series_follows(branch, &newest, chr);
}

/* A token that was not restored with the database still has the later keys, under their CHRs. */
static cvc_result take_label(ca_act *act, const all_series *all, const cvc_ref *chr)
{
    for (const series *s = all->items; s < all->items + all->count; s++) {
        const bool later_cvca_key = is_later_cvca_key(s->branch, chr);
        if (later_cvca_key ? s->named && strcmp(chr->text, s->last.text) <= 0
                           : steps_to(s, chr) > 0 && has_covered(s, chr))
            return CVC_OK;
        if (later_cvca_key)
            return CVC_FAIL(
                CVC_E_CONFLICT,
                "the token holds a key %s that the records lack; if its link was given out, take "
                "it back with `cvpki cvca adopt`, and otherwise name it as the last",
                chr->text);
    }

    series *found = NULL;
    CVC_TRY_ABOUT("a key in the token", find_series(all, may_move_on_to, NULL, chr, &found));
    if (found)
        found->last = *chr;
    ca_act_warn(act, "the token holds a key %s that the records lack", chr->text);
    return CVC_OK;
}

/* The day from which the server or an operator would have given the branch its next key. */
static cvc_result next_key_date(ca_session *session, const ca_branch *branch, cvc_date *due)
{
    const cvc_body *body = &branch->cert.body;
    if (branch->authority->row.is_cvca)
        return ca_rollover_date(session, branch, due);
    *due = ca_renewal_date(ca_settings(session->ca), body->effective, body->expiry);
    if (!*due)
        *due = body->expiry - (body->expiry - body->effective) / 3;
    return CVC_OK;
}

/* Refuses the word that nothing was lost where there is a sign against it. One unrecorded key is
 * none, since a command that was killed leaves one too, and the series passes it. */
static cvc_result check_nothing_lost(ca_session *session, const series *s)
{
    static const char remedy[] =
        "name the last CHR of each series with --last, and if in doubt a higher one";
    if (steps_to(s, &s->last) > 1)
        return CVC_FAIL(CVC_E_CONFLICT,
                        "keys were lost: the records end with %s, and the token holds %s; take "
                        "them back with `cvpki dv adopt`, or %s",
                        s->known.text, s->last.text, remedy);
    cvc_date due = 0;
    if (s->branch->key)
        CVC_TRY(next_key_date(session, s->branch, &due));
    if (due && ca_today() >= due)
        return CVC_FAIL(CVC_E_CONFLICT,
                        "keys may have been lost: %s under %s was due to be replaced on %s, and "
                        "the records end with %s; ask its peers which keys they have seen, and %s",
                        s->branch->key->chr, s->branch->row.cvca, cvc_date_format(due).text,
                        s->known.text, remedy);
    return CVC_OK;
}

static cvc_result finish(ca_act *act, const char *const *last, size_t count, cvc_buf *ends)
{
    const cvc_result held = ca_hold_check(act->session);
    if (held != CVC_E_ON_HOLD)
        return held == CVC_OK ? CVC_FAIL(CVC_E_INVALID, "the installation is not on hold") : held;
    CVC_TRY(ca_clock_check(act->session, ca_now()));
    CVC_BUF(found);
    CVC_TRY(load_series(act->session, &found));
    const all_series all = {(void *)found.data, found.len / sizeof(series)};
    for (size_t i = 0; i < count; i++)
        CVC_TRY(take_named(&all, last[i]));
    if (count > 0)
        CVC_TRY(check_all_named(&all));

    ca_refs labels;
    CVC_TRY(ca_lost_in_token(act->session, &labels));
    for (size_t i = 0; i < labels.count; i++)
        CVC_TRY(take_label(act, &all, &labels.items[i]));
    for (const series *s = all.items; s < all.items + all.count; s++) {
        if (count == 0)
            CVC_TRY(check_nothing_lost(act->session, s));
        cvc_buf_list(ends, s->last.text);
    }
    CVC_TRY(ca_need_second(act, "end the hold, and number keys after %s", cvc_buf_text(ends)));

    ca_act_note(act, "the last CHRs are %s", cvc_buf_text(ends));
    for (const series *s = all.items; s < all.items + all.count; s++) {
        if (!cvc_ref_equal(&s->last, &s->known))
            CVC_TRY(db_branch_use_up(act->db, s->branch->row.id, s->last.text));
    }
    CVC_TRY(ca_lists_recover(act->session));

    /* Nobody knows when a hold began that was only noticed. */
    bool was_set = false;
    CVC_TRY(db_hold_was_set(act->db, &was_set));
    if (!was_set)
        CVC_TRY(ca_recovery_hold(act));
    CVC_TRY(db_job_wake_all(act->db));
    return db_hold_set(act->db, false);
}

cvc_result ca_recovery_finish(ca_session *session, const char *const *last, size_t count,
                              cvc_buf *ends)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "recovery.finish", "", ""));
    return ca_act_end(&act, finish(&act, last, count, ends));
}
