"""A plain TR-03129 1.4 client, which validates each reply if the published schemas are at hand."""
import base64
import functools
import ssl

import requests
from lxml import etree

import cv
from harness import REFERENCE

ENVELOPE = "http://schemas.xmlsoap.org/soap/envelope/"
V14 = "uri:eacBT/1.4"
SCHEMAS = {"ta": "termAuth/BasicTypes_DV_TerminalAuth.xsd",
           "ri": "restrictedID/BasicTypes_DV_RestrictedIdentification.xsd"}
NO_CALLBACK = "<callbackIndicator>callback_not_possible</callbackIndicator>"


@functools.cache
def published_schema(service):
    path = REFERENCE / "wsdl/tr03129-1.4/part-3" / SCHEMAS[service]
    return etree.XMLSchema(file=str(path)) if REFERENCE.is_dir() else None


def b64(data):
    return base64.b64encode(data).decode()


def envelope(element, content, namespace=V14):
    return (f'<s:Envelope xmlns:s="{ENVELOPE}"><s:Body><{element} xmlns="{namespace}">{content}'
            f"</{element}></s:Body></s:Envelope>").encode()


def request_message(request, callback=NO_CALLBACK):
    return envelope("requestCertificateRequest", f"{callback}<certReq>{b64(request)}</certReq>")


class AnyDateAdapter(requests.adapters.HTTPAdapter):
    """Checks all of the server's certificate but its dates, as the server's clock may be moved."""

    def init_poolmanager(self, *arguments, **options):
        no_check_time = 0x200000
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.verify_flags |= no_check_time
        context.check_hostname = False  # urllib3 checks it
        super().init_poolmanager(*arguments, ssl_context=context, **options)


def session_of(installation, credentials):
    session = requests.Session()
    if "LD_PRELOAD" in installation.env:
        session.mount("https://", AnyDateAdapter())
    session.trust_env = False
    session.verify = str(installation.directory / "tls/ca.pem")
    session.cert = credentials and (str(credentials / "client.pem"),
                                    str(credentials / "client.key"))
    return session


class Reply:
    def __init__(self, response, service):
        assert response.headers["Content-Type"] == "text/xml; charset=utf-8", response.text
        [self.element] = etree.fromstring(response.content).find(f"{{{ENVELOPE}}}Body")
        self.fault = self.element.findtext("faultstring")
        assert response.status_code == (500 if self.fault else 200)
        if not self.fault and self.element.tag.startswith(f"{{{V14}}}") and REFERENCE.is_dir():
            published_schema(service).assertValid(self.element)
        self.code = self.element.findtext(".//{*}returnCode")
        self.message = self.element.findtext(".//{*}message")

    def binaries(self, name):
        return [base64.b64decode(node.text) for node in self.element.iter(f"{{*}}{name}")
                if len(node) == 0 and node.text]

    @property
    def certificates(self):
        assert self.code == "ok_cert_available", (self.code, self.message)
        return [cv.Certificate(encoded) for encoded in self.binaries("certificate")]

    @property
    def names(self):
        return [f"{cert.car}_{cert.chr}" for cert in self.certificates]


class Client:
    def __init__(self, installation, credentials, authority="UTDV"):
        self.installation = installation
        self.authority = authority
        self.session = session_of(installation, credentials)

    def url(self, service="ta"):
        return self.installation.url(f"/{self.authority}/{service}")

    def call(self, method, url, **options):
        """A reply that breaks off is a failed connection, which requests does not say by itself."""
        try:
            response = self.session.request(method, url, timeout=120, **options)
        except requests.exceptions.ChunkedEncodingError as error:
            raise requests.ConnectionError(error) from error
        if response.raw.length_remaining:
            raise requests.ConnectionError(f"{response.raw.length_remaining} bytes are missing")
        return response

    def post(self, message, service="ta"):
        return self.call("POST", self.url(service), data=message,
                         headers={"Content-Type": "text/xml; charset=utf-8"})

    def send(self, message, service="ta"):
        return Reply(self.post(message, service), service)

    def request(self, request, callback=NO_CALLBACK):
        return self.send(request_message(request, callback))

    def get(self, reference=b""):
        content = f"{NO_CALLBACK}<certReference><value>{b64(reference)}</value></certReference>"
        return self.send(envelope("getCertificatesRequest", content))

    def sector_key(self, sector_id):
        content = f"<sectorID>{b64(sector_id)}</sectorID>"
        return self.send(envelope("getSectorPublicKeyRequest", content), "ri")

    def block_list(self, base=None, sector=None):
        """`sector` is text, as the encoding is the caller's choice."""
        content = NO_CALLBACK + (
            "<deltaIndicator>complete_list</deltaIndicator>" if base is None else
            "<deltaIndicator>delta_list</deltaIndicator>"
            f"<deltaBase><deltaBase>{b64(base)}</deltaBase></deltaBase>")
        content += f"<sectorID><string>{sector}</string></sectorID>" if sector else ""
        return self.send(envelope("getBlockListRequest", content), "ri")

    def download(self, reply):
        url = reply.element.findtext("{*}completeListURL/{*}string")
        assert url, (reply.code, reply.message)
        response = self.call("GET", url)
        assert response.status_code == 200, response.text
        return response.content


def enrolled_client(installation, name="UTTERM", *options, issuer="UTDV", **terms):
    """Registers a holder whose initial request is approved in advance."""
    installation.add_holder(name, "--initial", "auto", *options, issuer=issuer, **terms)
    return Client(installation, installation.credentials(name, issuer), issuer)
