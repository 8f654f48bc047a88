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

static cvc_result prove(const ca_sector_secret *key, cvc_group *group, cvc_bytes base,
                        cvc_bytes product)
{
    CVC_BUF(expected);
    CVC_BUF(answer);
    CVC_TRY(cvc_group_normalise(group, product, &expected));
    CVC_TRY(multiply(key, group, base, &answer));
    if (!cvc_bytes_equal(cvc_buf_bytes(&answer), cvc_buf_bytes(&expected)))
        return CVC_FAIL(CVC_E_TOKEN, "the private key does not belong to the sector's public key");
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

cvc_result ca_sector_secret_open(ca_session *session, const db_sector *sector, const ca_list *list,
                                 ca_sector_secret *key)
{
    key->token.id = sector->token_id;
    CVC_TRY(ca_token(session->ca, &key->token.token));
    if (sector->sealed_key.len > 0)
        CVC_TRY_ABOUT(sector->name, hsm_unseal(&key->token, sector->sealed_key, &key->secret));
    CVC_TRY_ABOUT(sector->name, ca_sector_secret_prove(key, list, sector->public_key));
    return CVC_OK;
}

cvc_result ca_sector_identify(const ca_sector_secret *key, const ca_list *list, cvc_hash hash,
                              cvc_bytes values, cvc_buf *identifiers)
{
    if (key->secret.len > 0)
        return cvc_group_batch(
            list->group, &(cvc_batch_sector){hsm_secret_bytes(&key->secret), hash, identifiers}, 1,
            values);
    CVC_BUF(agreements);
    CVC_TRY(hsm_agree(&key->token, list->group, values, &agreements));
    return cvc_group_identify(list->group, hash, cvc_buf_bytes(&agreements), identifiers);
}

const char *ca_usual_group(const ca_branch *branch)
{
    const cvc_curve *curve = cvc_curve_of_domain(&branch->cert.body.key.domain);
    return curve && curve->standardized ? curve->name : "brainpoolP256r1";
}
