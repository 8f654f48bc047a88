/* CVCAs that run elsewhere: their keys, and what was shown to us and is not trusted. */
#include "core/survey_trust.h"

#include <string.h>

#include "core/route.h"
#include "core/trust.h"
#include "db/state.h"

typedef struct {
    const char *name;
    cvc_certs known;
    cvc_cert newest;
    db_state state;
    const char *dependant; /* an authority here that is under it, or NULL */
    bool connected;        /* the renewal of one of those brings its links */

    /* Of the valid certificates here that are under an earlier line, the last to expire. */
    const cvc_cert *earlier_line;
    cvc_date earlier_until;
} remote;

static void remote_free(remote *cvca)
{
    cvc_certs_free(&cvca->known);
}

/* For a terminal's key, the chain says which key of the CVCA is above it. */
static cvc_result note_earlier_line(const ca_survey *s, const ca_branch *branch, remote *cvca)
{
    const ca_trust_line last =
        ca_trust_line_of(&cvca->known, &cvca->known.items[cvca->known.count - 1]);
    for (size_t i = 0; last.start > 0 && i < branch->keys.count; i++) {
        const db_key *key = &branch->keys.items[i];
        cvc_cert cert;
        CVC_CERTS(path);
        if (key->destroyed || key->certificate.len == 0)
            continue;
        CVC_TRY(ca_key_cert(key, &cert));
        if (cert.body.expiry < s->today || cert.body.expiry <= cvca->earlier_until)
            continue;
        CVC_TRY(ca_branch_chain(s->session, branch, key, CA_CHAIN_PATH, &path));
        const cvc_cert *first = ca_certs_find(&cvca->known, NULL, &path.items[0].body.chr);
        if (first && first < cvca->known.items + last.start) {
            cvca->earlier_line = ca_trust_line_of(&cvca->known, first).newest;
            cvca->earlier_until = cert.body.expiry;
        }
    }
    return CVC_OK;
}

static cvc_result load(const ca_survey *s, const ca_authorities *all, remote *cvca)
{
    CVC_TRY(ca_trust_load(s->session, cvca->name, &cvca->known, &cvca->newest));
    CVC_TRY(db_state_find(s->session->db, 0, cvca->name, &cvca->state));
    for (const ca_authority *one = all->items; one < all->items + all->count; one++) {
        const ca_branch *branch = NULL;
        if (ca_authority_branch(one, cvca->name, &branch) != CVC_OK)
            continue;
        ca_route route;
        CVC_TRY(ca_route_find(s->session, branch, &route));
        CVC_TRY(note_earlier_line(s, branch, cvca));
        cvca->dependant = one->row.name;
        cvca->connected = cvca->connected || !route.by_files;
    }
    return CVC_OK;
}

/* Its own operator is reminded in the last third of its validity, and gets time to act on that. */
static cvc_result check_newest(const ca_survey *s, const remote *cvca)
{
    const cvc_body *body = &cvca->newest.body;
    const int32_t quarter = (body->expiry - body->effective + 1) / 4;
    CVC_BUF(title);
    cvc_buf_printf(&title, "the newest trusted key of %s (%s)", cvca->name, body->chr.text);
    const ca_holding holding = {.kind = "trust",
                                .subject = cvca->name,
                                .title = cvc_buf_text(&title),
                                .keeper = CA_KEEPER_OWNER,
                                .ends = ca_last_second(body->expiry)};
    if (cvca->state.suspended)
        return ca_survey_hold(s, &holding);

    bool can_fetch = false;
    CVC_TRY(ca_survey_can_fetch(s, cvca->name, &can_fetch));
    const ca_advice fetch = CA_RUN("state", "fetch", cvca->state.country);
    const ca_advice add = CA_RUN("trust", "add", CA_ADVICE_FILE);
    ca_ending ending = {
        .days = quarter < CA_WARNING_DAYS ? quarter : CA_WARNING_DAYS,
        .effect = cvca->dependant ? "nothing here gets a certificate that its documents accept"
                                  : "its state's new DVs are refused, and ours cannot follow it",
        .remedy = "ask its operator for the link to the next key, and run",
        .advice = add};
    if (can_fetch) {
        ending.remedy = "ask its operator to roll over, and once that is done run";
        ending.advice = fetch;
    } else if (cvca->connected) {
        ending.remedy = "ask its operator to roll over; the server then fetches the link by itself";
        ending.advice = NULL;
    } else if (!cvca->dependant && !cvca->state.id) {
        ending.effect = "no DV or terminal can be set up under it";
        ending.remedy = "if it is no longer needed, `cvpki trust remove` ends the trust; otherwise "
                        "ask its operator for the link to the next key, and run";
    }
    return ca_survey_watch(s, &holding, &ending);
}

static cvc_result check_names(const ca_survey *s, const remote *cvca)
{
    for (size_t i = 0; i < cvca->known.count; i++) {
        const cvc_ref *chr = &cvca->known.items[i].body.chr;
        const cvc_result named = ca_trust_check_name(s->session, cvca->name, chr);
        if (named == CVC_E_CHAIN)
            return ca_survey_report(
                s, CA_URGENCY_CRITICAL, "trust-bad-link", cvca->name,
                CA_RUN("trust", "remove", cvca->name, "--key", chr->text),
                "a link that is stored here must not be trusted: %s; DVs that hold it cannot "
                "follow "
                "the true owner of that name, so tell the operators of %s and of your DVs, and run",
                cvc_reason(), cvca->name);
        CVC_TRY(named);
    }
    return CVC_OK;
}

static cvc_result check_lines(const ca_survey *s, const remote *cvca)
{
    if (!cvca->earlier_line)
        return CVC_OK;
    const size_t next = ca_trust_line_of(&cvca->known, cvca->earlier_line).end;
    const char *old = cvca->earlier_line->body.chr.text;
    return ca_survey_report(
        s, ca_survey_urgency(s, cvca->earlier_until), "trust-gap", cvca->name, NULL,
        "no link leads from %s to %s, so documents that know only %s or an older key cannot be "
        "read after %s at the latest; ask the operator of %s for that link and give it to `cvpki "
        "trust add`, or if there is none, warn those who read the documents",
        old, cvca->known.items[next].body.chr.text, old, cvc_date_format(cvca->earlier_until).text,
        cvca->name);
}

/* The operator has to get the fingerprint from the CVCA, so no command can hold it. */
static cvc_result report_shown(const ca_survey *s, const char *name, const db_shown_list *shown)
{
    CVC_BUF(names);
    for (const db_shown *one = shown->items; one < shown->items + shown->count; one++) {
        cvc_cert cert;
        CVC_BUF(words);
        if (one->declined || strcmp(one->cvca, name) != 0)
            continue;
        CVC_TRY(cvc_cert_parse(one->encoded, &cert));
        ca_trust_describe(&cert.body, &words);
        cvc_buf_list(&names, cvc_buf_text(&words));
    }
    if (names.len == 0)
        return CVC_OK;
    return ca_survey_report(
        s, CA_URGENCY_WARNING, "trust-unreached", name, NULL,
        "no trusted key leads to %s, so the documents that rely on it cannot be read; ask the "
        "operator of %s over another channel for the root's SHA-256 and run `cvpki trust add "
        "--fingerprint HEX`, or if you do not want it, run `cvpki trust remove %s --shown`",
        cvc_buf_text(&names), name, name);
}

static cvc_result check_cvca(const ca_survey *all, const ca_authorities *authorities,
                             const db_shown_list *shown, const char *name)
{
    __attribute__((cleanup(remote_free))) remote cvca = {.name = name};
    CVC_TRY(load(all, authorities, &cvca));
    const ca_survey s = ca_survey_about(all, cvca.state.id    ? cvca.state.cvca
                                             : cvca.dependant ? cvca.dependant
                                                              : "");
    CVC_TRY(check_newest(&s, &cvca));
    CVC_TRY(check_names(&s, &cvca));
    CVC_TRY(check_lines(&s, &cvca));
    return cvca.state.suspended ? CVC_OK : report_shown(&s, name, shown);
}

/* A SPOC sends all CVCAs of its state. One for another terminal type than ours is of no use, and
 * one that was declined stays so when it rolls over. */
static cvc_result check_stranger(const ca_survey *all, const db_shown_list *shown,
                                 const db_shown *first)
{
    db_blobs trusted;
    db_state state;
    const ca_authority *ours = NULL;
    cvc_cert cert;
    CVC_TRY(db_cvca_certificates(all->session->db, first->cvca, &trusted));
    CVC_TRY(db_state_find(all->session->db, 0, first->cvca, &state));
    bool wanted = trusted.count == 0 && state.id && !state.suspended;
    for (const db_shown *one = first; one < shown->items + shown->count; one++)
        wanted = wanted && !(one->declined && strcmp(one->cvca, first->cvca) == 0);
    if (!wanted)
        return CVC_OK;
    CVC_TRY(ca_authority_load(all->session, state.cvca, &ours));
    CVC_TRY(cvc_cert_parse(first->encoded, &cert));
    const ca_survey s = ca_survey_about(all, state.cvca);
    return cert.body.chat.type == ours->type ? report_shown(&s, first->cvca, shown) : CVC_OK;
}

static cvc_result check_cvcas(const ca_survey *s)
{
    db_blobs names;
    db_shown_list shown;
    CVC_TRY(db_cvca_list_remote(s->session->db, &names));
    CVC_TRY(db_shown_all(s->session->db, &shown));
    for (size_t i = 0; i < names.count; i++) {
        const char *name = (const char *)names.items[i].data;
        CVC_TRY(ca_survey_go_on(s, name, check_cvca(s, &s->authorities, &shown, name)));
    }
    for (size_t i = 0; i < shown.count; i++) {
        if (i == 0 || strcmp(shown.items[i].cvca, shown.items[i - 1].cvca) != 0)
            CVC_TRY(check_stranger(s, &shown, &shown.items[i]));
    }
    return CVC_OK;
}

cvc_result ca_survey_trust(const ca_survey *s)
{
    CVC_TRY(ca_survey_go_on(s, "trust", check_cvcas(s)));
    CVC_TRY(ca_survey_go_on(s, "states", ca_survey_states(s)));
    return ca_survey_go_on(s, "passive", ca_survey_passive(s));
}
