#include "core/inventory.h"

#include "core/array.h"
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
    {"work", ca_survey_work},       {"authorities", ca_survey_authorities},
    {"holders", ca_survey_holders}, {"trust", ca_survey_trust},
    {"tls", ca_survey_tls},         {"keys", ca_survey_keys},
    {"lists", ca_survey_lists},     {"terminals", ca_survey_terminals},
};

cvc_result ca_inventory_take(ca_session *session, ca_inventory *inventory)
{
    CVC_BUF(holdings);
    CVC_BUF(concerns);
    CVC_BUF(warnings);
    const ca_survey s = {session, ca_today(), &holdings, &concerns, &warnings, ""};
    for (size_t i = 0; i < CVC_COUNT(surveys); i++)
        CVC_TRY(ca_survey_go_on(&s, surveys[i].name, surveys[i].run(&s)));
    CVC_TRY(cvc_buf_check(&warnings));
    cvc_buf_append(&concerns, cvc_buf_bytes(&warnings));
    CVC_TRY(CA_ARRAY_KEEP(session, &holdings, &inventory->holdings));
    return CA_ARRAY_KEEP(session, &concerns, &inventory->concerns);
}
