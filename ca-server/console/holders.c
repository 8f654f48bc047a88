/* The pages and actions on holders. */
#include "console/page.h"

#include <string.h>

#include "cli/describe_holder.h"
#include "core/holder.h"

cvc_result con_holders(con_page *p)
{
    const ca_authority *issuer = NULL;
    const char *after = con_text(p, "before");
    const char *wanted = con_text(p, "q");
    db_holders all = {0};
    CVC_TRY(con_choose_issuer(p, true, &issuer));
    if (issuer)
        CVC_TRY(db_holder_list(p->session.db, issuer->row.id, NULL, &all));
    json_t *rows = con_list(p, "holders");
    for (size_t i = 0; i < all.count && json_array_size(rows) <= CON_PAGE_ROWS; i++) {
        const db_holder *holder = &all.items[i];
        CLI_REPORT(report, &(cli){.json = true});
        if (after || (wanted && !strcasestr(holder->name, wanted))) {
            after = after && strcmp(after, holder->name) != 0 ? after : NULL;
            continue;
        }
        CVC_TRY(cli_describe_terms(&p->session, holder, &report));
        json_array_append(rows, report.object);
    }
    con_end_page(p, rows, "name");
    con_set(p, "q", cli_json_text(wanted));
    con_set(p, "may_add",
            json_boolean(issuer && !issuer->row.is_terminal &&
                         con_may(p, "holder.add", issuer->row.name)));
    return CVC_OK;
}

static bool has_item(const char *list, const char *item)
{
    const size_t len = strlen(item);
    const char *found = list;
    while ((found = strstr(found, item)) &&
           !((found == list || found[-1] == ',') && (!found[len] || found[len] == ',')))
        found++;
    return found != NULL;
}

/* A box for each right of the issuer's, and for any other that the holder has. */
static cvc_result set_boxes(con_page *p, const ca_authority *issuer, const char *granted)
{
    cvc_rights offered;
    CVC_BUF(names);
    CVC_TRY(ca_authority_rights(issuer, &offered));
    cvc_rights_format(&offered, &names);
    cvc_buf_printf(&names, ",%s", granted);
    CVC_TRY(cvc_buf_check(&names));
    json_auto_t *seen = json_pack("{s:b, s:b}", "none", true, "", true);
    json_t *boxes = con_list(p, "boxes");
    for (char *rest = (char *)names.data, *name; (name = strsep(&rest, ","));) {
        if (!json_object_get(seen, name))
            json_array_append_new(
                boxes, json_pack("{s:s, s:b}", "right", name, "checked", has_item(granted, name)));
        json_object_set_new(seen, name, json_true());
    }
    con_set(p, "for_dv", json_boolean(issuer->row.is_cvca));
    return CVC_OK;
}

static cvc_result read_name(const con_page *p, ca_holder_name *name)
{
    CVC_TRY(con_need(p, "issuer", &name->issuer));
    return con_need(p, "name", &name->name);
}

cvc_result con_holder(con_page *p)
{
    ca_holder_name name;
    db_holder holder;
    const ca_authority *issuer = NULL;
    CLI_REPORT(report, &(cli){.json = true});
    CVC_TRY(read_name(p, &name));
    CVC_TRY(con_choose_issuer(p, true, &issuer));
    CVC_TRY(ca_holder_find(&p->session, &name, &holder));
    CVC_TRY(cli_describe_holder(&p->session, &holder, &report));
    con_set(p, "title", cli_json_text(holder.name));
    con_set(p, "holder", json_incref(report.object));
    con_set(p, "suspended", json_boolean(holder.suspended));
    con_set(p, "may_change", json_boolean(con_may(p, "holder.update", name.issuer)));
    return set_boxes(p, issuer, holder.rights);
}

cvc_result con_holder_form(con_page *p)
{
    const ca_authority *issuer = NULL;
    CVC_TRY(con_choose_issuer(p, true, &issuer));
    return issuer ? set_boxes(p, issuer, "")
                  : CVC_FAIL(CVC_E_NOT_FOUND, "there is no authority yet");
}

static cvc_result change(con_page *p,
                         cvc_result (*act)(ca_session *, const ca_holder_name *,
                                           const ca_holder_change *),
                         const char *role, const char *verb)
{
    ca_holder_name name;
    int64_t days = 0;
    const char *given = NULL;
    CVC_BUF(rights);
    CVC_TRY(read_name(p, &name));
    CVC_TRY(con_need(p, "days", &given));
    CVC_TRY(con_number(p, "days", 36500, &days));
    cvc_buf_printf(&rights, "none");
    for (const http_field *field = p->form.items; field < p->form.items + p->form.count; field++) {
        if (strcmp(cvc_buf_text(&field->name), "right") == 0)
            cvc_buf_list(&rights, cvc_buf_text(&field->value));
    }
    CVC_TRY(act(&p->session, &name,
                &(ca_holder_change){.role = role,
                                    .rights = cvc_buf_text(&rights),
                                    .days = (int32_t)days,
                                    .initial = con_text(p, "initial"),
                                    .client = con_text(p, "client")}));
    con_done(p, "/holders", "issuer", name.issuer, "%s is %s.", name.name, verb);
    return CVC_OK;
}

cvc_result con_holder_add(con_page *p)
{
    const char *role = NULL;
    CVC_TRY(con_need(p, "role", &role));
    return change(p, ca_holder_add, role, "registered");
}

cvc_result con_holder_update(con_page *p)
{
    return change(p, ca_holder_update, NULL, "changed, from its next certificate on");
}

static cvc_result set_state(con_page *p,
                            cvc_result (*act)(ca_session *, const ca_holder_name *, const char *),
                            const char *state)
{
    ca_holder_name name;
    CVC_TRY(read_name(p, &name));
    CVC_TRY(act(&p->session, &name, con_text(p, "reason")));
    con_done(p, "/holders", "issuer", name.issuer, "%s is %s.", name.name, state);
    return CVC_OK;
}

cvc_result con_suspend(con_page *p)
{
    return set_state(p, ca_holder_suspend, "suspended; the certificates that it has stay valid");
}

cvc_result con_resume(con_page *p)
{
    return set_state(p, ca_holder_resume, "active");
}
