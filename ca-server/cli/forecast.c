#include "cli/forecast.h"

#include "cli/describe.h"
#include "cli/output.h"

static void describe_parameters(cli_report *report, const char *label, const cvc_key *key)
{
    const cvc_curve *curve = cvc_key_is_ec(key) ? cvc_curve_of_domain(&key->domain) : NULL;
    cli_field(report, "algorithm", NULL, json_string(key->algorithm->oid));
    if (curve) {
        cli_field(report, "curve", NULL, json_string(curve->name));
        cli_line(report, label, "%s on %s", key->algorithm->name, curve->name);
    } else {
        cli_field(report, "rsa_bits", NULL, json_integer(cvc_key_bits(key)));
        cli_line(report, label, "%s with %u bits", key->algorithm->name, cvc_key_bits(key));
    }
}

static void describe_loss(cli_report *report, const char *key, const char *label,
                          const cvc_rights *rights)
{
    cli_field(report, key, cvc_rights_empty(rights) ? NULL : label, cli_json_rights(rights));
}

static void describe_stops(cli_report *report, const ca_stops *stops)
{
    json_t *rows = json_array();
    for (const ca_stop *stop = stops->items; stop < stops->items + stops->count; stop++)
        json_array_append_new(rows, json_pack("{s:o, s:o, s:s, s:o}", "issuer",
                                              cli_json_text(stop->issuer), "name",
                                              cli_json_text(stop->name), "cause", stop->cause,
                                              "message", cli_json_text(stop->effect)));
    cli_field(report, "stops", NULL, rows);
}

static void print_link(const cli *c, const cvc_cert_fields *link, const ca_stops *stops)
{
    CLI_REPORT(report, c);
    cli_heading(&report, "Would issue the link %s, and a root like it", link->chr.text);
    cli_field(&report, "kind", NULL, json_string("link"));
    cli_field(&report, "chr", "Holder (CHR)", cli_json_ref(&link->chr));
    cli_field(&report, "car", "Issuer (CAR)", cli_json_ref(&link->car));
    cli_field(&report, "role", "Role", json_string(cvc_role_name(link->role)));
    cli_field(&report, "terminal_type", "Terminal type",
              json_string(cvc_type_name(link->rights.type)));
    cli_field(&report, "rights", "Rights", cli_json_rights(&link->rights));
    cli_field(&report, "effective", "Effective", cli_json_date(link->effective));
    cli_field(&report, "expiry", "Expiry", cli_json_date(link->expiry));
    describe_parameters(&report, "Key", &link->key);
    describe_stops(&report, stops);
    for (const ca_stop *stop = stops->items; stop < stops->items + stops->count; stop++)
        cli_line(&report, stop == stops->items ? "Would stop" : "", "%s at %s (%s)", stop->name,
                 stop->issuer, stop->cause);
    cli_print(&report);
}

static void print_chip(const cli *c, const ca_chip_forecast *chip)
{
    CLI_REPORT(report, c);
    cli_heading(&report, "Chips personalised with %s", chip->personalised_with.text);
    cli_field(&report, "kind", NULL, json_string("chip"));
    cli_field(&report, "personalised_with", NULL, cli_json_ref(&chip->personalised_with));
    cli_field(&report, "links", "Links to take", json_integer((json_int_t)chip->links));
    cli_field(&report, "trust_points", "Trust points",
              json_pack("[s, s]", chip->trust_points[0].text, chip->trust_points[1].text));
    cli_field(&report, "dropped", "Drop", cli_json_ref(&chip->dropped));
    cli_field(&report, "rights", "Rights", cli_json_rights(&chip->rights));
    describe_loss(&report, "rights_withheld", "Never grant", &chip->withheld);
    cli_field(&report, "date", "Date", cli_json_date(chip->date));
    cli_print(&report);
}

static void print_dv(const cli *c, const ca_dv_forecast *dv, const cvc_cert_fields *link)
{
    CLI_REPORT(report, c);
    cli_heading(&report, "The DV %s, which runs %s%s", dv->name, dv->local ? "here" : "elsewhere",
                dv->suspended ? " and is suspended" : "");
    cli_field(&report, "kind", NULL, json_string("dv"));
    cli_field(&report, "name", NULL, cli_json_text(dv->name));
    cli_field(&report, "local", NULL, json_boolean(dv->local));
    cli_field(&report, "suspended", NULL, json_boolean(dv->suspended));
    cli_field(&report, "chr", "Certificate", cli_json_ref(&dv->chr));
    cli_field(&report, "car", "Issuer (CAR)", cli_json_ref(&dv->car));
    cli_field(&report, "expiry", "Expiry", cli_json_date(dv->expiry));
    cli_field(&report, "must_renew", NULL, json_boolean(dv->must_renew));
    cli_field(&report, "cut_off", NULL, json_boolean(dv->cut_off));
    if (dv->cut_off)
        cli_line(&report, "Must renew", "AT ONCE: chips that take the link drop %s", dv->car.text);
    else if (dv->must_renew)
        cli_line(&report, "Must renew", "before it meets chips that hold only %s", link->chr.text);
    else
        cli_line(&report, "Must renew", "no: it has no valid certificate");
    cli_field(&report, "new_parameters", "New parameters", json_boolean(dv->new_parameters));
    describe_parameters(&report, "Next key", &link->key);
    describe_loss(&report, "rights_lost", "Loses", &dv->lost);
    cli_print(&report);
}

void cli_print_forecast(const cli *c, const ca_forecast *forecast)
{
    print_link(c, &forecast->link, &forecast->stops);
    for (size_t i = 0; i < forecast->chips.count; i++)
        print_chip(c, &forecast->chips.items[i]);
    for (size_t i = 0; i < forecast->dvs.count; i++)
        print_dv(c, &forecast->dvs.items[i], &forecast->link);
}

void cli_print_link(const cli *c, const cvc_cert *link, const ca_stops *stops)
{
    CLI_REPORT(report, c);
    cli_heading(&report, "Issued the %s %s", cli_cert_title(&link->body), link->body.chr.text);
    cli_describe_cert(&report, link);
    describe_stops(&report, stops);
    cli_print(&report);
}
