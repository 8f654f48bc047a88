#include "core/list_relay.h"

#include <inttypes.h>
#include <string.h>

#include "db/list_reader.h"
#include "support/text.h"

/* `whole` is false if the holder has only been told where to download the list. */
static cvc_result note_given(ca_session *session, const ca_view *view, const char *address,
                             bool whole)
{
    if (whole)
        CVC_TRY(ca_view_delivered(session, view));
    if (!view->holder)
        return CVC_OK;
    const db_list_reader reader = {.holder_id = view->holder->id,
                                   .address = address,
                                   .given = whole ? cvc_list_id_bytes(&view->id) : (cvc_bytes){0}};
    return db_list_reader_save(session->db, &reader);
}

static cvc_result make_answer(ca_session *session, ca_view *view, const ca_list_question *question,
                              ca_list_answer *answer)
{
    const bool old = question->callback.dialect == CA_DIALECT_11;
    view->format = old ? 1 : view->format;
    cvc_buf_printf(&answer->url, "%s/ri?list%s%s", question->address,
                   old || question->sector_id.len > 0 ? "=" : "",
                   old ? CA_LIST_QUERY_V1 : cvc_hex_format(question->sector_id).text);
    CVC_TRY(cvc_buf_check(&answer->url));
    answer->kind = CA_ANSWER_COMPLETE;
    answer->wanted_delta = question->base.len > 0;
    return answer->wanted_delta ? ca_view_answer(session, view, question->base, answer) : CVC_OK;
}

static cvc_result defer(ca_session *session, const db_holder *holder,
                        const ca_list_question *question, bool *deferred)
{
    const cvc_hex_string sector = cvc_hex_format(question->sector_id);
    const db_letter letter = {
        .kind = CA_LETTER_BLOCK_LIST, .detail = sector.text, .payload = question->base};
    CVC_TRY(db_begin(session->db));
    CVC_TRY(db_list_reader_save(
        session->db, &(db_list_reader){.holder_id = holder->id, .address = question->address}));
    CVC_TRY(ca_outbox_defer(session, holder, &question->callback, "ri", letter, deferred));
    return db_commit(session->db);
}

cvc_result ca_list_ask(ca_session *session, const char *authority, const ca_list_question *question,
                       ca_list_answer *answer)
{
    ca_view view;
    bool deferred = false;
    CVC_TRY(ca_view_for_caller(session, authority, question->sector_id, &view));
    if (view.holder && question->callback.message_id)
        CVC_TRY(defer(session, view.holder, question, &deferred));
    if (deferred) {
        answer->kind = CA_ANSWER_DEFERRED;
        return CVC_OK;
    }
    CVC_TRY(make_answer(session, &view, question, answer));
    return note_given(session, &view, question->address, answer->kind != CA_ANSWER_COMPLETE);
}

cvc_result ca_list_download(ca_session *session, const char *authority, cvc_bytes sector_id,
                            bool version_1, cvc_spool *spool)
{
    ca_view view;
    CVC_TRY(ca_view_for_caller(session, authority, sector_id, &view));
    view.format = version_1 ? 1 : view.format;
    CVC_TRY(ca_view_write(session, &view, CVC_LIST_COMPLETE, NULL, spool));
    return note_given(session, &view, NULL, true);
}

cvc_result ca_list_changed(ca_session *session, int64_t authority_id)
{
    db_holders holders;
    CVC_TRY(db_holders_with_callback(session->db, authority_id, &holders));
    return holders.count > 0 ? db_job_schedule(session->db, CA_JOB_ANNOUNCE, authority_id, 0, 0, 0)
                             : CVC_OK;
}

static cvc_result announce_to(ca_session *session, const db_holder *holder)
{
    ca_view view;
    db_list_reader reader;
    const cvc_result viewed =
        ca_view_for_holder(session, holder->issuer, holder->name, (cvc_bytes){0}, &view);
    if (viewed == CVC_E_SECTOR_UNKNOWN || viewed == CVC_E_NOT_READY)
        return CVC_OK;
    CVC_TRY(viewed);
    const db_list_reader told = {.holder_id = holder->id, .announced = cvc_list_id_bytes(&view.id)};
    CVC_TRY(db_list_reader_find(session->db, holder->id, &reader));
    if (cvc_bytes_equal(reader.announced, told.announced) ||
        cvc_bytes_equal(reader.given, told.announced))
        return CVC_OK;
    CVC_TRY(db_begin(session->db));
    CVC_TRY(db_list_reader_save(session->db, &told));
    CVC_TRY(ca_outbox_add(session,
                          (db_letter){.kind = CA_LETTER_BLOCK_LIST, .to.holder_id = holder->id}));
    return db_commit(session->db);
}

cvc_result ca_list_announce(ca_session *session, const db_job *job)
{
    db_holders holders;
    CVC_TRY(db_holders_with_callback(session->db, job->subject, &holders));
    for (size_t i = 0; i < holders.count; i++) {
        const void *mark = db_mark(session->db);
        CVC_TRY(announce_to(session, &holders.items[i]));
        db_forget(session->db, mark);
    }
    return CVC_OK;
}

/* For a holder that has never asked, and so has not shown how it reaches us. */
static void configured_address(const ca_session *session, const char *authority, cvc_buf *url)
{
    const config *settings = ca_settings(session->ca);
    const bool brackets = strchr(settings->server.address, ':');
    cvc_buf_printf(url, "https://%s%s%s:%" PRId64 "/", brackets ? "[" : "",
                   settings->server.address, brackets ? "]" : "", settings->server.port);
    for (const uint8_t *c = (const uint8_t *)authority; *c; c++)
        cvc_buf_printf(url, *c >= 'A' && *c <= 'Z' ? "%c" : "%%%02X", *c);
}

cvc_result ca_list_send(ca_session *session, const ca_peer *peer, const db_letter *letter)
{
    CVC_BUF(sector_id);
    CVC_BUF(address);
    CA_LIST_ANSWER(answer);
    ca_view view;
    db_list_reader reader;
    CVC_TRY(cvc_hex_decode(cvc_bytes_of_text(letter->detail), &sector_id));
    CVC_TRY(db_list_reader_find(session->db, letter->to.holder_id, &reader));
    configured_address(session, letter->authority, &address);
    const ca_list_question question = {
        .callback.dialect = peer->dialect,
        .sector_id = cvc_buf_bytes(&sector_id),
        .base = letter->to.message_id ? letter->payload : reader.given,
        .address = reader.address ? reader.address : cvc_buf_text(&address),
    };
    const cvc_result viewed =
        ca_view_for_holder(session, letter->authority, letter->name, question.sector_id, &view);

    /* A sector that was taken away does not come back by waiting. */
    if (viewed == CVC_E_SECTOR_UNKNOWN)
        return CVC_E_PEER_REFUSED;
    CVC_TRY(viewed);
    CVC_TRY(make_answer(session, &view, &question, &answer));
    if (!letter->to.message_id && answer.kind == CA_ANSWER_CURRENT)
        return CVC_OK;
    answer.wanted_delta = answer.wanted_delta && letter->to.message_id;
    CVC_TRY(ca_transport_of(session)->send_list(peer, letter, &answer));
    return note_given(session, &view, NULL, answer.kind != CA_ANSWER_COMPLETE);
}
