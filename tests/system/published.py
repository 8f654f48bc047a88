"""Clients and servers that zeep generates from the published WSDLs, with every message checked."""
import functools

import requests
import zeep
from lxml import etree

from harness import REFERENCE

XSD = "{http://www.w3.org/2001/XMLSchema}"
CSN, ICAO = "http://namespaces.unmz.cz/csn369791", "http://namespaces.icao.int/lds2"
WSDLS = {
    "ta-1.4": "tr03129-1.4/part-3/termAuth/WS_DV_TerminalAuth.wsdl",
    "ri-1.4": "tr03129-1.4/part-3/restrictedID/WS_DV_RestrictedIdentification.wsdl",
    "pa-1.4": "tr03129-1.4/part-3/passiveAuth/WS_DV_PassiveAuth.wsdl",
    "common-1.4": "tr03129-1.4/part-1/WS_CommonSpecifications.wsdl",
    "ta-1.1": "tr03129-1.1/TermAuth/DV_TermAuth/WS_DV_TerminalAuth.wsdl",
    "ri-1.1": "tr03129-1.1/Restricted_ID/DV/WS_DV_RestrictedID.wsdl",
    "pa-1.1": "tr03129-1.1/PassiveAuth/DV/WS_DV_PassiveAuth.wsdl",
    "terminal-1.1": "tr03129-1.1/TermAuth/Terminal/IS_termcontr/WS_IS_termcontr_TerminalAuth.wsdl",
    "is-1.1": "tr03129-1.1/PassiveAuth/Terminal/WS_IS_PassiveAuth.wsdl",
    "certdesc": "tr03129-1.1/CertDesc/WS_DV_CertDesc.wsdl",
    "spoc": "spoc/spocwsdl.xml",
}


class Wsdl:
    def __init__(self, name):
        self.path = REFERENCE / "wsdl" / WSDLS[name]
        self.document = zeep.wsdl.Document(str(self.path), zeep.Transport())
        [self.binding] = self.document.bindings.values()
        self.tree = etree.parse(str(self.path))
        self.schema = self.build_schema(name)

    def build_schema(self, name):
        """An rpc operation gets an element for each of its messages, as the style prescribes."""
        if name == "spoc":
            text = etree.tostring(self.tree.find(f".//{XSD}schema"))
            return etree.XMLSchema(etree.fromstring(text.replace(b"new_cer_", b"new_cert_")))
        [types] = self.path.parent.glob("*.xsd")
        if not name.endswith("1.1"):
            return etree.XMLSchema(file=str(types))
        elements = "".join(
            f'<element name="{message.get("name").replace("_Req", "").replace("_Res", "Response")}'
            '"><complexType><sequence>'
            + "".join(f'<element name="{part.get("name")}" type="{self.type_of(part)}"/>'
                      for part in message) + "</sequence></complexType></element>"
            for message in self.tree.iterfind("{*}message"))
        return etree.XMLSchema(etree.fromstring(
            f'<schema xmlns="{XSD[1:-1]}" xmlns:t="uri:eacBT/1.1" '
            f'targetNamespace="{self.tree.getroot().get("targetNamespace")}">'
            f'<import namespace="uri:eacBT/1.1" schemaLocation="{types}"/>{elements}</schema>'))

    @staticmethod
    def type_of(part):
        prefix, name = part.get("type").split(":")
        return f"t:{name}" if part.nsmap[prefix] == "uri:eacBT/1.1" else name

    def validate(self, envelope):
        [element] = etree.fromstring(envelope).find("{*}Body")
        if not element.tag.endswith("}Fault"):
            self.schema.assertValid(element)
        return element


@functools.cache
def wsdl(name):
    return Wsdl(name)


class Transport(zeep.Transport):
    def __init__(self, session, checked, namespace):
        super().__init__(session=session)
        self.checked, self.namespace = checked, [text.encode() for text in namespace]

    def post(self, address, message, headers):
        response = super().post(address, message.replace(*self.namespace), headers)
        if response.status_code not in (200, 500):
            raise requests.HTTPError(response.text, response=response)
        assert response.status_code == 500 or self.namespace[1] in response.content
        response._content = response.content.replace(*reversed(self.namespace))
        self.checked.validate(response.content)
        return response


def client(name, session, url, namespace=("", "")):
    """`namespace` is the WSDL's own, and one to speak in its place."""
    checked = wsdl(name)
    generated = zeep.Client(checked.document, transport=Transport(session, checked, namespace))
    return generated.create_service(checked.binding.name, url)


class Service:
    """The `answer` of a Mock. `handlers` take an operation's input and return its output, and
    `received` lists the inputs."""

    def __init__(self, name, namespace=("", ""), **handlers):
        self.wsdl, self.handlers, self.received = wsdl(name), handlers, []
        self.namespace = [text.encode() for text in namespace]

    def __call__(self, path, body):
        assert self.namespace[1] in body
        body = body.replace(*reversed(self.namespace))
        tag = self.wsdl.validate(body).tag
        [operation] = [one for one in self.wsdl.binding.all().values()
                       if one.input.body.qname == tag]
        asked = operation.input.body.parse(etree.fromstring(body).find("{*}Body")[0],
                                           self.wsdl.document.types)
        reply = operation.output.serialize(**self.handlers[operation.name](asked)).content
        self.received.append(asked)
        return 200, etree.tostring(reply).replace(*self.namespace)
