"""The console, in a browser and as other sites would reach it."""
import contextlib
import hashlib
import os
import pathlib
import re

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import pkcs12

import cv
import ri
from browser import Browser
from containers import store_credentials
from harness import free_port, wait_for
from soap import Client, session_of

HOSTILE = "<img src=x>\"'&"
PAGES = ["/", "/timeline", "/authorities", "/requests", "/upload", "/holders", "/certificates",
         "/sectors", "/approvals", "/messages", "/audit"]
STAFF = {"ada": ["administrator"], "ben": ["administrator"], "olga": ["officer"],
         "otto": ["officer", "--authority", "UTOTHER"], "audrey": ["auditor"]}


class Console:
    def __init__(self, pki, stack):
        self.pki, self.stack, port = pki, stack, free_port()
        self.url = f"https://127.0.0.1:{port}"
        pki.configure("console", port=port)
        self.credentials = {}
        for name, options in STAFF.items():
            pki.run("operator", "add", name, "--role", *options)
            [self.credentials[name]] = pki.rows("operator", "credentials", name,
                                                "-o", pki.scratch(f"{name}.p12"))
        pki.serve()

    def browser(self, name):
        return self.stack.enter_context(contextlib.closing(
            Browser(self.pki.scratch(name), self.url, self.credentials[name])))

    def session(self, name):
        made = self.credentials[name]
        key, cert, _ = pkcs12.load_key_and_certificates(pathlib.Path(made["file"]).read_bytes(),
                                                        made["password"].encode())
        return session_of(self.pki, store_credentials(
            self.pki.scratch(name), cert.public_bytes(serialization.Encoding.DER), key))


@pytest.fixture
def console(empty):
    with contextlib.ExitStack() as stack:
        yield Console(empty, stack)


def waiting_request(pki, name="UTTERM"):
    pki.add_holder(name, rights="read-dg4,age-verification")
    key = cv.Key()
    Client(pki, pki.credentials(name)).request(cv.request(name + "00001", key))
    return hashlib.sha256(key.public.objects[0x86]).hexdigest().upper()


def look_at(browser, name):
    """The page breaks no rule of its policy, and fits a telephone. With CVPKI_SCREENSHOTS set to a
    directory, it is saved there in both widths."""
    for width in (1280, 390):
        browser.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False})
        assert browser.driver.execute_script(
            "return document.documentElement.scrollWidth") <= width, name
        if directory := os.environ.get("CVPKI_SCREENSHOTS"):
            browser.driver.save_screenshot(f"{directory}/{name}-{width}.png")
    assert not browser.find_all("img, script")
    assert not [entry for entry in browser.driver.get_log("browser")
                if "Content Security Policy" in entry["message"]]


@pytest.mark.once
def test_an_officers_day(console):
    pki, olga = console.pki, console.browser("olga")
    pki.create()
    fingerprint = waiting_request(pki)
    assert "UTTERM00001" in olga.open("/")
    olga.open("/requests")
    assert fingerprint in olga.press("UTTERM00001")
    look_at(olga, "request")
    olga.type(fingerprint=fingerprint)
    assert "UTTERM00001 is issued" in olga.press("Approve")
    look_at(olga, "done")
    assert pki.last_event()["actor"] == "operator:olga"

    olga.open("/holders?issuer=UTDV")
    olga.press("Register a holder")
    olga.type(name="UTSHOP", days=7)
    for right in ("read-dg1", "restricted-id"):
        olga.find_all(f"[value={right}]")[0].send_keys(" ")
    look_at(olga, "register")
    olga.press("Register")
    assert pki.rows("holder", "show", "UTSHOP")[0]["rights"] == ["restricted-id", "read-dg1"]

    key = cv.Key()
    olga.open("/upload?issuer=UTDV")
    olga.type(file=pki.scratch("shop.txt", cv.request("UTSHOP00001", key).hex(" ").encode()))
    assert "restricted-id,read-dg1" in olga.press("Check")
    look_at(olga, "preview")
    olga.press("Issue at UTDV")
    olga.press("Download the certificate", loads=False)
    file = olga.downloads / "UTDV00001_UTSHOP00001.cvcert"
    wait_for(file.exists, "the download")
    assert cv.verify_chain([*pki.chain(), cv.Certificate(file.read_bytes())]) == key.public
    olga.press("Go on")
    look_at(olga, "certificate")

    olga.open("/holder?issuer=UTDV&name=UTSHOP")
    look_at(olga, "holder")
    olga.press("Suspend")
    assert pki.rows("holder", "show", "UTSHOP")[0]["state"] == "suspended"
    assert "Roll over" not in olga.open("/authorities")
    assert "not_authorized" in olga.open("/audit")
    look_at(olga, "refused")


@pytest.mark.once
def test_rollover_through_two_operators(console):
    pki = console.pki
    pki.create()
    pki.run("two-person", "on")
    ada, ben = console.browser("ada"), console.browser("ben")
    ada.open("/authorities")
    ada.press("Roll over", loads=False)
    ada.type(curve="secp384r1", algorithm="ecdsa-sha384")
    assert "Chips personalised with UTCVCA00001" in ada.press("Show what it would do")
    look_at(ada, "rehearsal")
    assert "Nothing has been done yet" in ada.press("Roll over")
    assert "Approve" not in ada.open("/approvals").removeprefix("Approvals")
    assert len(pki.chain("UTCVCA")) == 1

    assert "ecdsa-sha384 on secp384r1" in ben.open("/approvals")
    look_at(ben, "approvals-open")
    ben.press("Approve exactly this")
    assert "Carry it out" not in ben.open("/approvals")
    ada.open("/approvals")
    assert "UTCVCA00002 signs from now on" in ada.press("Carry it out")
    assert cv.verify_chain(pki.chain("UTCVCA")[:2]).curve == "secp384r1"
    ada.driver.refresh()
    assert "Refused" in ada.text and len(pki.chain("UTCVCA")) == 3


@pytest.mark.once
def test_every_page_empty_and_full(console):
    pki, ada, audrey = console.pki, console.browser("ada"), console.browser("audrey")
    for path in PAGES:
        assert "Refused" not in ada.open(path)
        look_at(ada, f"{path.strip('/') or 'overview'}-empty")

    pki.create()
    pki.create(kind="is", cvca="UTCVCAIS", dv="UTBORDER")
    pki.run("cvca", "rollover", "UTCVCAIS")
    office = ri.Office(pki).init()
    office.sector(), office.sector("bank", "--custody", "host")
    office.revoke(range(2, 30))
    for name in ("UTSHOP", "UTBANK", "UTCITY", "UT<i>&"):
        waiting_request(pki, name)
    for row in pki.rows("request", "list")[1:]:
        pki.run("request", "approve", row["id"])
    pki.run("holder", "suspend", "UTCITY", "--reason", HOSTILE)
    pki.run("state", "add", "XA", "--cvca", "UTCVCAIS")
    pki.sql("INSERT INTO state_message (state_id, message_id, subject, body)"
            " SELECT id, '1', 'Planned outage', %s FROM state", "From 08:00 GMT.\n" + HOSTILE)
    for path in PAGES:
        ada.open(path + ("?issuer=UTDV" if path == "/holders" else ""))
        look_at(ada, path.strip("/") or "overview")
    assert HOSTILE in ada.open("/messages") and "UT<i>&00001" in ada.open("/requests")

    assert HOSTILE in audrey.open("/audit")
    assert not any(audrey.open(path) and audrey.find_all("form[method=post]") for path in (
        "/authorities", "/holder?issuer=UTDV&name=UTSHOP", "/messages",
        f"/request?id={pki.rows('request', 'list')[0]['id']}"))
    assert "not_authorized" in audrey.open("/upload")


def post(console, session, origin=None, token=None, **fields):
    page = session.get(console.url + "/upload").text + session.get(console.url + "/").text
    found = re.search(r'name="token" value="(\w+)"', page)
    return session.post(console.url + "/do", {"token": token or (found and found[1]), **fields},
                        headers={"Origin": origin or console.url})


def test_each_role_is_refused_what_it_may_not_do(console):
    pki = console.pki
    pki.create()
    pki.run("dv", "create", "UTOTHER", "--parent", "UTCVCA", "--rights", "all", "--days", 30)
    waiting_request(pki)
    [(secret,)] = pki.sql("SELECT form_secret FROM control")
    acts = {
        "rollover": dict(name="UTCVCA", chr="UTCVCA00001"),
        "renew": dict(name="UTDV", chr="UTDV00001"),
        "approve": dict(id=1), "reject": dict(id=1, reason="no"),
        "issue": dict(issuer="UTDV", file=cv.request("UTTERM00001", cv.Key()).hex()),
        "register": dict(issuer="UTDV", name="UTNEW", role="terminal", days=3),
        "update": dict(issuer="UTDV", name="UTTERM", days=3),
        "suspend": dict(issuer="UTDV", name="UTTERM"),
    }
    for name, refused in (("audrey", acts), ("otto", acts), ("olga", ["rollover", "renew"])):
        session = console.session(name)
        der = ri.openssl("x509", "-in", session.cert[0], "-outform", "DER")
        token = hashlib.sha256(hashlib.sha256(der).digest() + secret.encode()).hexdigest().upper()
        for action in refused:
            reply = post(console, session, token=token, action=action, **acts[action])
            assert reply.status_code == 403 and "this form" not in reply.text, (name, action)
    assert len(pki.rows("cert", "list")) == 3 and len(pki.rows("request", "list")) == 1

    otto = console.session("otto")
    for path in ("/holders?issuer=UTDV", "/request?id=1", "/certificate?id=1",
                 "/certificate.cvcert?id=2", "/certificates?issuer=UTCVCA"):
        assert otto.get(console.url + path).status_code == 403, path
    assert "UTTERM" not in "".join(otto.get(console.url + path).text for path in PAGES)
    assert post(console, otto, action="register", issuer="UTOTHER", name="UTNEW", role="terminal",
                days=3).status_code == 200

    assert session_of(pki, pki.credentials()).get(console.url).status_code == 403
    pki.run("operator", "remove", "otto")
    assert otto.get(console.url).status_code == 403


def test_forms_from_other_sites(console):
    console.pki.create()
    console.pki.add_holder()
    olga, suspend = console.session("olga"), dict(action="suspend", issuer="UTDV", name="UTTERM")
    theirs = re.search(r'"token" value="(\w+)"',
                       console.session("ada").get(console.url + "/upload").text)[1]
    for forged in ({"origin": "https://elsewhere.example"}, {"origin": "null"}, {"token": "0" * 64},
                   {"token": theirs}):
        assert post(console, olga, **forged, **suspend).status_code == 403
    assert olga.get(console.url + "/do", params=suspend).status_code == 404
    assert console.pki.rows("holder", "show", "UTTERM")[0]["state"] == "active"
    reply = post(console, olga, **suspend)
    assert reply.status_code == 200
    assert "default-src 'none'" in reply.headers["Content-Security-Policy"]


def test_lists_are_paged(console):
    pki = console.pki
    pki.create()
    rows = "".join(f"UTT{number:03},none,3\n" for number in range(120))
    pki.run("holder", "import", "--issuer", "UTDV", "-", stdin=f"name,rights,days\n{rows}".encode())
    ada = console.session("ada")
    for path, pattern in (("/holders", r">(UTT\d+)</a>"), ("/audit", r"UTDV (UTT\d+)")):
        seen, query = [], "?issuer=UTDV"
        while query:
            page = ada.get(console.url + path + query).text
            assert page.count("<tr>") <= 51
            seen += re.findall(pattern, page)
            query = "".join(re.findall(r'href="([^"]*)">Next page', page)).replace("&amp;", "&")
        assert sorted(seen) == [f"UTT{number:03}" for number in range(120)]
    assert "holder.add" in ada.get(console.url + "/audit.csv").text
