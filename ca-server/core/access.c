#include "core/access.h"

#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "db/operator.h"
#include "support/text.h"

static const char *const role_names[] = {"administrator", "officer", "auditor"};

/* An administrator may do everything. An entry that ends with a dot stands for all its actions. */
static const struct {
    const char *action;
    ca_role role;
} grants[] = {
    {"holder.", CA_ROLE_OFFICER},
    {"request.", CA_ROLE_OFFICER},
    {"reader.", CA_ROLE_OFFICER},
    {"certificate.issue", CA_ROLE_OFFICER},
    {"revocation.add", CA_ROLE_OFFICER},
    {"revocation.remove", CA_ROLE_OFFICER},
    {"state.message", CA_ROLE_OFFICER},
    {"proposal.", CA_ROLE_OFFICER}, /* of the acts that the role may do itself */
    {"audit.", CA_ROLE_AUDITOR},
};

const char *ca_role_name(ca_role role)
{
    return role_names[role];
}

cvc_result ca_role_parse(const char *name, ca_role *role)
{
    size_t index = 0;
    CVC_TRY(cvc_name_find("role", name, role_names, CVC_COUNT(role_names), &index));
    *role = (ca_role)index;
    return CVC_OK;
}

const char *ca_access_account(void)
{
    const char *sudoer = getenv("SUDO_USER");
    const struct passwd *user = getpwuid(getuid());
    return sudoer && sudoer[0] ? sudoer : user ? user->pw_name : "";
}

static cvc_result become(ca_caller *caller, const db_operator *person)
{
    CVC_TRY(ca_role_parse(person->role, &caller->role));
    caller->is_operator = true;
    caller->operator_id = person->id;
    caller->authorities = person->authorities[0] ? person->authorities : NULL;
    snprintf(caller->name, sizeof caller->name, "operator:%s", person->name);
    return CVC_OK;
}

cvc_result ca_access_by_account(ca_session *session)
{
    db_operators all;
    CVC_TRY(db_operator_list(session->db, &all));
    const char *account = ca_access_account();
    for (const db_operator *person = all.items; person < all.items + all.count; person++) {
        if (person->account && strcmp(person->account, account) == 0)
            return become(&session->caller, person);
    }
    return all.count == 0 ? CVC_OK
                          : CVC_FAIL(CVC_E_NOT_AUTHORIZED,
                                     "the account %s is no operator's; an administrator can add it "
                                     "with `cvpki operator add`",
                                     account);
}

cvc_result ca_access_by_certificate(ca_session *session)
{
    db_operators all;
    CVC_TRY(db_operator_list(session->db, &all));
    for (const db_operator *person = all.items; person < all.items + all.count; person++) {
        if (person->certificate.len > 0 &&
            cvc_bytes_equal(person->certificate, session->caller.certificate))
            return become(&session->caller, person);
    }
    return CVC_FAIL(
        CVC_E_NOT_AUTHORIZED,
        "this TLS certificate is no operator's; `cvpki operator credentials` makes one");
}

bool ca_access_sees(const ca_caller *caller, const char *authority)
{
    bool seen = !caller->authorities;
    for (cvc_bytes rest = cvc_bytes_of_text(caller->authorities), line;
         cvc_text_next_line(&rest, &line);)
        seen = seen || cvc_bytes_equal(line, cvc_bytes_of_text(authority));
    return seen;
}

cvc_result ca_access_check(const ca_caller *caller, const char *action, const char *authority)
{
    if (!caller->is_operator)
        return CVC_OK;
    bool granted = caller->role == CA_ROLE_ADMINISTRATOR;
    for (size_t i = 0; i < CVC_COUNT(grants); i++) {
        const size_t len = strlen(grants[i].action);
        granted = granted || (grants[i].role == caller->role &&
                              strncmp(action, grants[i].action,
                                      grants[i].action[len - 1] == '.' ? len : len + 1) == 0);
    }
    if (!granted)
        return CVC_FAIL(CVC_E_NOT_AUTHORIZED, "%s has the role %s, which does not allow %s",
                        caller->name, ca_role_name(caller->role), action);
    if (authority && !ca_access_sees(caller, authority))
        return CVC_FAIL(CVC_E_NOT_AUTHORIZED, "%s is limited to other authorities than %s",
                        caller->name, authority[0] ? authority : "the whole installation");
    return CVC_OK;
}
