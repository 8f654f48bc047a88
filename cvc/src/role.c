/* Terminal types and roles (C.4). */
#include <cvc/rights.h>

#include "internal.h"
#include "support/text.h"

#define ID_ROLES "0.4.0.127.0.7.3.1.2"

static const cvc_type_row types[] = {
    [CVC_TYPE_OTHER] = {"other", "unknown terminal type", NULL, 0},
    [CVC_TYPE_IS] = {"IS", "inspection system", ID_ROLES ".1", 1},
    [CVC_TYPE_AT] = {"AT", "authentication terminal", ID_ROLES ".2", 5},
    [CVC_TYPE_ST] = {"ST", "signature terminal", ID_ROLES ".3", 1},
};

static const char *const roles[] = {
    [CVC_ROLE_TERMINAL] = "terminal",
    [CVC_ROLE_DV_FOREIGN] = "dv-foreign",
    [CVC_ROLE_DV_DOMESTIC] = "dv-domestic",
    [CVC_ROLE_CVCA] = "cvca",
};

const cvc_type_row *cvc_type_info(cvc_type type)
{
    return &types[type];
}

cvc_result cvc_type_parse(const char *name, cvc_type *type)
{
    const char *names[CVC_COUNT(types)];
    for (size_t i = 0; i < CVC_COUNT(types); i++)
        names[i] = types[i].oid ? types[i].name : NULL;
    size_t index = 0;
    CVC_TRY(cvc_name_find("terminal type", name, names, CVC_COUNT(names), &index));
    *type = (cvc_type)index;
    return CVC_OK;
}

const char *cvc_type_name(cvc_type type)
{
    return types[type].name;
}

const char *cvc_type_title(cvc_type type)
{
    return types[type].title;
}

cvc_result cvc_role_parse(const char *name, cvc_role *role)
{
    size_t index = 0;
    CVC_TRY(cvc_name_find("role", name, roles, CVC_COUNT(roles), &index));
    *role = (cvc_role)index;
    return CVC_OK;
}

const char *cvc_role_name(cvc_role role)
{
    return roles[role];
}

bool cvc_role_is_dv(cvc_role role)
{
    return role == CVC_ROLE_DV_DOMESTIC || role == CVC_ROLE_DV_FOREIGN;
}

bool cvc_role_may_certify(cvc_role issuer, cvc_role subject)
{
    return subject == CVC_ROLE_TERMINAL ? cvc_role_is_dv(issuer) : issuer == CVC_ROLE_CVCA;
}
