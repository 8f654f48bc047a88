#include "soap/message.h"

#include "support/text.h"

struct soap *ws_context_new(void)
{
    struct soap *context =
        soap_new1(SOAP_C_UTFSTRING | SOAP_XML_STRICT | SOAP_XML_TREE | SOAP_XML_NOTYPE);
    if (context) {

        soap_set_version(context, 1);
        context->encodingStyle = NULL;
    }
    return context;
}

void ws_context_free(struct soap **context)
{
    if (!*context)
        return;
    soap_end(*context);
    soap_free(*context);
}

bool ws_read_begin(struct soap *context, const ws_screened *screened)
{
    context->is = cvc_buf_text(&screened->text);
    return soap_begin_recv(context) == SOAP_OK && soap_envelope_begin_in(context) == SOAP_OK &&
           soap_recv_header(context) == SOAP_OK && soap_body_begin_in(context) == SOAP_OK;
}

cvc_result ws_read_end(struct soap *context, bool read)
{
    if (read && soap_body_end_in(context) == SOAP_OK && soap_envelope_end_in(context) == SOAP_OK &&
        soap_end_recv(context) == SOAP_OK)
        return CVC_OK;
    soap_set_fault(context);
    const char *detail = *soap_faultstring(context);
    const cvc_result result = CVC_FAIL(CVC_E_SYNTAX, "the message does not fit its schema: %s",
                                       detail ? detail : "no detail");
    context->error = SOAP_OK;
    return result;
}

static int send_to_buffer(struct soap *context, const char *data, size_t len)
{
    cvc_buf *out = context->user;
    cvc_buf_append(out, (cvc_bytes){(const uint8_t *)data, len});
    return out->failed ? SOAP_EOM : SOAP_OK;
}

bool ws_write_begin(struct soap *context, cvc_buf *out)
{
    context->user = out;
    context->fsend = send_to_buffer;
    context->header = NULL;
    return context->error != SOAP_EOM && soap_begin_send(context) == SOAP_OK &&
           soap_envelope_begin_out(context) == SOAP_OK && soap_body_begin_out(context) == SOAP_OK;
}

cvc_result ws_write_end(struct soap *context, bool written)
{
    if (written && soap_body_end_out(context) == SOAP_OK &&
        soap_envelope_end_out(context) == SOAP_OK && soap_end_send(context) == SOAP_OK)
        return CVC_OK;
    return CVC_FAIL(CVC_E_INTERNAL, "cannot write a SOAP message: gSOAP error %d", context->error);
}

static cvc_result write_fault(struct soap *context, const char *code_11, const char *code_12,
                              const char *reason, cvc_buf *out)
{
    struct SOAP_ENV__Code code = {
        .SOAP_ENV__Value = soap_strdup(context, context->version == 2 ? code_12 : code_11)};
    struct SOAP_ENV__Reason text = {soap_strdup(context, reason)};
    const struct SOAP_ENV__Fault fault_11 = {.faultcode = code.SOAP_ENV__Value,
                                             .faultstring = text.SOAP_ENV__Text};
    const struct SOAP_ENV__Fault fault_12 = {.SOAP_ENV__Code = &code, .SOAP_ENV__Reason = &text};
    const struct SOAP_ENV__Fault *fault = context->version == 2 ? &fault_12 : &fault_11;
    return WS_WRITE(context, "SOAP-ENV:Fault", SOAP_ENV__Fault, fault, out);
}

cvc_result ws_write_fault(struct soap *context, const char *reason, cvc_buf *out)
{
    return write_fault(context, "SOAP-ENV:Client", "SOAP-ENV:Sender", reason, out);
}

cvc_result ws_write_own_fault(struct soap *context, const char *reason, cvc_buf *out)
{
    return write_fault(context, "SOAP-ENV:Server", "SOAP-ENV:Receiver", reason, out);
}

cvc_result ws_decode(struct soap *context, const char *name, const char *text, cvc_bytes *bytes)
{
    CVC_BUF(decoded);
    if (cvc_base64_decode(cvc_bytes_of_text(text), &decoded) != CVC_OK)
        return CVC_FAIL(CVC_E_SYNTAX, "%s: %s", name, cvc_reason());
    uint8_t *copy = soap_malloc(context, decoded.len + 1);
    if (!copy)
        return CVC_OUT_OF_MEMORY();
    memcpy(copy, cvc_buf_text(&decoded), decoded.len);
    *bytes = (cvc_bytes){copy, decoded.len};
    return CVC_OK;
}

char *ws_encode(struct soap *context, cvc_bytes bytes)
{
    return context ? soap_s2base64(context, bytes.data, NULL, (int)bytes.len) : NULL;
}

char **ws_encode_certs(struct soap *context, const cvc_certs *certs)
{
    char **list = context ? soap_malloc(context, (certs->count + 1) * sizeof *list) : NULL;
    for (size_t i = 0; list && i < certs->count; i++)
        list[i] = ws_encode(context, certs->items[i].encoded);
    return list;
}

char *ws_copy(struct soap *context, const char *text)
{
    return context && text ? soap_strdup(context, text) : NULL;
}

const char *ws_text(const char *text)
{
    return text ? text : "";
}

cvc_result ws_decode_certs(char *const *texts, int count, cvc_certs *certs)
{
    if (count > WS_MAX_CERTS)
        return CVC_FAIL(CVC_E_SYNTAX, "it has more than %d certificates", WS_MAX_CERTS);
    for (int i = 0; i < count; i++) {
        CVC_BUF(decoded);
        if (cvc_base64_decode(cvc_bytes_of_text(texts[i]), &decoded) != CVC_OK ||
            cvc_certs_add(certs, cvc_buf_bytes(&decoded)) != CVC_OK)
            return CVC_FAIL(CVC_E_SYNTAX, "certificate %d: %s", i + 1, cvc_reason());
    }
    return CVC_OK;
}
