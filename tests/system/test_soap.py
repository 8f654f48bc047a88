"""The TR-03129 1.4 endpoint: real clients, bad messages, and stopping."""
import concurrent.futures
import http.client
import signal
import socket
import ssl

import pytest
import requests
import zeep
import zeep.plugins

import cv
import soap
import x509
from harness import wait_for
from soap import NO_CALLBACK, Client, enrolled_client, envelope, request_message
from token_faults import Faults


@pytest.fixture(scope="module")
def served(shared):
    shared.create()
    shared.run("cvca", "rollover", "UTCVCA")
    shared.run("dv", "renew", "UTDV")
    shared.serve()
    return shared


@pytest.fixture(scope="module")
def client(served):
    return enrolled_client(served)


def enrol_and_renew(service, name, issuer_chr):
    """Returns the whole chain of the second certificate."""
    fetched = service.GetCertificates("callback_not_possible", certReference={"value": b""})
    assert fetched.returnCode == "ok_cert_available"
    first = cv.Key()
    for request in (cv.request(name + "00001", first),
                    cv.authenticate(cv.request(name + "00002", cv.Key(), issuer_chr),
                                    name + "00001", first)):
        reply = service.RequestCertificate("callback_not_possible", certReq=request)
        assert reply.returnCode == "ok_cert_available"
    [renewed] = reply.certificateSeq.certificate
    return cv.path_to(cv.Certificate(renewed), list(map(cv.Certificate,
                                                        fetched.certificateSeq.certificate)))


@pytest.mark.parametrize("name, issuer, role", [
    ("UTZEEP", "UTDV", "terminal"), ("UTZEEPDV", "UTCVCA", "dv-domestic")])
def test_client_from_the_published_wsdl_enrols_and_renews(served, reference, name, issuer, role):
    plain = enrolled_client(served, name, issuer=issuer, role=role)
    history = zeep.plugins.HistoryPlugin(maxlen=9)
    wsdl = reference / "wsdl/tr03129-1.4/part-3/termAuth/WS_DV_TerminalAuth.wsdl"
    generated = zeep.Client(str(wsdl), transport=zeep.Transport(session=plain.session),
                            plugins=[history])
    service = generated.create_service("{uri:EAC-PKI-DV-Protocol/1.4}EAC-DV", plain.url())
    chain = enrol_and_renew(service, name, issuer + "00002")
    cv.verify_chain(chain)
    assert [cert.chr for cert in chain[:2]] == ["UTCVCA00001", "UTCVCA00002"]
    assert len(history._buffer) == 3
    for exchange in history._buffer:
        soap.published_schema("ta").assertValid(exchange["received"]["envelope"][0][0])


def test_client_from_our_own_wsdl_enrols_and_renews(served):
    plain = enrolled_client(served, "UTOWN")
    generated = zeep.Client(plain.url() + "?wsdl", transport=zeep.Transport(session=plain.session))
    chain = enrol_and_renew(generated.service, "UTOWN", "UTDV00002")
    cv.verify_chain(chain)
    assert len(chain) == 4


def test_wsdl_takes_no_markup_from_the_host_header(client):
    text = client.session.get(client.url() + "?wsdl", headers={"Host": '"><x'}).text
    assert f'location="{client.url()}"' in text


@pytest.mark.parametrize("number, car, with_chain", [
    (1, None, True), (2, "UTDV00001", True), (3, "UTCVCA00002", True), (4, "UTDV00002", False)])
def test_reply_has_the_chain_unless_the_signer_was_expected(served, number, car, with_chain):
    name = f"UTCAR{number}X"
    reply = enrolled_client(served, name).request(cv.request(name + "00001", cv.Key(), car))
    above = ["UTCVCA00001_UTCVCA00001", "UTCVCA00001_UTCVCA00002", "UTCVCA00002_UTDV00002"]
    assert reply.names == [f"UTDV00002_{name}00001"] + above * with_chain


def test_one_chr_under_two_cvcas_gets_the_chain_that_signed(pki):
    pki.run("cvca", "create", "UTCVCB", "--type", "at", "--rights", "all", "--days", 900)
    pki.run("dv", "add-parent", "UTDV", "--parent", "UTCVCB", "--rights", "all", "--days", 80,
            "--first-sequence", "00001")
    client, request = enrolled_client(pki), cv.request("UTTERM00001", cv.Key(), "UTCVCB00001")
    pki.serve()
    expected = {"UTCVCB00001_UTCVCB00001", "UTCVCB00001_UTDV00001", "UTDV00001_UTTERM00001"}
    for reply in client.request(request), client.request(request), client.get(b"UTTERM00001"):
        assert set(reply.names) == expected


def test_get_certificates_by_reference(served, client):
    top = ["UTCVCA00001_UTCVCA00001", "UTCVCA00001_UTCVCA00002"]
    assert client.get().names == client.get(b"UTCVCA00001").names == top + ["UTCVCA00002_UTDV00002"]
    assert client.get(b"UTDV00001").names == top + ["UTCVCA00001_UTDV00001"]
    own = enrolled_client(served, "UTREF")
    own.request(cv.request("UTREF00001", cv.Key()))
    assert own.get(b"UTREF00001").names[-1] == "UTDV00002_UTREF00001"
    for unknown in b"UTREF00001", b"UTNONE00001", b"\0\xff":
        assert client.get(unknown).code == "failure_cert_not_available"
    dv = enrolled_client(served, "UTREFDV", issuer="UTCVCA", role="dv-domestic")
    assert dv.get().names == top + ["UTCVCA00002_UTCVCA00002"]


def test_callback_offer_is_answered_at_once(served):
    offer = ("<callbackIndicator>callback_possible</callbackIndicator>"
             "<messageID><messageID>1</messageID></messageID>")
    reply = enrolled_client(served, "UTCALL").request(cv.request("UTCALL00001", cv.Key()), offer)
    assert reply.code == "ok_cert_available"


@pytest.mark.parametrize("number, convert", enumerate([
    lambda text: b"\xef\xbb\xbf" + text.encode(),
    lambda text: ('<?xml version="1.0" encoding="UTF-16"?>' + text).encode("utf-16"),
    lambda text: ('<?xml version="1.0" encoding="ISO-8859-1"?><!-- é -->' + text).encode("latin-1"),
    lambda text: text.replace("<s:Body>", "<s:Header><x xmlns='urn:x'/></s:Header>\r\n<s:Body>"),
    lambda text: text.replace("<certReq>", "<certReq><![CDATA[\n").replace("</certR", "]]></certR"),
]))
def test_ordinary_variations_of_xml(served, number, convert):
    name = f"UTXML{number}X"
    message = request_message(cv.request(name + "00001", cv.Key())).decode()
    assert enrolled_client(served, name).send(convert(message)).code == "ok_cert_available"


GOOD = cv.request("UTTERM00001", cv.Key())
MESSAGE = request_message(GOOD)
BAD = {
    "request cut short": (request_message(GOOD[:-1]), "failure_incorrect_request", "cut short"),
    "request with trailing bytes": (request_message(GOOD + b"\0"), "failure_incorrect_request",
                                    "trailing"),
    "bytes after the padding": (MESSAGE.replace(b"</certReq>", b"=AAAA</certReq>"),
                                "failure_incorrect_request", "trailing"),
    "wrong outer tag": (request_message(b"\x7f\x22" + GOOD[2:]), "failure_incorrect_request",
                        "7F22"),
    "wrong inner tag": (request_message(GOOD.replace(b"\x5f\x29", b"\x5f\x28", 1)),
                        "failure_incorrect_request", "5F28"),
    "empty request": (request_message(b""), "failure_incorrect_request", "missing"),
    "no base64": (envelope("requestCertificateRequest", NO_CALLBACK + "<certReq>!?</certReq>"),
                  "failure_syntax", "certReq"),
    "no certReq": (envelope("requestCertificateRequest", NO_CALLBACK), "failure_syntax", "schema"),
    "no callbackIndicator": (request_message(GOOD, ""), "failure_syntax", "schema"),
    "unknown callbackIndicator": (request_message(GOOD, NO_CALLBACK.replace("not", "im")),
                                  "failure_syntax", "callbackIndicator"),
    "no messageID": (request_message(GOOD, NO_CALLBACK.replace("not_", "")), "failure_syntax",
                     "messageID"),
    "message cut short": (MESSAGE[:-9], "failure_syntax", "line 1"),
    "message with trailing bytes": (MESSAGE + b"<more/>", "failure_syntax", "junk"),
    "deep nesting": (request_message(GOOD, 50000 * "<a>"), "failure_syntax", "deep"),
    "DTD": (b'<!DOCTYPE a [<!ENTITY e "text">]>' + MESSAGE, None, "DTD"),
    "unknown operation": (envelope("launchRequest", ""), None, "launchRequest"),
    "other namespace": (MESSAGE.replace(b"eacBT/1.4", b"eacBT/9"), None, "no operation"),
    "no envelope": (b"<a/>", None, "envelope"),
    "no XML": (b"\0\xff\xfe", None, "line 1"),
    "nothing": (b"", None, "no element"),
}


@pytest.mark.parametrize("case", BAD)
def test_bad_input_is_named_and_changes_nothing(served, client, case):
    message, code, cause = BAD[case]
    before = served.sql("SELECT (SELECT count(*) FROM certificate), array_agg(holder) FROM holder")
    reply = client.send(message)
    assert reply.code == code
    assert cause in (reply.message if code else reply.fault)
    assert served.sql("SELECT (SELECT count(*) FROM certificate), array_agg(holder) FROM holder"
                      ) == before
    assert client.get().code == "ok_cert_available"


def test_body_limit(client):
    limit = 1 << 20
    padded = envelope("getCertificatesRequest",
                      NO_CALLBACK + "<certReference><value/></certReference>").ljust(limit)
    assert client.send(padded).code == "ok_cert_available"
    for body in padded + b" ", iter(3 * [padded]):
        refusal = client.post(body)
        assert refusal.status_code == 413 and str(limit) in refusal.text
    assert client.post(20 * padded).status_code == 413
    assert client.get().code == "ok_cert_available"


@pytest.mark.parametrize("path, status", [
    ("/", 404), ("/UTDV", 405), ("/UTDV/xx", 404), ("/UTNONE/ta?wsdl", 404), ("/%ff/ta?wsdl", 404),
    ("/UT%0aDV/ta", 404), ("/UTDV/ta", 405), ("/UTDV/ta?WSDL", 200)])
def test_routes(served, client, path, status):
    assert client.session.get(served.url(path)).status_code == status
    assert all(line.startswith(("20", '{"time":"20'))
               for line in served.servers[0].log.splitlines())


def test_client_needs_a_current_certificate(served, client, tmp_path):
    with pytest.raises(requests.ConnectionError):
        Client(served, None).get()
    with socket.create_connection(("127.0.0.1", served.port)) as plain:
        plain.sendall(b"GET /UTDV/ta?wsdl HTTP/1.0\r\n\r\n")
        with pytest.raises(ConnectionError):
            while b"HTTP" not in (data := plain.recv(4096)):
                if not data:
                    raise ConnectionAbortedError
    old = x509.foreign_credentials(tmp_path / "old", first=-9, last=-1)
    assert Client(served, old).post(MESSAGE).status_code == 403
    assert client.get().code == "ok_cert_available"


def test_sigterm_lets_the_request_in_hand_finish(pki):
    faults = Faults(pki)
    server = pki.serve()
    client = enrolled_client(pki)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        with faults.during("hang"):
            pending = pool.submit(client.request, GOOD)
            wait_for(lambda: faults.count("sign"), "the signature")
            server.process.send_signal(signal.SIGTERM)
            wait_for(lambda: "stopping" in server.log, "the stop")
        assert pending.result().code == "ok_cert_available"
    assert server.process.wait(timeout=60) == 0


def test_sighup_reloads_the_certificate_and_keeps_connections(pki):
    server = pki.serve()
    client = enrolled_client(pki)
    file = pki.directory / "tls/server.pem"

    def connect():
        context = ssl.create_default_context(cafile=pki.directory / "tls/ca.pem")
        context.load_cert_chain(*client.session.cert)
        connection = http.client.HTTPSConnection("127.0.0.1", pki.port, context=context)
        connection.connect()
        return connection, connection.sock.getpeercert(binary_form=True)

    earlier, old = connect()
    pki.run("tls", "renew")
    new = ssl.PEM_cert_to_DER_cert(file.read_text())
    server.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "reloaded" in server.log, "the reload")
    assert connect()[1] == new != old
    earlier.request("POST", "/UTDV/ta", MESSAGE)
    assert b"ok_cert_available" in earlier.getresponse().read()

    file.write_text("damaged")
    server.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "keeping the certificate" in server.log, "the refusal")
    assert connect()[1] == new


def test_client_that_leaves_early_gets_its_certificate_later(pki):
    faults = Faults(pki)
    pki.serve()
    client = enrolled_client(pki)
    with faults.during("hang"), pytest.raises(requests.Timeout):
        client.session.post(client.url(), MESSAGE, timeout=(60, 0.5))
    assert client.request(GOOD).certificates[0].chr == "UTTERM00001"


def test_server_outlives_its_database(pki):
    pki.serve()
    client = enrolled_client(pki)
    assert client.get().code == "ok_cert_available"
    pki.run("db", "stop")
    assert client.request(GOOD).code == "failure_internal_error"
    pki.run("status")
    assert client.request(GOOD).code == "ok_cert_available"


def test_port_in_use(served):
    assert str(served.port) in served.refused("network", "serve", status=3)
