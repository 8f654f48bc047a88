#include "soap/screen.h"

#include <stdio.h>
#include <string.h>

#include <expat.h>

#include "support/text.h"

typedef struct {
    XML_Parser parser;
    ws_screened *screened;
    int depth;
    bool soap_12, in_body;
    const char *fault;
} pass;

static void refuse(pass *p, const char *fault)
{
    p->fault = fault;
    XML_StopParser(p->parser, XML_FALSE);
}

static void on_doctype(void *argument, const char *name, const char *system, const char *public_id,
                       int subset)
{
    (void)name;
    (void)system;
    (void)public_id;
    (void)subset;
    refuse(argument, "a SOAP message may not have a DTD");
}

static void on_start(void *argument, const char *name, const char **attributes)
{
    (void)attributes;
    pass *p = argument;
    char *element = p->screened->element;
    p->depth++;
    if (p->depth == 1)
        p->soap_12 = strcmp(name, WS_SOAP_12 " Envelope") == 0;
    if (p->depth == 2)
        p->in_body = strcmp(name, p->soap_12 ? WS_SOAP_12 " Body" : WS_SOAP_11 " Body") == 0;
    const bool certdesc = strncmp(name, WS_CERTDESC_URI " ", strlen(WS_CERTDESC_URI " ")) == 0;

    if (p->depth > WS_MAX_DEPTH)
        refuse(p, "its elements are nested too deeply");
    else if (p->depth == 1 && !p->soap_12 && strcmp(name, WS_SOAP_11 " Envelope") != 0)
        refuse(p, "it is not a SOAP 1.1 envelope");
    else if (p->depth == 3 && p->in_body && element[0])
        refuse(p, "its SOAP body has more than one element");
    else if (p->depth == 3 && p->in_body && certdesc != p->soap_12)
        refuse(p, certdesc ? "it is not a SOAP 1.2 envelope" : "it is not a SOAP 1.1 envelope");
    else if (p->depth == 3 && p->in_body)
        snprintf(element, sizeof p->screened->element, "%s", name);
}

static void on_end(void *argument, const char *name)
{
    (void)name;
    ((pass *)argument)->depth--;
}

void ws_screened_free(ws_screened *screened)
{
    cvc_buf_free(&screened->text);
}

cvc_result ws_screen(cvc_bytes message, ws_screened *screened)
{
    if (cvc_text_decode(message, &screened->text) != CVC_OK)
        return CVC_FAIL(CVC_E_SYNTAX, "%s", cvc_reason());
    pass p = {.parser = XML_ParserCreateNS(cvc_text_is_utf16(message) ? "UTF-8" : NULL, ' '),
              .screened = screened};
    if (!p.parser)
        return CVC_OUT_OF_MEMORY();
    XML_SetUserData(p.parser, &p);
    XML_SetStartDoctypeDeclHandler(p.parser, on_doctype);
    XML_SetElementHandler(p.parser, on_start, on_end);

    cvc_result result = CVC_OK;
    if (XML_Parse(p.parser, cvc_buf_text(&screened->text), (int)screened->text.len, XML_TRUE) !=
        XML_STATUS_OK)
        result = CVC_FAIL(CVC_E_SYNTAX, "the message is refused at line %lu: %s",
                          XML_GetCurrentLineNumber(p.parser),
                          p.fault ? p.fault : XML_ErrorString(XML_GetErrorCode(p.parser)));
    else if (!screened->element[0])
        result = CVC_FAIL(CVC_E_SYNTAX, "the message has no element in its SOAP body");
    XML_ParserFree(p.parser);
    return result;
}
