/* Signing finished digests, with the three mechanisms that every token has. */
#include "hsm/internal.h"

#include "support/openssl.h"
#include "support/tlv.h"

static const struct {
    CK_MECHANISM_TYPE hash;
    CK_RSA_PKCS_MGF_TYPE mask;
} pss_hashes[] = {
    [CVC_SHA1] = {CKM_SHA_1, CKG_MGF1_SHA1},      [CVC_SHA224] = {CKM_SHA224, CKG_MGF1_SHA224},
    [CVC_SHA256] = {CKM_SHA256, CKG_MGF1_SHA256}, [CVC_SHA384] = {CKM_SHA384, CKG_MGF1_SHA384},
    [CVC_SHA512] = {CKM_SHA512, CKG_MGF1_SHA512},
};

/* A key by its ID, or by its handle in a session that is at hand. */
typedef struct {
    hsm_token *token;
    cvc_bytes id;
    hsm_session *session;
    CK_OBJECT_HANDLE object;
} signing_key;

typedef struct {
    signing_key with;
    CK_MECHANISM mechanism;
    cvc_bytes input;
    uint8_t signature[2048];
    CK_ULONG signature_len;
} signing;

static cvc_result sign_in_session(hsm_session *session, void *argument)
{
    signing *s = argument;
    CK_OBJECT_HANDLE key = s->with.object;
    if (!s->with.session)
        CVC_TRY(hsm_find_key(session, CKO_PRIVATE_KEY, s->with.id, &key));
    CVC_TRY(HSM_CALL(session, C_SignInit, &s->mechanism, key));
    s->signature_len = sizeof s->signature;
    return HSM_CALL(session, C_Sign, hsm_input(s->input.data), s->input.len, s->signature,
                    &s->signature_len);
}

static void put_digest_info(cvc_hash hash, cvc_bytes digest, cvc_buf *out)
{
    cvc_tlv_put(out, TAG_OID, cvc_hash_oid(hash));
    cvc_tlv_put_header(out, V_ASN1_NULL, 0);
    cvc_tlv_wrap(out, 0, TAG_SEQUENCE);
    cvc_tlv_put(out, TAG_OCTET_STRING, digest);
    cvc_tlv_wrap(out, 0, TAG_SEQUENCE);
}

static cvc_result sign(signing_key with, const cvc_signer *signer, cvc_bytes digest,
                       cvc_buf *signature)
{
    const cvc_algorithm *algorithm = signer->key.algorithm;
    signing s = {.with = with, .input = digest};
    CK_RSA_PKCS_PSS_PARAMS pss = {pss_hashes[algorithm->hash].hash,
                                  pss_hashes[algorithm->hash].mask, digest.len};
    CVC_BUF(digest_info);

    switch (algorithm->scheme) {
    case CVC_ECDSA: {
        /* Some devices refuse a digest that is longer than the order. */
        const size_t order_len = cvc_bytes_minimal(signer->key.domain.order).len;
        s.input.len = digest.len < order_len ? digest.len : order_len;
        s.mechanism = (CK_MECHANISM){CKM_ECDSA, NULL, 0};
        break;
    }
    case CVC_RSA_PKCS1:
        put_digest_info(algorithm->hash, digest, &digest_info);
        CVC_TRY(cvc_buf_check(&digest_info));
        s.input = cvc_buf_bytes(&digest_info);
        s.mechanism = (CK_MECHANISM){CKM_RSA_PKCS, NULL, 0};
        break;
    case CVC_RSA_PSS:
        s.mechanism = (CK_MECHANISM){CKM_RSA_PKCS_PSS, &pss, sizeof pss};
        break;
    }
    CVC_TRY(with.session ? sign_in_session(with.session, &s)
                         : hsm_run(with.token, sign_in_session, &s));

    /* A token may drop zeros that lead the signature, or both of its halves. */
    const bool ec = algorithm->scheme == CVC_ECDSA;
    const size_t parts = ec ? 2 : 1;
    const size_t width = cvc_bytes_minimal(ec ? signer->key.domain.order : signer->key.modulus).len;
    const size_t part_len = s.signature_len / parts;
    if (s.signature_len % parts != 0 || part_len > width || s.signature_len > sizeof s.signature)
        return CVC_FAIL(CVC_E_TOKEN, "the token returned a signature of %lu octets instead of %zu",
                        s.signature_len, parts * width);
    for (size_t i = 0; i < parts; i++) {
        cvc_buf_extend(signature, width - part_len);
        cvc_buf_append(signature, (cvc_bytes){s.signature + i * part_len, part_len});
    }
    return CVC_OK;
}

static cvc_result sign_by_id(const cvc_signer *signer, cvc_bytes digest, cvc_buf *signature)
{
    const hsm_key *key = signer->context;
    return sign((signing_key){.token = key->token, .id = key->id}, signer, digest, signature);
}

cvc_signer hsm_signer(hsm_key *key, const cvc_key *public_key)
{
    return (cvc_signer){.key = *public_key, .sign = sign_by_id, .context = key};
}

static cvc_result sign_by_handle(const cvc_signer *signer, cvc_bytes digest, cvc_buf *signature)
{
    return sign(*(const signing_key *)signer->context, signer, digest, signature);
}

/* The message cannot be taken for a certificate body or a request, which start with 7F. */
cvc_result hsm_prove(hsm_session *session, CK_OBJECT_HANDLE object, const cvc_key *public_key)
{
    signing_key with = {.session = session, .object = object};
    const cvc_signer signer = {.key = *public_key, .sign = sign_by_handle, .context = &with};
    CVC_BUF(signature);
    return cvc_signer_sign(&signer, cvc_bytes_of_text("cvpki adoption"), &signature);
}
