#include "soap/dialect.h"

#include <string.h>

#include "soap/screen.h"

enum {
    OWN = 4 /* the row of a table that holds the namespace of the body's element */
};

#define ROW(prefix, uri)        \
    {                           \
        prefix, uri, NULL, NULL \
    }
#define TABLE_IN(envelope, encoding, ...)                               \
    {                                                                   \
        ROW("SOAP-ENV", envelope), ROW("SOAP-ENC", encoding),           \
            ROW("xsi", "http://www.w3.org/2001/XMLSchema-instance"),    \
            ROW("xsd", "http://www.w3.org/2001/XMLSchema"), __VA_ARGS__ \
    }
#define TABLE(...) TABLE_IN(WS_SOAP_11, "http://schemas.xmlsoap.org/soap/encoding/", __VA_ARGS__)
#define TABLE_12(...) TABLE_IN(WS_SOAP_12, "http://www.w3.org/2003/05/soap-encoding", __VA_ARGS__)
#define RPC(receiver)                                                             \
    {                                                                             \
        CA_DIALECT_11, TABLE(ROW("rpc", "uri:EAC-PKI-" receiver "-Protocol/1.1"), \
                             ROW("v11", "uri:eacBT/1.1"))                         \
    }

static const struct {
    ca_dialect dialect;
    struct Namespace table[OWN + 3];
} spaces[WS_NAMESPACES] = {
    [WS_14] = {CA_DIALECT_14, TABLE(ROW("v14", "uri:eacBT/1.4"))},
    [WS_11_CVCA] = RPC("CVCA"),
    [WS_11_DV] = RPC("DV"),
    [WS_11_TERMINAL] = RPC("TermContr"),
    [WS_11_IS] = RPC("IS"),
    [WS_CERTDESC] = {CA_DIALECT_11, TABLE_12(ROW("desc", WS_CERTDESC_URI))},
    [WS_CSN] = {CA_DIALECT_CSN, TABLE(ROW("spoc", "http://namespaces.unmz.cz/csn369791"))},
    [WS_ICAO] = {CA_DIALECT_ICAO, TABLE(ROW("spoc", "http://namespaces.icao.int/lds2"))},
};

/* gSOAP's runtime looks for this name. */
struct Namespace namespaces[] = TABLE(ROW(NULL, NULL));

const char *ws_namespace_uri(ws_namespace space)
{
    return spaces[space].table[OWN].ns;
}

ca_dialect ws_namespace_dialect(ws_namespace space)
{
    return spaces[space].dialect;
}

ws_namespace ws_namespace_of(const char *element)
{
    const size_t len = strcspn(element, " ");
    ws_namespace space = 0;
    while (space < WS_NAMESPACES && !(element[len] && strlen(ws_namespace_uri(space)) == len &&
                                      strncmp(element, ws_namespace_uri(space), len) == 0))
        space++;
    return space;
}

/* Peers of 1.1 qualify its parts or not, and differ on their order. So it is read leniently, and
 * its adapters check for what has to be there. */
void ws_speak(struct soap *context, ws_namespace space)
{
    if (!context)
        return;
    soap_set_namespaces(context, spaces[space].table);
    if (space == WS_CERTDESC)
        soap_set_version(context, 2);
    if (spaces[space].dialect == CA_DIALECT_11) {
        soap_clr_mode(context, SOAP_XML_STRICT);
        soap_set_imode(context, SOAP_XML_IGNORENS);
    }
}
