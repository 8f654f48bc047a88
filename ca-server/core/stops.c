#include "core/stops.h"

#include <string.h>

#include "core/array.h"
#include "core/chips.h"
#include "core/client.h"
#include "core/clock.h"
#include "core/holder_descriptions.h"
#include "core/reader.h"
#include "core/roster.h"
#include "core/survey.h"
#include "core/suspension.h"
#include "core/trust.h"

/* The holders of one issuer, and the key that is coming above them. */
typedef struct {
    ca_session *session;
    const ca_branch *issuer;
    const ca_next_key *next;
    const cvc_ref
        *kept; /* the one old key that chips keep if they take the link; NULL if none comes */
    cvc_buf *stops;
} outlook;

static cvc_result add(const outlook *o, const ca_member *member, const char *cause,
                      const char *format, ...) CVC_PRINTF(4, 5);
static cvc_result add(const outlook *o, const ca_member *member, const char *cause,
                      const char *format, ...)
{
    CVC_BUF(effect);
    va_list arguments;
    va_start(arguments, format);
    cvc_buf_vprintf(&effect, format, arguments);
    va_end(arguments);
    ca_stop stop = {member->holder->issuer, member->holder->name, cause, NULL};
    CVC_TRY(ca_keep_text(o->session, &effect, &stop.effect));
    CA_ARRAY_ADD(o->stops, stop);
    return cvc_buf_check(o->stops);
}

static cvc_hash present_hash(const outlook *o)
{
    return o->issuer->cert.body.key.algorithm->hash;
}

static cvc_result check_anchor(const outlook *o, const ca_member *member)
{
    const cvc_body *own = &o->issuer->cert.body;
    const bool is_terminal = !o->issuer->authority->row.is_cvca;
    cvc_ref anchor;
    if (!o->kept)
        return CVC_OK;
    CVC_TRY(ca_member_anchor(member, o->issuer, &anchor));
    if (!anchor.text[0] && is_terminal && own->expiry >= ca_today())
        anchor = own->car;
    if (!anchor.text[0] || cvc_ref_equal(&anchor, o->kept))
        return CVC_OK;
    if (is_terminal && !cvc_ref_equal(&own->car, o->kept))
        return add(o, member, "cut-off",
                   "chips that take the link refuse its chain, which goes back to %s, until its DV "
                   "has renewed and it has renewed after that",
                   anchor.text);
    return add(o, member, "cut-off",
               "chips that take the link refuse its chain, which goes back to %s, until it has "
               "renewed",
               anchor.text);
}

static cvc_result check_rights(const outlook *o, const ca_member *member)
{
    cvc_rights registered;
    CVC_TRY(
        cvc_rights_parse(o->issuer->authority->type, member->holder->rights, NULL, &registered));
    const cvc_rights grantable = cvc_body_rights(&o->issuer->cert.body);
    const cvc_rights held = cvc_rights_and(&registered, &grantable);
    const cvc_rights lost = cvc_rights_minus(&held, &o->next->rights);
    if (cvc_rights_empty(&lost))
        return CVC_OK;
    CVC_BUF(names);
    cvc_rights_format(&lost, &names);
    return add(o, member, "rights", "its certificates under %s lack %s", o->next->chr,
               cvc_buf_text(&names));
}

static cvc_result check_description(const outlook *o, const ca_member *member)
{
    const cvc_hash hash = o->next->algorithm->hash;
    if (hash == present_hash(o) || !ca_description_lacking(member->holder, member->spares, hash))
        return CVC_OK;
    return add(o, member, "description",
               "it gets no certificate under %s, because the TLS certificates in its description "
               "are not hashed with %s; make the description again with `cvpki description create "
               "--hash %s`, and register it with `cvpki holder update NAME --issuer %s "
               "--next-description FILE`",
               o->next->chr, cvc_hash_name(hash), cvc_hash_name(hash), member->holder->issuer);
}

static cvc_result check_client(const outlook *o, const ca_member *member)
{
    const ca_client *client = ca_client_of(member->holder);
    if (ca_client_check_algorithm(client, o->next->chr, o->next->algorithm) == CVC_OK)
        return CVC_OK;
    return add(o, member, "client", "%s; it needs other software, or a chain under another CVCA",
               cvc_reason());
}

static cvc_result check_request_signers(const outlook *o, const ca_member *member)
{
    const cvc_curve *present = cvc_curve_of_domain(&o->issuer->cert.body.key.domain);
    if (!present || present == o->next->curve || strcmp(present->name, "brainpoolP256r1") == 0)
        return CVC_OK;
    for (size_t i = 0; i < member->signers.count; i++) {
        const db_signer *signer = &member->signers.items[i].signer;
        cvc_key key;
        CVC_TRY(cvc_key_parse(signer->public_key, &key));
        if (!signer->countersigner && cvc_curve_of_domain(&key.domain) == present)
            return add(o, member, "request-signer",
                       "its request signer works until it expires, but under %s a next one on %s "
                       "is refused; have its operator make that on brainpoolP256r1",
                       o->next->chr, present->name);
    }
    return CVC_OK;
}

static cvc_result check_member(const outlook *o, const ca_member *member)
{
    CVC_TRY(check_anchor(o, member));
    CVC_TRY(check_rights(o, member));
    CVC_TRY(check_description(o, member));
    CVC_TRY(check_client(o, member));
    return check_request_signers(o, member);
}

static cvc_result check_terminals(const outlook *o)
{
    ca_roster roster;
    CVC_TRY(ca_roster_load(o->session, o->issuer->authority->row.id, &roster));
    for (const ca_member *member = roster.items; member < roster.items + roster.count; member++) {
        bool uses = false;
        CVC_TRY(ca_member_uses(o->session, member, o->issuer, &uses));
        if (uses && ca_holder_is_active(member->holder))
            CVC_TRY(check_member(o, member));
    }
    return CVC_OK;
}

/* Its terminals are not known here, so its operator has to look. */
static cvc_result check_remote_dv(const outlook *o, const ca_member *dv)
{
    const cvc_algorithm *next = o->next->algorithm;
    const ca_client *unable = ca_client_unable(next);
    if (o->issuer->authority->type != CVC_TYPE_AT || !ca_holder_is_active(dv->holder))
        return CVC_OK;
    if (next->hash != present_hash(o))
        CVC_TRY(add(o, dv, "terminals-elsewhere",
                    "those of its terminals whose descriptions list TLS certificates each need a "
                    "description for %s before it renews; tell its operator",
                    cvc_hash_name(next->hash)));
    if (unable && next != o->issuer->cert.body.key.algorithm)
        CVC_TRY(add(o, dv, "terminals-elsewhere",
                    "those of its terminals that run %s cannot verify a chain with %s; ask its "
                    "operator whether it has any",
                    unable->name, next->name));
    return CVC_OK;
}

static cvc_result check_dv(const outlook *o, const ca_member *member)
{
    const ca_authority *dv = NULL;
    CVC_TRY(check_member(o, member));
    const cvc_result found = ca_authority_load(o->session, member->holder->name, &dv);
    if (found == CVC_E_NOT_FOUND)
        return check_remote_dv(o, member);
    CVC_TRY(found);
    outlook below = *o;
    if (ca_authority_branch(dv, o->issuer->row.cvca, &below.issuer) != CVC_OK || !below.issuer->key)
        return CVC_OK;
    return check_terminals(&below);
}

static bool alike(const ca_stop *a, const ca_stop *b)
{
    return strcmp(a->issuer, b->issuer) == 0 && strcmp(a->effect, b->effect) == 0;
}

/* One warning for all that are stopped alike, since there may be thousands. */
static cvc_result warn(ca_act *act, const cvc_buf *found, ca_stops *stops)
{
    CVC_TRY(CA_ARRAY_KEEP(act->session, found, stops));
    bool *named = db_allocate(act->db, stops->count * sizeof *named);
    if (!named)
        return CVC_OUT_OF_MEMORY();
    for (size_t i = 0; i < stops->count; i++) {
        const ca_stop *first = &stops->items[i];
        CVC_BUF(names);
        size_t count = 0;
        if (named[i])
            continue;
        for (size_t j = i; j < stops->count; j++) {
            if (named[j] || !alike(first, &stops->items[j]))
                continue;
            cvc_buf_list(&names, stops->items[j].name);
            named[j] = true;
            count++;
        }
        CVC_TRY(cvc_buf_check(&names));
        ca_act_warn(act, "%s%s at %s: %s", count > 1 ? "each of " : "", cvc_buf_text(&names),
                    first->issuer, first->effect);
    }
    return CVC_OK;
}

cvc_result ca_stops_warn_of_link(ca_act *act, const ca_branch *cvca, const ca_next_key *next,
                                 ca_stops *stops)
{
    CVC_BUF(found);
    const outlook o = {act->session, cvca, next, &cvca->cert.body.chr, &found};
    ca_roster dvs;
    CVC_TRY(ca_roster_load(act->session, cvca->authority->row.id, &dvs));
    for (size_t i = 0; i < dvs.count; i++)
        CVC_TRY(check_dv(&o, &dvs.items[i]));
    return warn(act, &found, stops);
}

/* A CVCA here grants what its DV is registered for. */
static cvc_result limit_to_registration(ca_session *session, const ca_branch *dv,
                                        cvc_rights *rights)
{
    db_holder holder;
    cvc_rights registered;
    if (dv->row.remote)
        return CVC_OK;
    CVC_TRY(
        ca_holder_find(session, &(ca_holder_name){dv->row.cvca, dv->authority->row.name}, &holder));
    CVC_TRY(cvc_rights_parse(dv->authority->type, holder.rights, NULL, &registered));
    *rights = cvc_rights_and(rights, &registered);
    return CVC_OK;
}

cvc_result ca_stops_warn_of_renewal(ca_act *act, const ca_branch *dv, const cvc_body *next)
{
    if (!dv->key || dv->authority->row.is_terminal || !next->key.algorithm)
        return CVC_OK;
    const cvc_body *own = &dv->cert.body;
    ca_next_key key = {next->chr.text, next->key.algorithm,
                       cvc_key_is_ec(&next->key) ? cvc_curve_of_point(next->key.point) : NULL,
                       cvc_body_rights(next)};
    CVC_TRY(limit_to_registration(act->session, dv, &key.rights));
    const cvc_rights held = cvc_body_rights(own);
    const cvc_rights lost = cvc_rights_minus(&held, &key.rights);
    if (cvc_rights_empty(&lost) && key.algorithm == own->key.algorithm &&
        key.curve == cvc_curve_of_domain(&own->key.domain))
        return CVC_OK;
    CVC_BUF(found);
    ca_stops stops;
    CVC_TRY(check_terminals(&(outlook){act->session, dv, &key, NULL, &found}));
    return warn(act, &found, &stops);
}

static bool has_key(const cvc_certs *certs, const cvc_ref *key)
{
    bool found = false;
    for (size_t i = 0; i < certs->count; i++)
        found = found || cvc_ref_equal(&certs->items[i].body.chr, key);
    return found;
}

static cvc_result name_readers(ca_act *act, const ca_branch *terminal, cvc_buf *names)
{
    db_document_readers readers;
    CVC_TRY(db_reader_list(act->db, terminal->authority->row.id, (cvc_bytes){0}, &readers));
    for (size_t i = 0; i < readers.count; i++) {
        if (ca_reader_may_use(&readers.items[i], terminal))
            cvc_buf_list(names, readers.items[i].name);
    }
    return cvc_buf_check(names);
}

static cvc_result warn_of_readers(ca_act *act, const ca_branch *terminal, const cvc_certs *kept)
{
    CVC_CERTS(chain);
    CVC_BUF(names);
    CVC_TRY(ca_branch_chain(act->session, terminal, terminal->key, CA_CHAIN_PATH, &chain));
    const cvc_ref *anchor = &chain.items[chain.count - 2].body.car;
    if (has_key(kept, anchor))
        return CVC_OK;
    CVC_TRY(name_readers(act, terminal, &names));
    ca_act_warn(act,
                "%s goes back to %s, so %s has no whole chain until it has a new certificate%s%s",
                terminal->key->chr, anchor->text, terminal->authority->row.name,
                names.len > 0 ? ", which stops its readers " : "", cvc_buf_text(&names));
    return CVC_OK;
}

static cvc_result find_distrusted(const outlook *o, const cvc_certs *kept)
{
    ca_roster roster;
    CVC_TRY(ca_roster_load(o->session, o->issuer->authority->row.id, &roster));
    for (const ca_member *m = roster.items; m < roster.items + roster.count; m++) {
        cvc_ref anchor;
        CVC_TRY(ca_member_anchor(m, o->issuer, &anchor));
        if (anchor.text[0] && !has_key(kept, &anchor) && ca_holder_is_active(m->holder))
            CVC_TRY(add(o, m, "cut-off",
                        "its chain goes back to %s, so it gets no whole chain until it has renewed "
                        "under a trusted key",
                        anchor.text));
    }
    return CVC_OK;
}

cvc_result ca_stops_warn_of_distrust(ca_act *act, const char *cvca, const cvc_certs *kept)
{
    CVC_BUF(found);
    ca_authorities all;
    ca_stops stops;
    CVC_TRY(ca_authority_load_all(act->session, &all));
    for (const ca_authority *one = all.items; one < all.items + all.count; one++) {
        outlook o = {.session = act->session, .stops = &found};
        if (ca_authority_branch(one, cvca, &o.issuer) != CVC_OK || !o.issuer->key)
            continue;
        CVC_TRY(one->row.is_terminal ? warn_of_readers(act, o.issuer, kept)
                                     : find_distrusted(&o, kept));
    }
    return warn(act, &found, &stops);
}

cvc_result ca_stops_warn_of_end(ca_act *act, const ca_branch *branch)
{
    CVC_BUF(names);
    CVC_BUF(found);
    ca_roster roster;
    ca_stops stops;
    if (!branch->key || branch->cert.body.expiry < ca_today())
        return CVC_OK;
    const cvc_date_string last_day = cvc_date_format(branch->cert.body.expiry);
    CVC_TRY(name_readers(act, branch, &names));
    if (names.len > 0)
        ca_act_warn(act, "after %s, the readers %s cannot read the chips of %s", last_day.text,
                    cvc_buf_text(&names), branch->row.cvca);
    const outlook o = {.session = act->session, .issuer = branch, .stops = &found};
    CVC_TRY(ca_roster_load(act->session, branch->authority->row.id, &roster));
    for (const ca_member *m = roster.items; m < roster.items + roster.count; m++) {
        if (ca_holder_is_active(m->holder) && ca_member_tenure(m, branch))
            CVC_TRY(add(&o, m, "closed", "after %s, the chips of %s refuse it", last_day.text,
                        branch->row.cvca));
    }
    return warn(act, &found, &stops);
}

static bool can_renew(const ca_member *member, const cvc_body *signer)
{
    const cvc_algorithm *algorithm = signer->key.algorithm;
    return !ca_description_lacking(member->holder, member->spares, algorithm->hash) &&
           ca_client_check_algorithm(ca_client_of(member->holder), "", algorithm) == CVC_OK;
}

cvc_result ca_stops_delay_renewal(ca_session *session, const ca_branch *dv, bool *wait)
{
    const cvc_body *own = &dv->cert.body;
    *wait = false;
    if (!dv->key || dv->authority->type != CVC_TYPE_AT || dv->authority->row.is_terminal ||
        own->expiry - ca_today() < CA_CRITICAL_DAYS)
        return CVC_OK;
    CVC_CERTS(known);
    cvc_cert newest;
    CVC_TRY(ca_trust_load(session, dv->row.cvca, &known, &newest));
    if (newest.body.key.algorithm == own->key.algorithm || ca_chips_have_dropped(&known, &own->car))
        return CVC_OK;
    ca_roster roster;
    CVC_TRY(ca_roster_load(session, dv->authority->row.id, &roster));
    for (const ca_member *m = roster.items; m < roster.items + roster.count && !*wait; m++) {
        if (ca_holder_is_active(m->holder) && can_renew(m, own) && !can_renew(m, &newest.body))
            CVC_TRY(ca_member_uses(session, m, dv, wait));
    }
    return CVC_OK;
}
