/* Key agreement in the token. */
#include "hsm/internal.h"

#include <openssl/rand.h>

#include "hsm/agreement.h"
#include "support/tlv.h"

typedef struct {
    const cvc_group *group;
    hsm_name name;
    bool movable;
    cvc_buf *value;
    hsm_pair pair;
} generation;

static cvc_result generate(hsm_session *session, void *argument)
{
    generation *g = argument;
    const cvc_domain *domain = cvc_group_domain(g->group);
    hsm_template public_half = {0};
    hsm_template private_half = {0};
    hsm_add_private(&private_half, &g->name, CKA_DERIVE, g->movable);
    if (cvc_group_is_ec(g->group)) {
        CVC_TRY(hsm_add_curve(&public_half, domain));
        CVC_TRY(hsm_generate_pair(session, CKM_EC_KEY_PAIR_GEN, &g->name, &public_half,
                                  &private_half, &g->pair));
        return hsm_read_point(session, g->pair.public_half, domain, g->value);
    }
    hsm_add_bytes(&public_half, CKA_PRIME, domain->p);
    hsm_add_bytes(&public_half, CKA_BASE, domain->generator);
    hsm_add_number(&private_half, CKA_VALUE_BITS, cvc_bytes_bits(domain->order));
    CVC_TRY(hsm_generate_pair(session, CKM_DH_PKCS_KEY_PAIR_GEN, &g->name, &public_half,
                              &private_half, &g->pair));
    return hsm_attribute(session, g->pair.public_half, CKA_VALUE, g->value);
}

cvc_result hsm_agreement_generate(hsm_token *token, const cvc_group *group, const char *label,
                                  bool movable, cvc_buf *id, cvc_buf *value)
{
    generation g = {.group = group, .movable = movable, .value = value};
    CVC_TRY(hsm_name_new(label, id, &g.name));
    return hsm_run(token, generate, &g);
}

static cvc_result derive(hsm_session *session, CK_OBJECT_HANDLE key, const cvc_group *group,
                         hsm_point_form form, cvc_bytes value, cvc_buf *agreements)
{
    CVC_BUF(wrapped);
    if (form == HSM_POINT_WRAPPED) {
        cvc_tlv_put(&wrapped, TAG_OCTET_STRING, value);
        value = cvc_buf_bytes(&wrapped);
    }
    CK_ECDH1_DERIVE_PARAMS ecdh = {CKD_NULL, 0, NULL, value.len, hsm_input(value.data)};
    CK_MECHANISM mechanism =
        cvc_group_is_ec(group)
            ? (CK_MECHANISM){CKM_ECDH1_DERIVE, &ecdh, sizeof ecdh}
            : (CK_MECHANISM){CKM_DH_PKCS_DERIVE, hsm_input(value.data), value.len};
    const size_t size = cvc_group_agreement_size(group);
    hsm_template readable = {0};
    hsm_add_number(&readable, CKA_CLASS, CKO_SECRET_KEY);
    hsm_add_number(&readable, CKA_KEY_TYPE, CKK_GENERIC_SECRET);
    hsm_add_number(&readable, CKA_VALUE_LEN, size);
    hsm_add_flag(&readable, CKA_TOKEN, false);
    hsm_add_flag(&readable, CKA_PRIVATE, false);
    hsm_add_flag(&readable, CKA_SENSITIVE, false);
    hsm_add_flag(&readable, CKA_EXTRACTABLE, true);

    HSM_SCRATCH(scratch, session);
    CK_OBJECT_HANDLE *derived = hsm_scratch_next(&scratch);
    CVC_TRY(HSM_CALL(session, C_DeriveKey, &mechanism, key, readable.attributes, readable.count,
                     derived));
    CK_ATTRIBUTE result = {CKA_VALUE, cvc_buf_extend(agreements, size), size};
    CVC_TRY(cvc_buf_check(agreements));
    CVC_TRY(HSM_CALL(session, C_GetAttributeValue, *derived, &result, 1));
    if (result.ulValueLen != size)
        return CVC_FAIL(CVC_E_TOKEN, "the token agreed on %lu octets instead of %zu",
                        result.ulValueLen, size);
    return CVC_OK;
}

/* Tokens differ in how they want the peer's point, and some take a wrong form for another point.
 * A throwaway key and an answer that the host knows settle it. The wrapped form is tried first,
 * since a token that takes both has to guess at a raw point, and SoftHSM guesses wrong for some. */
static cvc_result find_point_form(hsm_session *session, cvc_group *group)
{
    CVC_BUF(theirs);
    generation g = {.group = group, .value = &theirs};
    HSM_SCRATCH(scratch, session);
    const cvc_result made = generate(session, &g);
    *hsm_scratch_next(&scratch) = g.pair.public_half;
    *hsm_scratch_next(&scratch) = g.pair.private_half;
    CVC_TRY(made);

    uint8_t random[16];
    const cvc_bytes secret = {random, sizeof random};
    CVC_BUF(x);
    CVC_BUF(ours);
    CVC_BUF(expected);
    if (RAND_bytes(random, sizeof random) != 1)
        return CVC_FAIL(CVC_E_INTERNAL, "no random bytes");
    CVC_TRY(cvc_group_agree(group, secret, cvc_group_domain(group)->generator, &x));
    CVC_TRY(cvc_group_lift(group, cvc_buf_bytes(&x), &ours));
    CVC_TRY(cvc_group_agree(group, secret, cvc_buf_bytes(&theirs), &expected));
    for (hsm_point_form form = HSM_POINT_WRAPPED; form <= HSM_POINT_RAW; form++) {
        CVC_BUF(answer);
        if (derive(session, g.pair.private_half, group, form, cvc_buf_bytes(&ours), &answer) !=
            CVC_OK)
            continue;
        if (cvc_bytes_equal(cvc_buf_bytes(&answer), cvc_buf_bytes(&expected))) {
            atomic_store(session->point_form, form);
            return CVC_OK;
        }
        cvc_reason_set("its answer is wrong");
    }
    return CVC_FAIL(CVC_E_TOKEN, "the token fails a test of ECDH: %s", cvc_reason());
}

typedef struct {
    cvc_bytes id;
    cvc_group *group;
    cvc_bytes values;
    cvc_buf *agreements;
    size_t start;
} agreeing;

static cvc_result agree(hsm_session *session, void *argument)
{
    const agreeing *a = argument;
    const bool ec = cvc_group_is_ec(a->group);
    if (ec && atomic_load(session->point_form) == HSM_POINT_UNKNOWN)
        CVC_TRY(find_point_form(session, a->group));
    const hsm_point_form form = ec ? atomic_load(session->point_form) : HSM_POINT_RAW;

    CK_OBJECT_HANDLE key = 0;
    CVC_TRY(hsm_find_key(session, CKO_PRIVATE_KEY, a->id, &key));
    cvc_buf_truncate(a->agreements, a->start);
    const size_t size = cvc_group_value_size(a->group);
    for (cvc_bytes rest = a->values; rest.len >= size; rest = cvc_bytes_from(rest, size))
        CVC_TRY(derive(session, key, a->group, form, (cvc_bytes){rest.data, size}, a->agreements));
    return CVC_OK;
}

cvc_result hsm_agree(const hsm_key *key, cvc_group *group, cvc_bytes values, cvc_buf *agreements)
{
    CVC_TRY(cvc_group_check(group, values));
    hsm_expect_objects(key->token, values.len / cvc_group_value_size(group));
    agreeing a = {key->id, group, values, agreements, agreements->len};
    return hsm_run(key->token, agree, &a);
}
