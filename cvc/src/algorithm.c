#include <cvc/algorithm.h>

#include <string.h>
#include <strings.h>

#include "support/openssl.h"
#include "support/text.h"

static const char *const hash_names[] = {"sha1", "sha224", "sha256", "sha384", "sha512"};

#define ID_TA "0.4.0.127.0.7.2.2.2"

static const cvc_algorithm algorithms[] = {
    {"ecdsa-sha1", ID_TA ".2.1", CVC_ECDSA, CVC_SHA1},
    {"ecdsa-sha224", ID_TA ".2.2", CVC_ECDSA, CVC_SHA224},
    {"ecdsa-sha256", ID_TA ".2.3", CVC_ECDSA, CVC_SHA256},
    {"ecdsa-sha384", ID_TA ".2.4", CVC_ECDSA, CVC_SHA384},
    {"ecdsa-sha512", ID_TA ".2.5", CVC_ECDSA, CVC_SHA512},
    {"rsa-sha1", ID_TA ".1.1", CVC_RSA_PKCS1, CVC_SHA1},
    {"rsa-sha256", ID_TA ".1.2", CVC_RSA_PKCS1, CVC_SHA256},
    {"rsa-sha512", ID_TA ".1.5", CVC_RSA_PKCS1, CVC_SHA512},
    {"rsa-pss-sha1", ID_TA ".1.3", CVC_RSA_PSS, CVC_SHA1},
    {"rsa-pss-sha256", ID_TA ".1.4", CVC_RSA_PSS, CVC_SHA256},
    {"rsa-pss-sha512", ID_TA ".1.6", CVC_RSA_PSS, CVC_SHA512},
};

cvc_result cvc_hash_parse(const char *name, cvc_hash *hash)
{
    size_t index = 0;
    CVC_TRY(cvc_name_find("hash", name, hash_names, CVC_COUNT(hash_names), &index));
    *hash = (cvc_hash)index;
    return CVC_OK;
}

const char *cvc_hash_name(cvc_hash hash)
{
    return hash_names[hash];
}

const EVP_MD *cvc_hash_md(cvc_hash hash)
{
    static const EVP_MD *(*const methods[])(void) = {EVP_sha1, EVP_sha224, EVP_sha256, EVP_sha384,
                                                     EVP_sha512};
    return methods[hash]();
}

cvc_bytes cvc_hash_oid(cvc_hash hash)
{
    const ASN1_OBJECT *oid = OBJ_nid2obj(EVP_MD_get_type(cvc_hash_md(hash)));
    return (cvc_bytes){OBJ_get0_data(oid), OBJ_length(oid)};
}

size_t cvc_hash_size(cvc_hash hash)
{
    return (size_t)EVP_MD_get_size(cvc_hash_md(hash));
}

cvc_result cvc_hash_bytes(cvc_hash hash, cvc_bytes data, cvc_digest *digest)
{
    *digest = (cvc_digest){.len = cvc_hash_size(hash)};
    if (EVP_Digest(data.data, data.len, digest->data, NULL, cvc_hash_md(hash), NULL) != 1)
        return CVC_OPENSSL_FAIL(CVC_E_INTERNAL, "hashing failed");
    return CVC_OK;
}

cvc_bytes cvc_digest_bytes(const cvc_digest *digest)
{
    return (cvc_bytes){digest->data, digest->len};
}

const cvc_algorithm *cvc_algorithm_at(size_t index)
{
    return index < CVC_COUNT(algorithms) ? &algorithms[index] : NULL;
}

/* Reduces a name to its letters and digits, without the version of RSA, so that the standard's
 * RSA-v1-5-SHA-256 equals rsa-sha256. */
static void reduce_name(const char *name, cvc_buf *out)
{
    CVC_BUF(kept);
    for (; *name; name++) {
        if (!strchr("-_.#", *name))
            cvc_buf_byte(&kept, (uint8_t)*name);
    }
    const char *text = cvc_buf_text(&kept);
    const char *hash = strcasestr(text, "sha");
    const bool pkcs1 =
        hash && (strncasecmp(text, "rsav15", 6) == 0 || strncasecmp(text, "rsapkcs1", 8) == 0);
    cvc_buf_printf(out, "%s%s", pkcs1 ? "rsa" : "", pkcs1 ? hash : text);
}

cvc_result cvc_algorithm_parse(const char *name, const cvc_algorithm **algorithm)
{
    CVC_BUF(wanted);
    CVC_BUF(names);
    reduce_name(name, &wanted);
    for (size_t i = 0; i < CVC_COUNT(algorithms); i++) {
        CVC_BUF(candidate);
        reduce_name(algorithms[i].name, &candidate);
        *algorithm = &algorithms[i];
        if (wanted.len > 0 && strcasecmp(cvc_buf_text(&wanted), cvc_buf_text(&candidate)) == 0)
            return CVC_OK;
        cvc_buf_list(&names, algorithms[i].name);
    }
    return CVC_FAIL(CVC_E_INVALID, "unknown algorithm \"%s\"; use one of %s", name,
                    cvc_buf_text(&names));
}
