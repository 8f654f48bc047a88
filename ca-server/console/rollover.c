/* The actions on an authority's key. */
#include "console/page.h"

#include <string.h>

#include "cli/forecast.h"
#include "core/cvca.h"
#include "core/dv.h"
#include "core/renewal.h"
#include "core/route.h"

/* A form names the key that its operator saw, so sending it twice makes one new key. */
static cvc_result find_branch(con_page *p, const ca_branch **branch)
{
    const char *name = NULL;
    const ca_authority *authority = NULL;
    CVC_TRY(con_need(p, "name", &name));
    CVC_TRY(con_check_sees(p, name));
    CVC_TRY(ca_authority_load(&p->session, name, &authority));
    CVC_TRY(ca_authority_branch(authority, con_text(p, "cvca"), branch));
    const char *seen = con_text(p, "chr");
    if (strcmp(seen ? seen : "", (*branch)->cert.body.chr.text) != 0)
        return CVC_FAIL(CVC_E_CONFLICT, "the key of %s is %s by now", name,
                        (*branch)->cert.body.chr.text);
    return CVC_OK;
}

static cvc_result read_order(con_page *p, ca_rollover_order *order)
{
    const ca_branch *branch = NULL;
    int64_t days = 0;
    int64_t bits = 0;
    CVC_TRY(find_branch(p, &branch));
    CVC_TRY(con_number(p, "days", 36500, &days));
    CVC_TRY(con_number(p, "bits", 4096, &bits));
    *order = (ca_rollover_order){.name = branch->authority->row.name,
                                 .key = {.days = (int32_t)days, .bits = (unsigned)bits},
                                 .emergency = con_text(p, "emergency")};
    if (con_text(p, "algorithm"))
        CVC_TRY(cvc_algorithm_parse(con_text(p, "algorithm"), &order->key.algorithm));
    return con_text(p, "curve") ? cvc_curve_parse(con_text(p, "curve"), &order->key.curve) : CVC_OK;
}

cvc_result con_rehearse(con_page *p)
{
    static const char *const fields[] = {"name",      "chr",   "days",     "bits",
                                         "algorithm", "curve", "emergency"};
    ca_rollover_order order;
    ca_forecast forecast;
    CVC_TRY(read_order(p, &order));
    CVC_TRY(ca_access_check(&p->session.caller, "cvca.rollover", order.name));
    CVC_TRY(ca_cvca_rehearse(&p->session, &order, &forecast));
    CVC_BUF(text);
    cli_print_forecast(&(cli){.sink = &text}, &forecast);
    con_set(p, "forecast", cli_json_text(cvc_buf_text(&text)));
    json_t *kept = con_list(p, "fields");
    for (size_t i = 0; i < CVC_COUNT(fields); i++)
        json_array_append_new(
            kept, json_pack("{s:s, s:s?}", "field", fields[i], "value", con_text(p, fields[i])));
    con_set(p, "title", cli_json_format("Rollover of %s", order.name));
    p->file = "rehearsal.html";
    return CVC_OK;
}

cvc_result con_rollover(con_page *p)
{
    ca_rollover_order order;
    ca_rollover made;
    CVC_TRY(read_order(p, &order));
    CVC_TRY(ca_cvca_rollover(&p->session, &order, &made));
    con_done(p, "/certificates", "q", made.root.body.chr.text,
             "%s signs from now on, and a link leads to it from %s.", made.root.body.chr.text,
             made.link.body.car.text);
    return CVC_OK;
}

cvc_result con_renew(con_page *p)
{
    const ca_branch *branch = NULL;
    cvc_cert cert;
    ca_route route;
    CVC_TRY(find_branch(p, &branch));
    const char *name = branch->authority->row.name;
    CVC_TRY(ca_route_find(&p->session, branch, &route));
    if (route.by_files)
        return CVC_FAIL(CVC_E_INVALID, "%s reaches %s by files; use the command line", name,
                        branch->row.cvca);
    CVC_TRY(branch->row.remote ? ca_renewal_send(&p->session, branch, false, &cert)
                               : ca_dv_renew(&p->session, name, branch->row.cvca, &cert));
    if (cert.encoded.len > 0)
        con_done(p, "/authorities", NULL, NULL, "%s has the certificate %s.", name,
                 cert.body.chr.text);
    else
        con_done(p, "/authorities", NULL, NULL,
                 "The request is on its way, and the answer follows later.");
    return CVC_OK;
}
