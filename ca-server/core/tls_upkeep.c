#include "core/tls_upkeep.h"

#include <string.h>

#include "core/clock.h"
#include "core/pin.h"
#include "core/proposal.h"
#include "db/tls.h"

static cvc_date_string day_of(int64_t time)
{
    return cvc_date_format(cvc_date_from_time(time));
}

/* Nodes may share their files, so these are read under the lock by whoever will write them. */
static cvc_result lock_and_load(ca_act *act, db_tls_ca *state, ca_tls_cas *cas)
{
    CVC_TRY(db_tls_ca_find(act->db, true, state));
    return ca_tls_cas_load(ca_settings(act->session->ca), cas);
}

/* Files that cannot be used hold nothing that a peer could be shown. */
static cvc_result keep_for_peers(ca_act *act)
{
    const config *settings = ca_settings(act->session->ca);
    CA_TLS_FILES(server);
    CA_TLS_CAS(cas);
    CVC_TRY(ca_tls_cas_load(settings, &cas));
    const bool usable =
        ca_tls_files_load(settings->tls.certificate, settings->tls.key, &server) == CVC_OK &&
        ca_tls_issuer_of(&cas, server.id.cert);
    return usable ? ca_pin_keep(act, &server) : CVC_OK;
}

static cvc_result issue(ca_act *act, const ca_tls_cas *cas, const ca_tls_server_order *order)
{
    const config *settings = ca_settings(act->session->ca);
    ca_tls_summary server;
    const cvc_result issued = ca_tls_issue_server(settings, cas, order);
    if (issued == CVC_E_ISSUER_EXPIRED)
        return CVC_FAIL(issued, "%s; `cvpki tls rollover` makes the next", cvc_reason());
    CVC_TRY(issued);
    CVC_TRY(ca_tls_check_server(settings, &server));
    ca_act_note(act, "certificate %s", server.fingerprint.text);
    return CVC_OK;
}

static cvc_result renew(ca_act *act, const ca_tls_server_order *order, ca_tls_summary *server)
{
    db_tls_ca state;
    CA_TLS_CAS(cas);
    CVC_TRY(keep_for_peers(act));
    CVC_TRY(lock_and_load(act, &state, &cas));
    CVC_TRY(issue(act, &cas, order));
    return ca_tls_check_server(ca_settings(act->session->ca), server);
}

cvc_result ca_renew_server(ca_session *session, const char *const *hosts, size_t count,
                           ca_tls_summary *server)
{
    const ca_tls_server_order order = {.hosts = hosts, .host_count = count};
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "tls.renew", "", ""));
    return ca_act_end(&act, renew(&act, &order, server));
}

/* Files that cannot be read or do not fit may be half way through an operator's change. They are
 * left alone, and the survey reports them. */
static bool is_due(const config *settings)
{
    CA_TLS_FILES(server);
    CA_TLS_CAS(cas);
    bool due = false;
    return ca_tls_files_load(settings->tls.certificate, settings->tls.key, &server) == CVC_OK &&
           ca_tls_cas_load(settings, &cas) == CVC_OK &&
           ca_tls_server_is_due(&cas, &server, &due) == CVC_OK && due;
}

static cvc_result renew_due(ca_act *act)
{
    db_tls_ca state;
    CA_TLS_CAS(cas);
    CVC_TRY(keep_for_peers(act));
    CVC_TRY(lock_and_load(act, &state, &cas));
    if (is_due(ca_settings(act->session->ca)))
        return issue(act, &cas, &(ca_tls_server_order){.keep_key = true});
    ca_act_note(act, "another process has renewed it");
    return CVC_OK;
}

cvc_result ca_renew_server_if_due(ca_session *session)
{
    if (!is_due(ca_settings(session->ca)))
        return CVC_OK;
    CVC_TRY(ca_clock_check(session, ca_now()));
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "tls.renew", "", ""));
    return ca_act_end(&act, renew_due(&act));
}

static cvc_result roll_over(ca_act *act, bool again, ca_tls_succession *result)
{
    const config *settings = ca_settings(act->session->ca);
    db_tls_ca state;
    CA_TLS_CAS(cas);
    CVC_TRY(lock_and_load(act, &state, &cas));
    result->old_ends = ca_x509_end(ca_tls_newest_ca(&cas)->cert);
    if (ca_tls_old_ca(&cas) && !ca_x509_ends_within(result->old_ends, CA_TLS_ROLLOVER_DAYS))
        return CVC_FAIL(CVC_E_EXISTS,
                        "%s holds the next CA already, and the old one is valid until %s; `cvpki "
                        "tls retire-ca` gives the old one up now",
                        settings->tls.ca_certificate,
                        day_of(ca_x509_end(ca_tls_old_ca(&cas)->cert)).text);
    if (state.ends > result->old_ends && !again)
        return CVC_FAIL(CVC_E_EXISTS,
                        "another node has made the next CA; copy %s and %s from that node, or give "
                        "--again if its files are lost",
                        settings->tls.ca_certificate, settings->tls.ca_key);
    CVC_TRY(ca_tls_add_ca(settings, &cas, &result->ends));
    ca_act_note(act, "the next TLS CA is valid until %s", day_of(result->ends).text);
    return db_tls_ca_save(act->db, &(db_tls_ca){result->ends, false});
}

cvc_result ca_tls_rollover(ca_session *session, bool again, ca_tls_succession *result)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "tls.rollover", "", ""));
    CVC_TRY(ca_act_end(&act, roll_over(&act, again, result)));
    if (ca_renew_server_if_due(session) != CVC_OK)
        ca_warn(session, "the server's TLS certificate is not renewed yet: %s", cvc_reason());
    return CVC_OK;
}

static cvc_result export_ca(ca_act *act, cvc_buf *pem)
{
    const char *path = ca_settings(act->session->ca)->tls.ca_certificate;
    db_tls_ca state;
    CA_TLS_CAS(cas);
    CVC_BUF(series);
    CVC_TRY(lock_and_load(act, &state, &cas));
    CVC_TRY(ca_tls_read_certificates(path, &series));
    CVC_TRY(cvc_pem_write("CERTIFICATE", cvc_buf_bytes(&series), pem));
    state.exported = state.exported || state.ends <= ca_x509_end(ca_tls_newest_ca(&cas)->cert);
    return db_tls_ca_save(act->db, &state);
}

cvc_result ca_tls_export_ca(ca_session *session, cvc_buf *pem)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "tls.export-ca", "", ""));
    return ca_act_end(&act, export_ca(&act, pem));
}

static cvc_result check_has_next(const ca_tls_cas *cas)
{
    return cas->count > 1 ? CVC_OK
                          : CVC_FAIL(CVC_E_NOT_FOUND,
                                     "there is only one TLS CA; `cvpki tls rollover` makes the "
                                     "next, which clients need before this one is given up");
}

/* Credentials from the newest CA came with that CA. Of any other client, nobody here knows. */
static cvc_result list_stopped(ca_session *session, const ca_tls_cas *cas, cvc_buf *stopped)
{
    static const char *const nouns[] = {
        [DB_TLS_READERS] = "reader", [DB_TLS_OPERATORS] = "operator", [DB_TLS_HOLDERS] = "holder"};
    for (size_t whose = 0; whose < CVC_COUNT(nouns); whose++) {
        db_tls_clients all;
        const db_tls_client *named = NULL;
        CVC_TRY(db_tls_client_list(session->db, (db_tls_clientele)whose, &all));
        for (const db_tls_client *one = all.items; one < all.items + all.count; one++) {
            CVC_OWNED(X509) cert = NULL;
            CVC_TRY_ABOUT(one->name, cvc_x509_parse(one->certificate, &cert));
            if (ca_tls_issuer_of(cas, cert) == ca_tls_newest_ca(cas) ||
                (named && strcmp(named->name, one->name) == 0 &&
                 strcmp(named->authority, one->authority) == 0))
                continue;
            named = one;
            cvc_buf_printf(stopped, "%sthe %s %s%s%s", stopped->len > 0 ? "\n" : "", nouns[whose],
                           one->name, one->authority[0] ? " at " : "", one->authority);
        }
    }
    return cvc_buf_check(stopped);
}

static cvc_result foresee(ca_session *session, cvc_buf *stopped)
{
    const config *settings = ca_settings(session->ca);
    CA_TLS_CAS(cas);
    CA_TLS_FILES(server);
    CVC_TRY(ca_tls_cas_load(settings, &cas));
    CVC_TRY(check_has_next(&cas));
    CVC_TRY(ca_tls_files_load(settings->tls.certificate, settings->tls.key, &server));
    return ca_tls_issuer_of(&cas, server.id.cert) ? list_stopped(session, &cas, stopped) : CVC_OK;
}

static cvc_result retire(ca_act *act, cvc_buf *stopped)
{
    const config *settings = ca_settings(act->session->ca);
    db_tls_ca state;
    CA_TLS_CAS(cas);
    CA_TLS_FILES(server);
    CVC_TRY(foresee(act->session, stopped));
    CVC_TRY(ca_need_second(act, "destroy the key of the old TLS CA, after which every client that "
                                "lacks the new CA refuses the server"));
    CVC_TRY(keep_for_peers(act));
    CVC_TRY(lock_and_load(act, &state, &cas));
    CVC_TRY(check_has_next(&cas));
    CVC_TRY(ca_tls_files_load(settings->tls.certificate, settings->tls.key, &server));
    if (ca_tls_issuer_of(&cas, server.id.cert))
        CVC_TRY(issue(act, &cas, &(ca_tls_server_order){.issuer = ca_tls_newest_ca(&cas)}));
    return ca_tls_drop_old_cas(settings, &cas);
}

cvc_result ca_tls_retire_ca(ca_session *session, bool dry_run, cvc_buf *stopped)
{
    if (dry_run) {
        CVC_TRY(ca_allow(session, "tls.retire-ca", ""));
        return foresee(session, stopped);
    }
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "tls.retire-ca", "", ""));
    return ca_act_end(&act, retire(&act, stopped));
}
