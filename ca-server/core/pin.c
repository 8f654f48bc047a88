#include "core/pin.h"

#include "core/clock.h"
#include "core/peer.h"
#include "db/tls.h"

CVC_DEFINE_OWNED(PKCS8_PRIV_KEY_INFO, PKCS8_PRIV_KEY_INFO_free)

static cvc_result is_shown(ca_act *act, bool *shown)
{
    db_routes routes;
    CVC_TRY(db_route_list(act->db, &routes));
    for (size_t i = 0; i < routes.count; i++)
        *shown = *shown || routes.items[i].peer.certificate.len == 0;
    return CVC_OK;
}

static cvc_result seal(ca_session *session, const EVP_PKEY *key, db_tls_former *former)
{
    CVC_OWNED(PKCS8_PRIV_KEY_INFO) info = EVP_PKEY2PKCS8(key);
    uint8_t *der = NULL;
    const int len = info ? i2d_PKCS8_PRIV_KEY_INFO(info, &der) : 0;
    if (len <= 0)
        return CVC_OUT_OF_MEMORY();
    const cvc_result sealed = ca_peer_seal_key(session, (cvc_bytes){der, (size_t)len},
                                               &former->token_id, &former->sealed_key);
    OPENSSL_clear_free(der, (size_t)len);
    return sealed;
}

cvc_result ca_pin_keep(ca_act *act, const ca_tls_files *server)
{
    db_tls_former former = {.certificate = cvc_buf_bytes(&server->chain)};
    db_tls_formers kept;
    ca_tls_summary summary;
    bool needed = false;
    CVC_TRY(ca_tls_summarise_chain(former.certificate, &summary));
    former.ends = summary.until;
    if (summary.from <= ca_now() && ca_now() < summary.until)
        CVC_TRY(is_shown(act, &needed));
    CVC_TRY(db_tls_former_list(act->db, 0, ca_now(), &kept));
    for (size_t i = 0; i < kept.count; i++)
        needed = needed && !cvc_bytes_equal(kept.items[i].certificate, former.certificate);
    if (!needed)
        return CVC_OK;

    CVC_TRY(db_commit(act->db));
    CVC_TRY(seal(act->session, server->id.key, &former));
    CVC_TRY(db_tls_former_add(act->db, &former, ca_now()));
    ca_act_warn(act,
                "a peer that is connected without --credentials may know this server by the "
                "certificate %s, so it is shown that one until %s, unless it refuses it",
                summary.fingerprint.text, cvc_date_format(cvc_date_from_time(summary.until)).text);
    return db_begin(act->db);
}

/* One message, which can be sent again under another certificate. */
typedef struct {
    const ca_question *question;
    ca_answer *answer;
    const ca_delivery *delivery;
    const db_letter *letter;
    const ca_list_answer *list;
    cvc_passive_kind kind;
    cvc_bytes encoded;
} message;

static cvc_result send_once(const ca_peer *peer, const message *m)
{
    const struct ca_transport *wire = ca_hooks_of(peer->session)->transport;
    return m->question   ? wire->ask(peer, m->question, m->answer)
           : m->delivery ? wire->deliver(peer, m->delivery)
           : m->list     ? wire->send_list(peer, m->letter, m->list)
                         : wire->send_passive(peer, m->letter, m->kind, m->encoded);
}

/* The dialect 1.1 has no code for a caller without the right, and other software refuses one in the
 * handshake. Both look like a fault of the network. */
static bool may_be_unknown(cvc_result outcome)
{
    return outcome == CVC_E_PEER_REFUSED || outcome == CVC_E_NETWORK;
}

/* A peer that refuses a replaced certificate may have been given a later one. If it takes that, it
 * is shown no earlier one again. */
static cvc_result send_message(const ca_peer *peer, const message *m)
{
    const ca_failure first = ca_failure_save(send_once(peer, m));
    db_peer row = peer->row;
    for (int64_t refused = peer->former_id; refused && may_be_unknown(first.outcome);) {
        CA_PEER(again);
        row.shows_from = refused + 1;
        CVC_TRY(ca_peer_open_row(peer->session, &row, &again));
        again.dialect = peer->dialect;
        if (m->answer)
            ca_answer_free(m->answer);
        if (send_once(&again, m) == CVC_OK)
            return db_peer_show_from(peer->session->db, row.id, row.shows_from);
        refused = again.former_id;
    }
    return ca_failure_restore(&first);
}

static cvc_result ask(const ca_peer *peer, const ca_question *question, ca_answer *answer)
{
    return send_message(peer, &(message){.question = question, .answer = answer});
}

static cvc_result deliver(const ca_peer *peer, const ca_delivery *delivery)
{
    return send_message(peer, &(message){.delivery = delivery});
}

static cvc_result send_list(const ca_peer *peer, const db_letter *letter,
                            const ca_list_answer *list)
{
    return send_message(peer, &(message){.letter = letter, .list = list});
}

static cvc_result send_passive(const ca_peer *peer, const db_letter *letter, cvc_passive_kind kind,
                               cvc_bytes encoded)
{
    return send_message(peer, &(message){.letter = letter, .kind = kind, .encoded = encoded});
}

const struct ca_transport *ca_transport_of(const ca_session *session)
{
    static _Thread_local struct ca_transport transport;
    transport = *ca_hooks_of(session)->transport;
    transport.ask = ask;
    transport.deliver = deliver;
    transport.send_list = send_list;
    transport.send_passive = send_passive;
    return &transport;
}
