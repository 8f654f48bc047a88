#include "core/inventory.h"

#include <stdlib.h>
#include <string.h>

#include "core/access.h"
#include "core/array.h"
#include "core/authority.h"
#include "core/clock.h"
#include "core/survey.h"

const char *ca_urgency_name(ca_urgency severity)
{
    static const char *const names[] = {"ok", "warning", "critical"};
    return names[severity];
}

const char *ca_keeper_name(ca_keeper keeper)
{
    static const char *const names[] = {"operator", "server", "owner"};
    return names[keeper];
}

static const struct {
    const char *name;
    cvc_result (*run)(const ca_survey *s);
} surveys[] = {
    {"work", ca_survey_work},           {"authorities", ca_survey_authorities},
    {"jobs", ca_survey_jobs},           {"holders", ca_survey_holders},
    {"trust", ca_survey_trust},         {"tls", ca_survey_tls},
    {"keys", ca_survey_keys},           {"lists", ca_survey_lists},
    {"terminals", ca_survey_terminals},
};

static int compare_holdings(const void *left, const void *right)
{
    const ca_holding *a = left;
    const ca_holding *b = right;
    if (a->ends != b->ends)
        return !a->ends || (b->ends && a->ends > b->ends) ? 1 : -1;
    const int by_kind = strcmp(a->kind, b->kind);
    return by_kind ? by_kind : strcmp(a->subject, b->subject);
}

cvc_result ca_inventory_take(ca_session *session, ca_inventory *inventory)
{
    CVC_BUF(holdings);
    CVC_BUF(concerns);
    CVC_BUF(warnings);
    ca_survey s = {session, ca_today(), {0}, &holdings, &concerns, &warnings, ""};
    CVC_TRY(ca_survey_go_on(&s, "authorities", ca_authority_load_all(session, &s.authorities)));
    for (size_t i = 0; i < CVC_COUNT(surveys); i++)
        CVC_TRY(ca_survey_go_on(&s, surveys[i].name, surveys[i].run(&s)));
    CVC_TRY(cvc_buf_check(&warnings));
    cvc_buf_append(&concerns, cvc_buf_bytes(&warnings));
    if (holdings.len > 0)
        qsort(holdings.data, holdings.len / sizeof(ca_holding), sizeof(ca_holding),
              compare_holdings);
    CVC_TRY(CA_ARRAY_KEEP(session, &holdings, &inventory->holdings));
    return CA_ARRAY_KEEP(session, &concerns, &inventory->concerns);
}

/* The subject of an operator's certificate is their name, and for an old one a slash and more. */
static bool is_own_certificate(const ca_caller *caller, const char *kind, const char *subject)
{
    const char *name = strchr(caller->name, ':');
    const size_t len = strcspn(subject, "/");
    return (strcmp(kind, CA_CONCERN_TLS_OPERATOR) == 0 ||
            strcmp(kind, CA_CONCERN_TLS_UNUSED) == 0) &&
           name && strlen(name + 1) == len && strncmp(name + 1, subject, len) == 0;
}

static bool is_callers(const ca_caller *caller, const ca_authorities *all, const char *authority,
                       const char *kind, const char *subject)
{
    if (!authority[0] && is_own_certificate(caller, kind, subject))
        return true;
    for (const ca_authority *one = all->items; one < all->items + all->count; one++) {
        for (size_t b = 0; b < one->branch_count; b++) {
            if (strcmp(one->branches[b].row.cvca, subject) == 0 &&
                ca_access_sees(caller, one->row.name))
                return true;
        }
    }
    return ca_access_sees(caller, authority);
}

cvc_result ca_inventory_narrow(ca_session *session, ca_inventory *inventory, size_t *general)
{
    const ca_caller *caller = &session->caller;
    ca_authorities all;
    CVC_BUF(holdings);
    CVC_BUF(concerns);
    *general = 0;
    if (!caller->authorities)
        return CVC_OK;
    CVC_TRY(ca_authority_load_all(session, &all));
    for (size_t i = 0; i < inventory->holdings.count; i++) {
        const ca_holding *holding = &inventory->holdings.items[i];
        if (is_callers(caller, &all, holding->authority, holding->kind, holding->subject))
            CA_ARRAY_ADD(&holdings, *holding);
    }
    for (size_t i = 0; i < inventory->concerns.count; i++) {
        const ca_concern *concern = &inventory->concerns.items[i];
        if (is_callers(caller, &all, concern->authority, concern->kind, concern->subject))
            CA_ARRAY_ADD(&concerns, *concern);
        else
            *general += !concern->authority[0];
    }
    CVC_TRY(CA_ARRAY_KEEP(session, &holdings, &inventory->holdings));
    return CA_ARRAY_KEEP(session, &concerns, &inventory->concerns);
}
