#include "core/connection.h"

#include <string.h>

#include <cvc/input.h>

#include "core/authority.h"
#include "core/clock.h"
#include "core/renewal.h"
#include "core/tls.h"
#include "db/job.h"

static bool matches(const db_route *route, const ca_connection_change *change)
{
    const char *above = route->is_callback ? change->issuer : change->cvca;
    if (route->is_callback ? change->cvca : change->issuer)
        return false;
    return strcmp(change->name, route->is_callback ? route->other : route->authority) == 0 &&
           (!above || strcmp(above, route->is_callback ? route->authority : route->other) == 0);
}

static cvc_result find(ca_session *session, const ca_connection_change *change, db_route *found)
{
    db_routes all;
    size_t count = 0;
    CVC_TRY(db_route_list(session->db, &all));
    for (const db_route *route = all.items; route < all.items + all.count; route++) {
        if (matches(route, change) && count++ == 0)
            *found = *route;
    }
    if (count > 1)
        return CVC_FAIL(CVC_E_USAGE,
                        "%s has several connections; choose the one to its issuer with --parent, "
                        "or the callbacks to a holder with --issuer",
                        change->name);
    return count == 1 ? CVC_OK
                      : CVC_FAIL(CVC_E_NOT_FOUND,
                                 "%s has no such connection; `cvpki dv connect`, `cvpki terminal "
                                 "connect` and `cvpki holder callback` make one",
                                 change->name);
}

static bool contains(cvc_bytes series, cvc_bytes wanted)
{
    for (cvc_bytes der; cvc_input_next(&series, &der);) {
        if (cvc_bytes_equal(der, wanted))
            return true;
    }
    return false;
}

/* Takes the certificates that have not expired and are not there yet. */
static cvc_result take_valid(cvc_bytes series, cvc_buf *merged)
{
    for (cvc_bytes der; cvc_input_next(&series, &der);) {
        ca_tls_summary summary;
        CVC_TRY(ca_tls_summarise(der, &summary));
        if (summary.until >= ca_now() && !contains(cvc_buf_bytes(merged), der))
            cvc_buf_append(merged, der);
    }
    return cvc_buf_check(merged);
}

static cvc_result add_trusted(ca_act *act, const char *what, cvc_bytes given, cvc_bytes *trusted)
{
    CVC_BUF(merged);
    if (given.len == 0)
        return CVC_OK;
    CVC_TRY(take_valid(given, &merged));
    if (merged.len == 0)
        return CVC_FAIL(CVC_E_EXPIRED, "the %s certificate that was given has expired", what);
    for (cvc_bytes rest = cvc_buf_bytes(&merged), der; cvc_input_next(&rest, &der);) {
        ca_tls_summary summary;
        CVC_TRY(ca_tls_summarise(der, &summary));
        if (!contains(*trusted, der))
            ca_act_note(act, "%s %s added", what, summary.fingerprint.text);
    }
    CVC_TRY(take_valid(*trusted, &merged));
    return ca_keep(act->session, &merged, trusted);
}

static cvc_result choose_shown(ca_act *act, const ca_connection_change *change, db_peer *peer)
{
    ca_tls_summary summary;
    if (change->show_server) {
        peer->certificate = peer->token_id = peer->sealed_key = (cvc_bytes){0};
        peer->shows_from = DB_PEER_PRESENT;
        ca_act_note(act, "it is shown the server's certificate");
    } else if (change->certificate.len > 0) {
        CVC_TRY(ca_peer_seal(act->session, change->certificate, change->key, peer));
        CVC_TRY(ca_tls_summarise(change->certificate, &summary));
        ca_act_note(act, "it is shown %s", summary.fingerprint.text);
    }
    return CVC_OK;
}

/* A renewal that has been failing for want of this need not wait for its next turn. */
static cvc_result try_soon(ca_act *act, const db_route *route)
{
    const ca_authority *ours = NULL;
    const ca_branch *branch = NULL;
    CVC_TRY(ca_authority_load(act->session, route->authority, &ours));
    CVC_TRY(ca_authority_branch(ours, route->other, &branch));
    return db_job_schedule(act->db, CA_JOB_RENEW, branch->row.id, 0, 0, 0);
}

static cvc_result update(ca_act *act, const db_route *route, const ca_connection_change *change)
{
    db_peer peer = route->peer;
    if (route->is_callback && change->callers.len > 0)
        return CVC_FAIL(CVC_E_USAGE, "a holder is known by the certificates that are bound to it; "
                                     "`cvpki holder update --tls-cert` adds one");
    CVC_TRY(add_trusted(act, "CA", change->ca, &peer.ca));
    CVC_TRY(add_trusted(act, "caller", change->callers, &peer.callers));
    CVC_TRY(choose_shown(act, change, &peer));
    CVC_TRY(db_peer_save_tls(act->db, &peer));
    return route->is_callback ? CVC_OK : try_soon(act, route);
}

cvc_result ca_connection_update(ca_session *session, const ca_connection_change *change,
                                const char **url)
{
    db_route route = {0};
    ca_act act;
    CVC_TRY(find(session, change, &route));
    *url = route.peer.url;
    CVC_TRY(ca_act_begin(&act, session, route.is_callback ? "holder.callback" : "dv.connect",
                         route.authority, route.other));
    return ca_act_end(&act, update(&act, &route, change));
}
