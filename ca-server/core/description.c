#include "core/description.h"

#include "core/admission.h"
#include "core/container.h"
#include "core/holder_descriptions.h"
#include "core/signer.h"
#include "core/tls.h"
#include "core/x509.h"
#include "db/eid_server.h"

static cvc_result fetch(ca_act *act, cvc_bytes wanted, cvc_bytes *description)
{
    const ca_authority *issuer = NULL;
    db_holders holders;
    CVC_TRY(ca_authority_load(act->session, act->authority, &issuer));
    CVC_TRY(ca_caller_active_holders(act, issuer, &holders));
    cvc_hash hash = CVC_SHA1;
    while (hash < CVC_SHA512 && cvc_hash_size(hash) != wanted.len)
        hash++;
    for (size_t i = 0; i < holders.count; i++) {
        db_blobs stored;
        CVC_TRY(db_description_list(act->db, holders.items[i].id, &stored));
        for (size_t j = 0; j < stored.count; j++) {
            cvc_digest digest;
            CVC_TRY(cvc_hash_bytes(hash, stored.items[j], &digest));
            if (!cvc_bytes_equal(cvc_digest_bytes(&digest), wanted))
                continue;
            act->subject = holders.items[i].name;
            ca_act_note(act, "description %s", cvc_hex_format(wanted).text);
            *description = stored.items[j];
            return CVC_OK;
        }
    }
    return CVC_FAIL(CVC_E_NOT_FOUND, "the caller has no description with the hash \"%s\"",
                    cvc_hex_format(wanted).text);
}

cvc_result ca_description_fetch(ca_session *session, const char *authority, cvc_bytes hash,
                                cvc_bytes *description)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "description.fetch", authority, ""));
    return ca_act_end(&act, fetch(&act, hash, description));
}

/* The container has no room for the issuer's certificate, so only a self-signed one is verified. */
static cvc_result check_server_certificate(ca_act *act, cvc_bytes der)
{
    CVC_OWNED(X509) cert = NULL;
    ca_tls_summary summary;
    if (cvc_x509_parse(der, &cert) != CVC_OK)
        return CVC_FAIL(CVC_E_CONTENT_TYPE, "the content: %s", cvc_reason());
    if (ca_is_request_signer(cert))
        return CVC_FAIL(CVC_E_CONTENT_TYPE,
                        "the content is a request signer's certificate, not a TLS server's");
    if (ca_x509_self_issued(cert))
        CVC_TRY(ca_x509_check_self_signed(cert));
    CVC_TRY(ca_tls_summarise(der, &summary));
    if (ca_tls_check_unexpired(&summary) != CVC_OK)
        return CVC_FAIL(CVC_E_POLICY, "%s", cvc_reason());
    ca_act_note(act, "TLS server %s, %s", summary.fingerprint.text, summary.subject);
    return CVC_OK;
}

static cvc_result entangle(ca_act *act, const cvc_container *container)
{
    ca_sender sender;
    const cvc_bytes certificate = cvc_buf_bytes(&container->content);
    CVC_TRY(ca_container_admit(act, container, CVC_CONTAINER_SERVER_CERTIFICATE, &sender));
    CVC_TRY(check_server_certificate(act, certificate));
    const cvc_result result =
        ca_descriptions_list_server(act, sender.issuer, &sender.holder, certificate);
    const cvc_class kind = cvc_result_class(result);
    return kind == CVC_CLASS_INPUT || kind == CVC_CLASS_POLICY
               ? CVC_FAIL(CVC_E_ENTANGLEMENT, "%s", cvc_reason())
               : result;
}

cvc_result ca_description_entangle(ca_session *session, const char *authority,
                                   const cvc_container *container)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "description.entangle", authority, ""));
    return ca_act_end(&act, entangle(&act, container));
}
