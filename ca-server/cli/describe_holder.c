#include "cli/describe_holder.h"

#include <cvc/extension.h>
#include <cvc/input.h>

#include "core/clock.h"
#include "core/holder_descriptions.h"
#include "core/tls.h"
#include "db/eid_server.h"
#include "db/sector.h"
#include "support/tlv.h"

cvc_result cli_describe_terms(ca_session *session, const db_holder *holder, cli_report *report)
{
    const ca_authority *issuer = NULL;
    cvc_rights rights;
    ca_enrolment enrolment;
    db_certificate longest;
    CVC_TRY(ca_authority_load(session, holder->issuer, &issuer));
    CVC_TRY(cvc_rights_parse(issuer->type, holder->rights, NULL, &rights));
    CVC_TRY(ca_holder_enrolment(session, holder, (cvc_bytes){0}, ca_today(), &enrolment, &longest));
    cli_field(report, "name", NULL, cli_json_text(holder->name));
    cli_field(report, "issuer", "Issuer", cli_json_text(holder->issuer));
    cli_field(report, "role", "Role", json_string(holder->role));
    cli_field(report, "rights", "Rights", cli_json_rights(&rights));
    cli_field(report, "client", "Client", json_string(holder->client));
    cli_field(report, "days", "Days", json_integer(holder->days));
    cli_field(report, "state", "State", json_string(holder->suspended ? "suspended" : "active"));
    cli_field(report, "initial", NULL,
              json_string(holder->approved_in_advance ? "auto" : "approve"));
    cli_field(report, "enrolment", "Enrolment", json_string(ca_enrolment_name(enrolment)));
    cli_field(report, "chr", "Certificate", cli_json_text(longest.chr));
    cli_field(report, "expiry", "Valid through", cli_json_date(longest.expiry));
    return CVC_OK;
}

static cvc_result describe_access(ca_session *session, const db_holder *holder, cli_report *report)
{
    db_blobs clients;
    db_signers signers;
    CVC_TRY(db_client_list(session->db, holder->id, &clients));
    CVC_TRY(db_signer_list(session->db, holder->id, &signers));
    CLI_ROWS(bound);
    for (size_t i = 0; i < clients.count; i++) {
        ca_tls_summary client;
        CVC_TRY(ca_tls_summarise(clients.items[i], &client));
        const cvc_date until = cvc_date_from_time(client.until);
        cli_line(report, "TLS client", "%s, until %s", client.subject, cvc_date_format(until).text);
        cli_line(report, "", "%s", client.fingerprint.text);
        json_array_append_new(bound,
                              json_pack("{s:s, s:s, s:o}", "fingerprint", client.fingerprint.text,
                                        "subject", client.subject, "expiry", cli_json_date(until)));
    }
    cli_field(report, "tls_clients", NULL, json_incref(bound));

    json_t *outer = json_array();
    for (const db_signer *s = signers.items; s < signers.items + signers.count; s++) {
        cli_line(report, s->countersigner ? "Countersigner" : "Request signer", "%s, through %s",
                 s->name, cvc_date_format(s->expiry).text);
        json_array_append_new(outer,
                              json_pack("{s:s, s:s, s:o}", "kind",
                                        s->countersigner ? "countersigner" : "request-signer",
                                        "name", s->name, "expiry", cli_json_date(s->expiry)));
    }
    cli_field(report, "outer_signers", NULL, outer);
    return CVC_OK;
}

static cvc_result describe_extensions(ca_session *session, const db_holder *holder,
                                      cli_report *report)
{
    cvc_digest digest = {0};
    cvc_bytes present;
    CVC_TRY(ca_description_present(session, holder, &present));
    if (present.len > 0)
        CVC_TRY(cvc_hash_bytes(CVC_SHA256, present, &digest));
    cli_field(report, "description_sha256", "Description",
              digest.len > 0 ? cli_json_hex(cvc_digest_bytes(&digest)) : json_null());

    cvc_bytes spares;
    CLI_ROWS(others);
    CVC_TRY(db_description_spares(session->db, holder->id, &spares));
    for (cvc_bytes rest = spares, one; cvc_input_next(&rest, &one);) {
        const cvc_bytes other = cvc_bytes_equal(one, present) ? holder->description : one;
        CVC_TRY(cvc_hash_bytes(CVC_SHA256, other, &digest));
        json_array_append_new(others, cli_json_hex(cvc_digest_bytes(&digest)));
    }
    cli_field(report, "other_descriptions_sha256", spares.len > 0 ? "For other hashes" : NULL,
              json_incref(others));

    CLI_ROWS(sectors);
    CLI_ROWS(names);
    for (cvc_bytes rest = holder->sector_keys, one; cvc_input_next(&rest, &one);) {
        db_sectors own;
        CVC_TRY(db_sector_list(session->db,
                               &(db_sector){.dv_id = holder->issuer_id, .public_key = one}, &own));
        json_array_append_new(names, cli_json_text(own.count > 0 ? own.items[0].name : NULL));
        cvc_sector_key key;
        CVC_TRY(cvc_sector_key_parse(one, &key));
        CVC_TRY(cvc_sector_key_hash(&key, CVC_SHA256, &digest));
        json_array_append_new(sectors, cli_json_hex(cvc_digest_bytes(&digest)));
    }
    cli_field(report, "sectors", holder->sector_keys.len > 0 ? "Sectors" : NULL,
              json_incref(names));
    cli_field(report, "list_version", NULL, json_integer(holder->list_format));

    cli_field(report, "sector_keys_sha256", holder->sector_keys.len > 0 ? "Sector keys" : NULL,
              json_incref(sectors));

    json_t *custom = json_array();
    cvc_extension extension;
    for (cvc_bytes rest = holder->extensions; cvc_extension_next(&rest, &extension);)
        json_array_append_new(custom, json_string(cvc_oid_format(extension.oid).text));
    cli_field(report, "extensions", holder->extensions.len > 0 ? "Extensions" : NULL, custom);
    return CVC_OK;
}

cvc_result cli_describe_holder(ca_session *session, const db_holder *holder, cli_report *report)
{
    CVC_TRY(cli_describe_terms(session, holder, report));
    CVC_TRY(describe_access(session, holder, report));
    return describe_extensions(session, holder, report);
}
