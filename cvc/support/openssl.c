#include "support/openssl.h"

#include <limits.h>

#include <openssl/err.h>

#include "support/buf.h"

const char *cvc_openssl_error(void)
{
    const char *text = ERR_reason_error_string(ERR_get_error());
    ERR_clear_error();
    return text ? text : "no detail";
}

BIGNUM *cvc_bignum(cvc_bytes integer)
{
    return integer.len <= INT_MAX ? BN_bin2bn(integer.data, (int)integer.len, NULL) : NULL;
}

void cvc_buf_bignum(cvc_buf *out, const BIGNUM *number, size_t width)
{
    if (width == 0)
        width = BN_is_zero(number) ? 1 : (size_t)BN_num_bytes(number);
    uint8_t *added = cvc_buf_extend(out, width);
    if (added && BN_bn2binpad(number, added, (int)width) < 0)
        out->failed = true;
}

cvc_result cvc_buf_bio(cvc_buf *out, BIO *memory)
{
    char *data = NULL;
    const long len = BIO_get_mem_data(memory, &data);
    cvc_buf_append(out, (cvc_bytes){(const uint8_t *)data, (size_t)len});
    return cvc_buf_check(out);
}
