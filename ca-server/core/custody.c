#include "core/custody.h"

void ca_sector_secret_free(ca_sector_secret *key)
{
    hsm_secret_free(&key->secret);
}

static cvc_result multiply(const ca_sector_secret *key, cvc_group *group, cvc_bytes element,
                           cvc_buf *value)
{
    CVC_BUF(base);
    CVC_BUF(agreement);
    CVC_TRY(cvc_group_normalise(group, element, &base));
    CVC_TRY(key->secret.len > 0 ? cvc_group_agree(group, hsm_secret_bytes(&key->secret),
                                                  cvc_buf_bytes(&base), &agreement)
                                : hsm_agree(&key->token, group, cvc_buf_bytes(&base), &agreement));
    if (cvc_group_lift(group, cvc_buf_bytes(&agreement), value) != CVC_OK)
        return CVC_FAIL(CVC_E_TOKEN, "key agreement gave a wrong answer: %s", cvc_reason());
    return CVC_OK;
}

static cvc_result refuse_key(void)
{
    return CVC_FAIL(CVC_E_TOKEN, "the private key does not belong to the sector's public key");
}

static cvc_result prove(const ca_sector_secret *key, cvc_group *group, cvc_bytes base,
                        cvc_bytes product)
{
    CVC_BUF(expected);
    CVC_BUF(answer);
    CVC_TRY(cvc_group_normalise(group, product, &expected));
    CVC_TRY(multiply(key, group, base, &answer));
    if (!cvc_bytes_equal(cvc_buf_bytes(&answer), cvc_buf_bytes(&expected)))
        return refuse_key();
    return CVC_OK;
}

cvc_result ca_sector_secret_public(const ca_sector_secret *key, const ca_list *list, cvc_buf *value)
{
    return multiply(key, list->group, list->key.public_value, value);
}

cvc_result ca_sector_secret_prove(const ca_sector_secret *key, const ca_list *list,
                                  cvc_bytes public_key)
{
    cvc_sector_key parsed;
    CVC_TRY(cvc_sector_key_parse(public_key, &parsed));
    return prove(key, list->group, list->key.public_value, parsed.public_value);
}

cvc_result ca_list_prove_key(ca_session *session, const ca_list *list)
{
    ca_sector_secret key = {.token.id = list->row.token_id};
    CVC_TRY(ca_token(session->ca, &key.token.token));
    return prove(&key, list->group, list->key.domain.generator, list->key.public_value);
}

static cvc_result load_secret(ca_session *session, const db_sector *sector, ca_sector_secret *key)
{
    key->token.id = sector->token_id;
    CVC_TRY(ca_token(session->ca, &key->token.token));
    if (sector->sealed_key.len > 0)
        CVC_TRY_ABOUT(sector->name, hsm_unseal(&key->token, sector->sealed_key, &key->secret));
    return CVC_OK;
}

cvc_result ca_sector_secret_open(ca_session *session, const db_sector *sector, const ca_list *list,
                                 ca_sector_secret *key)
{
    CVC_TRY(load_secret(session, sector, key));
    CVC_TRY_ABOUT(sector->name, ca_sector_secret_prove(key, list, sector->public_key));
    return CVC_OK;
}

cvc_result ca_sector_work_open(ca_session *session, const db_sector *sector, ca_sector_work *work)
{
    CVC_TRY(cvc_sector_key_parse(sector->public_key, &work->public_key));
    return load_secret(session, sector, &work->key);
}

void ca_sector_work_free(ca_sector_work *work)
{
    ca_sector_secret_free(&work->key);
    cvc_buf_free(&work->identifiers);
}

static cvc_result identify(ca_sector_work *const *works, size_t count, cvc_group *group,
                           cvc_bytes values)
{
    CVC_BUF(room);
    if (works[0]->key.secret.len == 0) {
        CVC_TRY(hsm_agree(&works[0]->key.token, group, values, &room));
        return cvc_group_identify(group, works[0]->public_key.hash, cvc_buf_bytes(&room),
                                  &works[0]->identifiers);
    }
    cvc_batch_sector *sectors = (void *)cvc_buf_extend(&room, count * sizeof *sectors);
    CVC_TRY(cvc_buf_check(&room));
    for (size_t i = 0; i < count; i++)
        sectors[i] = (cvc_batch_sector){hsm_secret_bytes(&works[i]->key.secret),
                                        works[i]->public_key.hash, &works[i]->identifiers};
    return cvc_group_batch(group, sectors, count, values);
}

/* The last identifier is that of the revocation key R, and so has to be the hash of S = s·R. */
static cvc_result take_known_answer(ca_sector_work *work, cvc_group *group)
{
    CVC_BUF(value);
    CVC_BUF(known);
    CVC_TRY(cvc_group_normalise(group, work->public_key.public_value, &value));
    const cvc_bytes agreement = {value.data + cvc_group_is_ec(group),
                                 cvc_group_agreement_size(group)};
    CVC_TRY(cvc_group_identify(group, work->public_key.hash, agreement, &known));
    const size_t end = work->identifiers.len - known.len;
    work->proven = cvc_bytes_equal(cvc_bytes_from(cvc_buf_bytes(&work->identifiers), end),
                                   cvc_buf_bytes(&known));
    cvc_buf_truncate(&work->identifiers, end);
    return CVC_OK;
}

cvc_result ca_sector_identify(ca_sector_work *const *works, size_t count, const ca_list *list,
                              cvc_bytes values)
{
    CVC_BUF(with_known);
    cvc_buf_append(&with_known, values);
    CVC_TRY(cvc_group_normalise(list->group, list->key.public_value, &with_known));
    CVC_TRY(identify(works, count, list->group, cvc_buf_bytes(&with_known)));
    for (size_t i = 0; i < count; i++)
        CVC_TRY(take_known_answer(works[i], list->group));
    return works[0]->proven ? CVC_OK : refuse_key();
}

const char *ca_usual_group(const ca_branch *branch)
{
    const cvc_curve *curve = cvc_curve_of_domain(&branch->cert.body.key.domain);
    return curve && curve->standardized ? curve->name : "brainpoolP256r1";
}
