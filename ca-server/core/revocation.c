#include "core/revocation.h"

#include <inttypes.h>
#include <string.h>

#include "core/clock.h"
#include "core/key.h"
#include "core/list_build.h"
#include "core/list_id.h"
#include "core/list_relay.h"
#include "core/list_signer.h"
#include "core/transform.h"
#include "db/list_state.h"
#include "hsm/agreement.h"
#include "support/text.h"

void ca_list_free(ca_list *list)
{
    cvc_group_free(&list->group);
}

cvc_result ca_list_load(ca_session *session, const char *cvca, int64_t id, ca_list *list)
{
    CVC_TRY(db_revocation_list_find(session->db, cvca, id, false, &list->row));
    if (!list->row.id)
        return CVC_FAIL(CVC_E_NOT_FOUND,
                        "there is no revocation list of %s here; `cvpki revocation init` makes "
                        "one, and `revocation follow` copies one from elsewhere",
                        cvca ? cvca : "that CVCA");
    CVC_TRY(cvc_sector_key_parse(list->row.public_key, &list->key));
    return cvc_group_of_key(&list->key, &list->group);
}

#define LAST_RECOVERY "Master, last recovery "
#define NO_RECOVERY "none"

cvc_result ca_list_describe(ca_session *session, const db_revocation_list *list,
                            const char **description)
{
    CVC_BUF(text);
    cvc_buf_printf(&text, LAST_RECOVERY "%s", list->recovery[0] ? list->recovery : NO_RECOVERY);
    return ca_keep_text(session, &text, description);
}

const char *ca_list_recovery_in(const char *description)
{
    if (strncmp(description, LAST_RECOVERY, strlen(LAST_RECOVERY)) != 0)
        return NULL;
    description += strlen(LAST_RECOVERY);
    return strcmp(description, NO_RECOVERY) == 0 ? "" : description;
}

/* The list keeps its ID where it can. A DV that compares IDs then refuses it while it lacks the
 * changes that were lost. */
static cvc_result recover_own(ca_session *session, db_revocation_list *list)
{
    db_version latest;
    db_version next;
    CVC_TRY(db_version_latest(session->db, list->id, &latest));
    CVC_TRY(ca_version_next(&latest, &next));
    if (ca_version_pass_lost(&next))
        CVC_TRY(db_version_insert(session->db, list->id, &next));
    const cvc_list_id id = ca_version_id(&next);
    CVC_BUF(name);
    cvc_hex_encode(cvc_list_id_bytes(&id), &name);
    CVC_TRY(ca_keep_text(session, &name, &list->recovery));
    return db_revocation_list_save(session->db, list);
}

/* The locks are taken in the order of ca_list_publish() and of a chunk's job. */
cvc_result ca_lists_recover(ca_session *session)
{
    db_list_states all;
    CVC_TRY(db_list_state_list(session->db, NULL, &all));
    db_revocation_list *lists = db_allocate(session->db, all.count * sizeof *lists);
    if (!lists)
        return CVC_OUT_OF_MEMORY();
    for (size_t i = 0; i < all.count; i++)
        CVC_TRY(db_revocation_list_find(session->db, all.items[i].cvca, 0, true, &lists[i]));
    CVC_TRY(db_sector_lock_all(session->db, 0));
    for (size_t i = 0; i < all.count; i++) {
        if (!all.items[i].is_copy)
            CVC_TRY(recover_own(session, &lists[i]));
        CVC_TRY(ca_list_tell_holders(session, &lists[i]));
    }
    return db_sectors_start_anew(session->db);
}

static cvc_result record_key(ca_act *act, cvc_group *group, cvc_hash hash, cvc_bytes made,
                             db_revocation_list *row)
{
    CVC_BUF(value);
    CVC_BUF(public_key);
    CVC_TRY(cvc_group_normalise(group, made, &value));
    CVC_TRY(cvc_group_write_key(group, hash, cvc_buf_bytes(&value), &public_key));
    row->public_key = cvc_buf_bytes(&public_key);
    CVC_TRY(db_begin(act->db));
    CVC_TRY(db_revocation_list_save(act->db, row));
    db_version first;
    CVC_TRY(ca_version_next(&(db_version){0}, &first));
    return db_version_insert(act->db, row->id, &first);
}

static cvc_result init(ca_act *act, const char *group_name, cvc_hash hash)
{
    const ca_authority *cvca = NULL;
    db_revocation_list row;
    CVC_TRY(ca_authority_load_cvca(act->session, act->authority, &cvca));
    if (cvca->type != CVC_TYPE_AT)
        return CVC_FAIL(
            CVC_E_POLICY,
            "Restricted Identification is for authentication terminals, and %s is a CVCA for %ss",
            cvca->row.name, cvc_type_title(cvca->type));
    CVC_TRY(db_revocation_list_find(act->db, cvca->row.name, 0, false, &row));
    if (row.id)
        return CVC_FAIL(CVC_E_EXISTS,
                        "%s has a revocation key already, which every sector is built on",
                        cvca->row.name);
    group_name = group_name ? group_name : ca_usual_group(&cvca->branches[0]);
    CVC_GROUP(group);
    CVC_TRY(cvc_group_named(group_name, &group));
    ca_act_note(act, "%s with %s", group_name, cvc_hash_name(hash));

    hsm_token *token = NULL;
    ca_list_signer signer;
    CVC_BUF(label);
    CVC_BUF(id);
    CVC_BUF(made);
    cvc_buf_printf(&label, "%s revocation", cvca->row.name);
    CVC_TRY(db_commit(act->db));
    CVC_TRY(ca_list_signer_load(act->session, cvca, &signer));
    CVC_TRY(ca_token(act->session->ca, &token));
    CVC_TRY(hsm_agreement_generate(token, group, cvc_buf_text(&label), false, &id, &made));
    row = (db_revocation_list){.cvca = cvca->row.name, .token_id = cvc_buf_bytes(&id)};
    return ca_key_discard_on_failure(act, row.token_id,
                                     record_key(act, group, hash, cvc_buf_bytes(&made), &row));
}

cvc_result ca_revocation_init(ca_session *session, const char *cvca, const char *group,
                              cvc_hash hash)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "revocation.init", cvca, cvca));
    return ca_act_end(&act, init(&act, group, hash));
}

void ca_staging_free(ca_staging *staging)
{
    cvc_buf_free(&staging->elements);
    cvc_buf_free(&staging->references);
    cvc_buf_free(&staging->reasons);
}

static void add_text(cvc_buf *texts, const char *text)
{
    cvc_text_escape(cvc_bytes_of_text(text), texts);
    cvc_buf_byte(texts, DB_STAGING_SEPARATOR);
}

cvc_result ca_staging_add(ca_staging *staging, cvc_bytes element, const char *reference,
                          const char *reason)
{
    enum {
        BATCH_BYTES = 1 << 18
    };
    CVC_TRY(cvc_group_normalise(staging->group, element, &staging->elements));
    add_text(&staging->references, reference);
    add_text(&staging->reasons, reason);
    staging->given++;
    return staging->elements.len + staging->references.len + staging->reasons.len < BATCH_BYTES
               ? CVC_OK
               : ca_staging_flush(staging);
}

cvc_result ca_staging_flush(ca_staging *staging)
{
    CVC_TRY(cvc_buf_check(&staging->references));
    CVC_TRY(cvc_buf_check(&staging->reasons));
    const db_staging_batch batch = {
        cvc_buf_bytes(&staging->elements), cvc_group_value_size(staging->group), staging->listed,
        cvc_buf_text(&staging->references), cvc_buf_text(&staging->reasons)};
    const cvc_result result = db_staging_add(staging->session->db, &batch);
    ca_staging_free(staging);
    return result;
}

cvc_result ca_list_tell_holders(ca_session *session, const db_revocation_list *list)
{
    db_authority cvca;
    db_sectors sectors;
    CVC_TRY(db_authority_find(session->db, list->cvca, &cvca));
    if (cvca.id)
        CVC_TRY(ca_list_changed(session, cvca.id));
    CVC_TRY(db_sector_list(session->db, &(db_sector){.list_id = list->id}, &sectors));
    for (size_t i = 0; i < sectors.count; i++) {
        if (i == 0 || sectors.items[i].dv_id != sectors.items[i - 1].dv_id)
            CVC_TRY(ca_list_changed(session, sectors.items[i].dv_id));
    }
    return CVC_OK;
}

cvc_result ca_list_publish(ca_act *act, const db_revocation_list *list, db_others others,
                           ca_list_change *change)
{
    db_version before;
    db_version next;
    db_staging_changes changes;
    CVC_TRY(ca_clock_check(act->session, ca_now()));
    CVC_TRY(db_version_latest(act->db, list->id, &before));
    CVC_TRY(ca_version_next(&before, &next));
    CVC_TRY(db_staging_apply(act->db, list, next.version, before.slots, others, &changes));
    change->added = changes.appended + changes.relisted;
    change->removed = changes.unlisted;
    change->version = before;
    if (change->added > 0 || change->removed > 0 || before.version == 0) {
        next.slots += changes.appended;
        next.entries += change->added - change->removed;
        change->version = next;
        CVC_TRY(db_version_insert(act->db, list->id, &next));

        /* A removal needs no computing, so it changes the lists of sectors at once. */
        CVC_TRY(ca_list_tell_holders(act->session, list));
        CVC_TRY(ca_list_queue(act->session, &(db_sector){.list_id = list->id}, before.slots,
                              next.slots));
    }
    ca_act_note(act, "%" PRId64 " added, %" PRId64 " removed, %" PRId64 " on the list",
                change->added, change->removed, change->version.entries);
    return CVC_OK;
}

static cvc_result change_list(ca_act *act, const ca_revocation_order *order, ca_list_change *change)
{
    const ca_authority *cvca = NULL;
    CA_LIST(list);
    CVC_TRY(ca_authority_load_cvca(act->session, order->cvca, &cvca));
    CVC_TRY(ca_list_load(act->session, order->cvca, 0, &list));
    CVC_TRY(ca_clock_check(act->session, ca_now()));
    CVC_TRY(db_commit(act->db));

    __attribute__((cleanup(ca_staging_free)))
    ca_staging staging = {.session = act->session, .group = list.group, .listed = order->revoke};
    db_staging_totals totals;
    CVC_TRY(db_staging_reset(act->db));
    CVC_TRY(order->supply(order->context, &staging));
    CVC_TRY(ca_staging_flush(&staging));
    CVC_TRY(db_staging_close(act->db, &totals));
    *change = (ca_list_change){.given = staging.given, .distinct = totals.elements};
    if (order->revoke) {
        CVC_TRY(ca_list_prove_key(act->session, &list));
        CVC_TRY(ca_transform_staged(act->session, &list, &order->progress, staging.given));
    }

    CVC_TRY(db_begin(act->db));
    CVC_TRY(db_revocation_list_find(act->db, NULL, list.row.id, true, &list.row));
    ca_act_note(act, "%s", order->source);
    return ca_list_publish(act, &list.row, DB_OTHERS_STAY, change);
}

cvc_result ca_revocation_change(ca_session *session, const ca_revocation_order *order,
                                ca_list_change *change)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, order->revoke ? "revocation.add" : "revocation.remove",
                         order->cvca, order->cvca));
    return ca_act_end(&act, change_list(&act, order, change));
}
