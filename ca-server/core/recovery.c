#include "core/recovery.h"

#include <string.h>

#include "core/array.h"
#include "core/authority.h"
#include "core/clock.h"
#include "core/proposal.h"
#include "core/revocation.h"
#include "db/job.h"
#include "db/situation.h"
#include "db/token_ids.h"
#include "hsm/presence.h"

cvc_result ca_recovery_begin(ca_session *session)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "recovery.begin", "", ""));
    return ca_act_end(&act, db_hold_set(act.db, true));
}

typedef struct {
    const ca_branch *branch;
    cvc_ref known; /* its last CHR in the records */
    cvc_ref last;
    bool named; /* by the operator */
} series;

typedef struct {
    series *items;
    size_t count;
} all_series;

static cvc_result load_series(ca_session *session, cvc_buf *found)
{
    ca_authorities all;
    CVC_TRY(ca_authority_load_all(session, &all));
    for (const ca_authority *authority = all.items; authority < all.items + all.count;
         authority++) {
        for (size_t b = 0; b < authority->branch_count; b++) {
            series s = {.branch = &authority->branches[b]};
            if (!ca_branch_last_chr(s.branch))
                continue;
            CVC_TRY(cvc_ref_parse(ca_branch_last_chr(s.branch), &s.known));
            s.last = s.known;
            CA_ARRAY_ADD(found, s);
        }
    }
    return cvc_buf_check(found);
}

static bool belongs(const series *s, const cvc_ref *chr)
{
    cvc_sequence_style style;
    const char *number = cvc_ref_sequence(chr);
    return strcmp(cvc_ref_holder(chr).text, s->branch->authority->row.name) == 0 &&
           cvc_sequence_style_parse(s->branch->row.sequence_style, &style) == CVC_OK &&
           cvc_sequence_check(style, number) == CVC_OK &&
           strncmp(cvc_sequence_first(style, number).text,
                   cvc_sequence_first(style, cvc_ref_sequence(&s->known)).text,
                   CVC_SEQUENCE_CHARS) == 0;
}

static bool follows(const series *s, const cvc_ref *before, const cvc_ref *chr)
{
    const char *from = cvc_ref_sequence(before);
    const char *to = cvc_ref_sequence(chr);
    return strcmp(to, from) > 0 ||
           (!s->branch->authority->row.is_cvca && cvc_sequence_wrapped(from, to));
}

/* Two series of one DV can look alike, and then both go on from the later number. */
static cvc_result take_named(const all_series *all, const char *text)
{
    cvc_ref chr;
    const series *ahead = NULL;
    bool fits = false;
    CVC_TRY(cvc_ref_parse(text, &chr));
    for (series *s = all->items; s < all->items + all->count; s++) {
        if (!belongs(s, &chr))
            continue;
        if (!cvc_ref_equal(&chr, &s->known) && !follows(s, &s->known, &chr)) {
            ahead = s;
            continue;
        }
        fits = s->named = true;
        s->last = follows(s, &s->last, &chr) ? chr : s->last;
    }
    if (!fits && ahead)
        return CVC_FAIL(CVC_E_INVALID, "%s is not the last, since the records have %s", text,
                        ahead->known.text);
    return fits ? CVC_OK
                : CVC_FAIL(CVC_E_NOT_FOUND, "%s is in no series of keys here; see `cvpki key list`",
                           text);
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

typedef struct {
    ca_act *act;
    const all_series *all;
} token_search;

/* A token that was not restored with the database still has the later keys, under their CHRs. */
static cvc_result take_label(void *context, cvc_bytes id, cvc_bytes label)
{
    const token_search *search = context;
    CVC_BUF(text);
    cvc_ref chr;
    bool known = false;
    cvc_buf_append(&text, label);
    CVC_TRY(db_token_id_known(search->act->db, id, &known));
    if (known || cvc_ref_parse(cvc_buf_text(&text), &chr) != CVC_OK)
        return CVC_OK;
    for (series *s = search->all->items; s < search->all->items + search->all->count; s++) {
        if (!belongs(s, &chr) || !follows(s, &s->last, &chr))
            continue;
        if (s->branch->authority->row.is_cvca)
            return CVC_FAIL(
                CVC_E_CONFLICT,
                "the token holds a key %s that the records lack; if its link was given out, take "
                "it back with `cvpki cvca adopt`, and otherwise name it as the last",
                chr.text);
        s->last = chr;
        ca_act_warn(search->act, "the token holds a key %s that the records lack", chr.text);
    }
    return CVC_OK;
}

static cvc_result finish(ca_act *act, const char *const *last, size_t count)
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

    hsm_token *token = NULL;
    CVC_TRY(ca_token(act->session->ca, &token));
    CVC_TRY(hsm_each_key(token, take_label, &(token_search){act, &all}));
    CVC_BUF(ends);
    for (const series *s = all.items; s < all.items + all.count; s++)
        cvc_buf_list(&ends, s->last.text);
    CVC_TRY(ca_need_second(act, "end the hold, and number keys after %s", cvc_buf_text(&ends)));

    ca_act_note(act, "the last CHRs are %s", cvc_buf_text(&ends));
    for (const series *s = all.items; s < all.items + all.count; s++) {
        if (!cvc_ref_equal(&s->last, &s->known))
            CVC_TRY(db_branch_use_up(act->db, s->branch->row.id, s->last.text));
    }
    CVC_TRY(ca_list_pass_lost_versions(act->session, 0));
    CVC_TRY(db_job_wake_all(act->db));
    return db_hold_set(act->db, false);
}

cvc_result ca_recovery_finish(ca_session *session, const char *const *last, size_t count)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "recovery.finish", "", ""));
    return ca_act_end(&act, finish(&act, last, count));
}
