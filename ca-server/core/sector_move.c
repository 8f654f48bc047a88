/* Moving a sector to another DV. Both files are a SEQUENCE of a UTF8String that names the format,
 * the revocation key of the CVCA, and the recipient's RSA key.
 *
 * A transport key goes on with an OCTET STRING: an octet for the ways of wrapping that its token
 * has, and perhaps one for the newest format of a wrapped sector that it reads.
 *
 * A wrapped sector goes on with the sector's public key and an OCTET STRING for its private key.
 * The format 2 has two more before that one: the ID of the CVCA's list as the sender has it, and
 * the time of that list's last change there, in seconds since 1970. */
#include "core/sector.h"

#include <string.h>

#include "core/clock.h"
#include "core/follow.h"
#include "core/key.h"
#include "core/list_id.h"
#include "core/proposal.h"
#include "db/list_state.h"
#include "support/text.h"
#include "support/tlv.h"

typedef enum {
    TRANSPORT_KEY,
    WRAPPED_1,
    WRAPPED_2,
} parcel_format;

static const char *const formats[] = {"cvpki sector transport key 1", "cvpki wrapped sector 1",
                                      "cvpki wrapped sector 2"};
static const char transport_purpose[] = "transport";

typedef struct {
    parcel_format format;
    cvc_bytes revocation_key;
    cvc_bytes recipient;
    cvc_bytes sector_key; /* only in a wrapped sector */
    cvc_bytes payload;
    cvc_bytes list_id, changed_at;
} parcel;

static cvc_result write_parcel(const parcel *p, cvc_buf *file)
{
    const size_t start = file->len;
    cvc_tlv_put(file, TAG_UTF8_STRING, cvc_bytes_of_text(formats[p->format]));
    cvc_buf_append(file, p->revocation_key);
    cvc_buf_append(file, p->recipient);
    cvc_buf_append(file, p->sector_key);
    if (p->format == WRAPPED_2) {
        cvc_tlv_put(file, TAG_OCTET_STRING, p->list_id);
        cvc_tlv_put(file, TAG_OCTET_STRING, p->changed_at);
    }
    cvc_tlv_put(file, TAG_OCTET_STRING, p->payload);
    cvc_tlv_wrap(file, start, TAG_SEQUENCE);
    return cvc_buf_check(file);
}

/* Reads a file of the formats from `oldest` to `newest`. */
static cvc_result read_parcel(parcel_format oldest, parcel_format newest, cvc_bytes file, parcel *p)
{
    cvc_bytes in;
    cvc_bytes name = {0};
    const bool named = cvc_tlv_only(file, TAG_SEQUENCE, "file", &in) == CVC_OK &&
                       cvc_tlv_value(&in, TAG_UTF8_STRING, "format", &name) == CVC_OK;
    for (p->format = oldest;
         p->format < newest && !cvc_bytes_equal(name, cvc_bytes_of_text(formats[p->format]));)
        p->format++;
    if (!named || !cvc_bytes_equal(name, cvc_bytes_of_text(formats[p->format])))
        return CVC_FAIL(CVC_E_MALFORMED, "this is not a file of the format \"%s\"",
                        formats[newest]);
    cvc_bytes *keys[] = {&p->revocation_key, &p->recipient, &p->sector_key};
    for (size_t i = 0; i < (p->format == TRANSPORT_KEY ? 2 : 3); i++) {
        cvc_tlv key;
        CVC_TRY(cvc_tlv_expect(&in, TAG_PUBLIC_KEY, "public key", &key));
        *keys[i] = key.encoded;
    }
    if (p->format == WRAPPED_2) {
        cvc_tlv id;
        CVC_TRY(cvc_tlv_expect(&in, TAG_OCTET_STRING, "list ID", &id));
        p->list_id = id.value;
        CVC_TRY(cvc_tlv_value(&in, TAG_OCTET_STRING, "time", &p->changed_at));
    }
    return cvc_tlv_only(in, TAG_OCTET_STRING, "wrapping", &p->payload);
}

static cvc_result check_same_cvca(const ca_list *list, const parcel *p)
{
    cvc_sector_key theirs;
    CVC_TRY(cvc_sector_key_parse(p->revocation_key, &theirs));
    if (!cvc_bytes_equal(theirs.public_value, list->key.public_value))
        return CVC_FAIL(CVC_E_POLICY,
                        "the other DV follows another revocation key than that of %s, and a sector "
                        "cannot move to another CVCA (2.7.5)",
                        list->row.cvca);
    return CVC_OK;
}

static cvc_result make_transport_key(ca_act *act, const char *cvca, cvc_buf *file)
{
    const ca_authority *dv = NULL;
    const ca_branch *branch = NULL;
    CA_LIST(list);
    CVC_TRY(ca_authority_load_dv(act->session, act->authority, &dv));
    CVC_TRY(ca_authority_branch(dv, cvca, &branch));
    CVC_TRY(ca_list_load(act->session, branch->row.cvca, 0, &list));
    CVC_TRY(db_commit(act->db));

    hsm_token *token = NULL;
    hsm_wrappings supported = 0;
    CVC_BUF(label);
    CVC_BUF(id);
    CVC_BUF(public_key);
    cvc_buf_printf(&label, "%s transport", dv->row.name);
    CVC_TRY(ca_token(act->session->ca, &token));
    CVC_TRY(hsm_transport_generate(token, cvc_buf_text(&label), &id, &public_key, &supported));
    db_service_key key = {
        0, dv->row.id, transport_purpose, cvc_buf_bytes(&id), cvc_buf_bytes(&public_key), {0}};
    const uint8_t abilities[] = {supported, WRAPPED_2};
    CVC_TRY(write_parcel(&(parcel){.format = TRANSPORT_KEY,
                                   .revocation_key = list.row.public_key,
                                   .recipient = key.public_key,
                                   .payload = {abilities, sizeof abilities}},
                         file));
    CVC_TRY(db_begin(act->db));
    return db_service_key_save(act->db, &key);
}

cvc_result ca_sector_transport_key(ca_session *session, const char *dv, const char *cvca,
                                   cvc_buf *file)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "sector.transport-key", dv, dv));
    return ca_act_end(&act, make_transport_key(&act, cvca, file));
}

/* Adds how new a list the sector's terminals may hold. */
static cvc_result write_wrapped(ca_act *act, const db_sector *sector,
                                const db_revocation_list *list, parcel p, cvc_buf *file)
{
    db_version latest;
    CVC_TRY(db_version_latest(act->db, list->id, &latest));
    const cvc_list_id own_id = ca_version_id(&latest);
    const cvc_list_id time =
        cvc_list_id_of_number(latest.made_at > sector->awaits ? latest.made_at : sector->awaits);
    if (!sector->awaits)
        p.list_id = list->token_id.len > 0 ? cvc_list_id_bytes(&own_id) : list->upstream_id;
    p.changed_at = cvc_list_id_bytes(&time);
    if (p.format == WRAPPED_1)
        ca_act_warn(act,
                    "the other DV runs an older cvpki, which does not check that its list of %s is "
                    "as new as the one here; have it brought up to date before terminals move",
                    list->cvca);
    if (list->kept > 0)
        ca_act_warn(act,
                    "cards that the list of %s has lost stay blocked here, and may not be at the "
                    "other DV; see `cvpki status`",
                    list->cvca);
    return write_parcel(&p, file);
}

static cvc_result export_sector(ca_act *act, cvc_bytes transport_key, cvc_bytes fingerprint,
                                cvc_buf *file)
{
    db_sector sector;
    CVC_TRY(ca_sector_find(act->session, act->subject, &sector));
    CVC_TRY(ca_act_at(act, sector.dv));
    if (!sector.list_id)
        return CVC_FAIL(CVC_E_INVALID,
                        "%s has no private key; the other DV makes the same sector from its seed",
                        sector.name);

    parcel p = {0};
    cvc_key recipient;
    cvc_digest digest;
    CA_LIST(list);
    CVC_TRY(read_parcel(TRANSPORT_KEY, TRANSPORT_KEY, transport_key, &p));
    CVC_TRY(cvc_hash_bytes(CVC_SHA256, transport_key, &digest));
    if (!cvc_bytes_equal(fingerprint, cvc_digest_bytes(&digest)))
        return CVC_FAIL(
            CVC_E_INVALID,
            "the transport key does not have this fingerprint; ask the recipient for both again");
    CVC_TRY(cvc_key_parse(p.recipient, &recipient));
    CVC_TRY(cvc_key_check(&recipient));
    if (cvc_key_is_ec(&recipient) || cvc_key_bits(&recipient) < 3072)
        return CVC_FAIL(CVC_E_POLICY, "a transport key is RSA of at least 3072 bits");
    CVC_TRY(ca_list_load(act->session, NULL, sector.list_id, &list));
    CVC_TRY(check_same_cvca(&list, &p));
    CVC_TRY(ca_need_second(act, "export the key of the sector %s for the transport key %s",
                           sector.name, cvc_hex_format(fingerprint).text));
    CVC_TRY(db_commit(act->db));

    CA_SECTOR_SECRET(key);
    CVC_BUF(wrapped);
    CVC_TRY(ca_sector_secret_open(act->session, &sector, &list, &key));
    if (key.secret.len > 0)
        key.token.id = (cvc_bytes){0};
    CVC_TRY(hsm_wrap(&key.token, hsm_secret_bytes(&key.secret), list.group, &recipient,
                     p.payload.data[0], &wrapped));
    const parcel out = {.format = p.payload.len > 1 && p.payload.data[1] >= WRAPPED_2 ? WRAPPED_2
                                                                                      : WRAPPED_1,
                        .revocation_key = list.row.public_key,
                        .recipient = p.recipient,
                        .sector_key = sector.public_key,
                        .payload = cvc_buf_bytes(&wrapped)};
    CVC_TRY(write_wrapped(act, &sector, &list.row, out, file));
    ca_act_note(act, "wrapped for the transport key %s", cvc_hex_format(fingerprint).text);
    return db_begin(act->db);
}

cvc_result ca_sector_export(ca_session *session, const char *name, cvc_bytes transport_key,
                            cvc_bytes fingerprint, cvc_buf *file)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "sector.export", NULL, name));
    return ca_act_end(&act, export_sector(&act, transport_key, fingerprint, file));
}

/* Sets the time that the sector has to await, unless the list here is as new as the sender's. */
static cvc_result compare_lists(ca_act *act, const parcel *p, ca_new_sector *sector)
{
    const db_revocation_list *list = &sector->list.row;
    db_list_states states;
    CVC_TRY(db_list_state_list(act->db, list->cvca, &states));
    if (states.count == 0 || !states.items->is_copy)
        return CVC_OK;
    if (p->format == WRAPPED_1 && !states.items->connected) {
        ca_act_warn(act,
                    "this file does not say how new the other DV's list of %s is; import that "
                    "CVCA's newest list before terminals move here, or they may lose revoked cards",
                    list->cvca);
        return CVC_OK;
    }
    const int64_t changed_at =
        p->format == WRAPPED_1 ? ca_now() : cvc_list_id_number(p->changed_at);
    if (changed_at <= 0 || list->checked_at > changed_at ||
        (p->list_id.len > 0 && cvc_bytes_equal(p->list_id, list->upstream_id)))
        return CVC_OK;
    sector->row.awaits = changed_at < ca_now() ? changed_at + 1 : ca_now();
    ca_act_warn(act,
                "the other DV may have a newer list of %s, so this sector is served only once that "
                "has been fetched or imported here",
                list->cvca);
    return CVC_OK;
}

static cvc_result import_sector(ca_act *act, const ca_sector_order *order, cvc_bytes file,
                                ca_new_sector *sector)
{
    parcel p = {0};
    cvc_sector_key public_key;
    CVC_TRY(read_parcel(WRAPPED_1, WRAPPED_2, file, &p));
    CVC_TRY(cvc_sector_key_parse(p.sector_key, &public_key));
    CVC_TRY(cvc_sector_key_check(&public_key));
    CVC_TRY(ca_new_sector_begin(act, order, sector));
    if (strcmp(sector->row.custody, CA_CUSTODY_NONE) == 0)
        return CVC_FAIL(
            CVC_E_USAGE,
            "an imported sector has a private key, in the custody of the token or the host");
    CVC_TRY(check_same_cvca(&sector->list, &p));

    db_service_keys keys;
    hsm_key transport = {.token = sector->key.token.token};
    CVC_TRY(db_service_key_list(act->db, sector->dv->row.id, transport_purpose, &keys));
    for (size_t i = 0; i < keys.count; i++) {
        if (cvc_bytes_equal(keys.items[i].public_key, p.recipient))
            transport.id = keys.items[i].token_id;
    }
    if (transport.id.len == 0)
        return CVC_FAIL(CVC_E_INVALID,
                        "this sector is wrapped for a transport key that %s does not have",
                        order->dv);

    const bool in_token = strcmp(sector->row.custody, CA_CUSTODY_TOKEN) == 0;
    CVC_TRY_ABOUT("the file is damaged, or the token cannot open it",
                  hsm_unwrap(&transport, p.payload, sector->list.group,
                             cvc_buf_text(&sector->label), in_token ? &sector->token_id : NULL,
                             &sector->key.secret));
    sector->key.token.id = cvc_buf_bytes(&sector->token_id);
    if (public_key.ec != sector->list.key.ec ||
        cvc_domain_difference(&public_key.domain, &sector->list.key.domain) ||
        ca_sector_secret_prove(&sector->key, &sector->list, p.sector_key) != CVC_OK)
        return CVC_FAIL(CVC_E_INVALID,
                        "the private key in this file does not belong to its public key");
    CVC_TRY(compare_lists(act, &p, sector));
    CVC_TRY(ca_new_sector_finish(act, sector, p.sector_key));
    return sector->row.awaits ? ca_follow_soon(act->session, sector->list.row.cvca) : CVC_OK;
}

cvc_result ca_sector_import(ca_session *session, const ca_sector_order *order, cvc_bytes file)
{
    ca_act act;
    __attribute__((cleanup(ca_new_sector_free))) ca_new_sector sector = {0};
    CVC_TRY(ca_act_begin(&act, session, "sector.import", order->dv, order->name));
    const cvc_result imported = import_sector(&act, order, file, &sector);
    return ca_act_end(&act,
                      ca_key_discard_on_failure(&act, cvc_buf_bytes(&sector.token_id), imported));
}
