#include "core/reader_chain.h"

#include "core/clock.h"

/* A line that starts with a link serves the key that signed it too. */
static size_t first_after(const cvc_certs *path, const cvc_ref *car)
{
    for (size_t i = 0; i < path->count && path->items[i].body.chat.role == CVC_ROLE_CVCA; i++) {
        const cvc_body *body = &path->items[i].body;
        if (cvc_ref_equal(&body->chr, car))
            return i + 1;
        if (cvc_ref_equal(&body->car, car))
            return i;
    }
    return path->count;
}

cvc_result ca_branch_chain_from(ca_session *session, const ca_branch *branch, const cvc_ref *car,
                                cvc_certs *chain, const db_key **key)
{
    *key = NULL;
    for (size_t i = 0; i < branch->keys.count && !*key; i++) {
        const db_key *one = &branch->keys.items[i];
        cvc_cert cert;
        CVC_CERTS(path);
        if (one->certificate.len == 0 || (one != branch->key && one->destroyed))
            continue;
        CVC_TRY(ca_key_cert(one, &cert));
        if (one != branch->key && cert.body.expiry < ca_today())
            continue;
        CVC_TRY(ca_branch_chain(session, branch, one, CA_CHAIN_PATH, &path));
        for (size_t n = first_after(&path, car); n < path.count; n++) {
            CVC_TRY(cvc_certs_add(chain, path.items[n].encoded));
            *key = one;
        }
    }
    return CVC_OK;
}
