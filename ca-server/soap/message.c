#include "soap/message.h"

#include "support/buf.h"

/* gSOAP's runtime looks for this name. */
struct Namespace namespaces[] = {
    {"SOAP-ENV", "http://schemas.xmlsoap.org/soap/envelope/", NULL, NULL},
    {"SOAP-ENC", "http://schemas.xmlsoap.org/soap/encoding/", NULL, NULL},
    {"xsi", "http://www.w3.org/2001/XMLSchema-instance", NULL, NULL},
    {"xsd", "http://www.w3.org/2001/XMLSchema", NULL, NULL},
    {"v14", "uri:eacBT/1.4", NULL, NULL},
    {NULL, NULL, NULL, NULL},
};

struct soap *ws_context_new(void)
{
    struct soap *context =
        soap_new1(SOAP_C_UTFSTRING | SOAP_XML_STRICT | SOAP_XML_TREE | SOAP_XML_NOTYPE);
    if (context) {
        soap_set_namespaces(context, namespaces);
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

cvc_result ws_write_fault(struct soap *context, const char *reason, cvc_buf *out)
{
    const struct SOAP_ENV__Fault fault = {.faultcode = soap_strdup(context, "SOAP-ENV:Client"),
                                          .faultstring = soap_strdup(context, reason)};
    return WS_WRITE(context, "SOAP-ENV:Fault", SOAP_ENV__Fault, &fault, out);
}

cvc_bytes ws_bytes(const struct xsd__base64Binary *binary)
{
    return binary && binary->__ptr ? (cvc_bytes){binary->__ptr, (size_t)binary->__size}
                                   : (cvc_bytes){0};
}

struct xsd__base64Binary ws_binary(struct soap *context, cvc_bytes bytes)
{
    unsigned char *copy = soap_malloc(context, bytes.len + 1);
    if (copy && bytes.len > 0)
        memcpy(copy, bytes.data, bytes.len);
    return (struct xsd__base64Binary){.__ptr = copy, .__size = copy ? (int)bytes.len : 0};
}

struct xsd__base64Binary *ws_certificates(struct soap *context, const cvc_certs *certs)
{
    struct xsd__base64Binary *list = soap_new_xsd__base64Binary(context, (int)certs->count);
    for (size_t i = 0; list && i < certs->count; i++)
        list[i] = ws_binary(context, certs->items[i].encoded);
    return list;
}
