"""Descriptions, sectors, authorization extensions and custom extensions."""
import datetime
import hashlib
import itertools
import ssl
import subprocess

import pytest

import cv
from harness import cvpki

DESCRIPTION = "0.4.0.127.0.7.3.1.3.1"
SECTOR = "0.4.0.127.0.7.3.1.3.2"
EID_ACCESS = "0.4.0.127.0.7.3.1.2.2.1"
SPECIAL_FUNCTIONS = "0.4.0.127.0.7.3.1.2.2.2"
SPECIFIC_ATTRIBUTES = "1.2.250.1.223.1001.1.3"
EVERYTHING = "all,eid-access:all,special-functions:all,specific-attributes:all"
PDF = b"%PDF-1.4\n\x00\xff\xfe\r\n" + bytes(range(256)) * 300
NUMBERS = itertools.count()


@pytest.fixture(scope="module")
def pki(shared):
    shared.create(rights=EVERYTHING)
    shared.create("--algorithm", "ecdsa-sha384", "--mask-tag", "53", rights=EVERYTHING,
                  cvca="UTCA384", dv="UTDV384")
    return shared


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    """Three TLS certificates, as paths."""
    directory = tmp_path_factory.mktemp("tls")
    for name in "abc":
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-keyout", "key",
                        "-subj", f"/CN={name}.example", "-out", name],
                       cwd=directory, check=True, capture_output=True)
    return [directory / name for name in "abc"]


def terminal(pki, *options, issuer="UTDV", **terms):
    name = f"UTT{next(NUMBERS)}X"
    pki.add_holder(name, *options, issuer=issuer, **terms)
    key = cv.Key("ecdsa-sha384" if issuer == "UTDV384" else "ecdsa-sha256")
    return pki.issue(cv.request(f"{name}00001", key), issuer=issuer)


def refusal(pki, *options, rights="none", issuer="UTDV", role="terminal", status=1):
    return pki.run("holder", "add", "UTREFUSED", "--issuer", issuer, "--role", role, "--days", 20,
                   "--rights", rights, *options, status=status).err


def describe(directory, terms, *options, name="terms.txt", status=0):
    (directory / name).write_bytes(terms)
    return cvpki("description", "create", "--issuer-name", "Prüfstelle", "--subject-name", "Shop",
                 "--terms", directory / name, "-o", "-", *options, status=status)


def explicit(number, tag, value):
    return cv.tlv(0xA0 + number, cv.tlv(tag, value))


def shown(encoded):
    return cvpki("--json", "show", "-", stdin=encoded).json


@pytest.mark.parametrize("name, terms, arc, tag, stored", [
    ("a.txt", "Grüße\r\n5 €".encode(), 1, 0x0C, "Grüße\r\n5 €".encode()),
    ("a.txt", "Grüße".encode("utf-8-sig"), 1, 0x0C, "Grüße".encode()),
    ("a.txt", "Grüße 🙂".encode("utf-16"), 1, 0x0C, "Grüße 🙂".encode()),
    ("a.txt", b"Files start with %PDF-1.4", 1, 0x0C, None),
    ("a.HTM", "<p>5 €</p>".encode(), 2, 0x16, b"<p>5 &#8364;</p>"),
    ("a", b"\n<!doctype HTML><p>a</p>", 2, 0x16, None),
    ("a.html", b'<meta charset="windows-1250">\xb9', 2, 0x16,
     b'<meta charset="windows-1250">&#261;'),
    ("a.html", b'<meta content="text/html; charset=ISO-8859-1">\xfc\x80', 2, 0x16,
     b'<meta content="text/html; charset=ISO-8859-1">&#252;&#8364;'),
    ("a", PDF, 3, 0x04, None),
], ids=["plain", "bom", "utf-16", "about-pdf", "html", "html-unnamed", "html-1250", "html-latin",
        "pdf"])
def test_descriptions_have_explicit_tags(tmp_path, name, terms, arc, tag, stored):
    written = describe(tmp_path, terms, name=name).raw
    assert written == cv.tlv(0x30, cv.oid(f"{DESCRIPTION}.{arc}"),
                             explicit(1, 0x0C, "Prüfstelle".encode()), explicit(3, 0x0C, b"Shop"),
                             explicit(5, tag, stored or terms))
    assert cvpki("--json", "lint", "-", stdin=written).json["findings"] == []


def test_urls_and_tls_hashes_in_der_order(tmp_path, servers):
    hashes = {hashlib.sha384(ssl.PEM_cert_to_DER_cert(path.read_text())).digest(): path
              for path in servers}
    written = describe(
        tmp_path, b"terms", "--issuer-url", "https://dv.example", "--hash", "sha384",
        "--subject-url", "https://a.example", "--redirect-url", "https://a.example/?b=c",
        *(f"--tls-cert={hashes[one]}" for one in sorted(hashes, reverse=True))).raw
    found = cv.fields(cv.fields(written)[0x30])
    assert list(found) == [6, *range(0xA1, 0xA8)]
    assert [found[tag] for tag in (0xA2, 0xA4, 0xA6)] == [cv.tlv(0x13, url) for url in (
        b"https://dv.example", b"https://a.example", b"https://a.example/?b=c")]
    assert found[0xA7] == cv.tlv(0x31, *(cv.tlv(4, one) for one in sorted(hashes)))


@pytest.mark.parametrize("name, terms, options, words", [
    ("a.txt", b"one\nGr\xfc\xdfe", [], "a.txt:2: the byte FC is not UTF-8"),
    ("a.html", b"<p>\xfc", [], "a.html:1: the byte FC is not UTF-8"),
    ("a.html", b"<meta charset=unheard-of>\xfc", [], "a.html:1: the byte FC is not UTF-8"),
    ("a.txt", b"", [], "empty"),
    ("a.pdf", b"text", [], "not a PDF"),
    ("a.txt", b"text", ["--format", "pdf"], "not a PDF"),
    ("a.rtf", b"{\\rtf1 text}", [], "word processor"),
    ("a.docx", b"PK\3\4\x14\0", [], "word processor"),
    ("a.txt", b"text", ["--subject-url", "https://a.example/a_b"], "PrintableString"),
])
def test_unfit_terms_and_urls_are_refused(tmp_path, name, terms, options, words):
    result = describe(tmp_path, terms, *options, name=name, status=1)
    assert words in result.err and not result.raw


def test_openpace_description_with_implicit_tags(tmp_path):
    (tmp_path / "terms.txt").write_text("Some terms")
    subprocess.run(["openssl", "ecparam", "-name", "brainpoolP256r1", "-genkey", "-noout",
                    "-param_enc", "explicit", "-outform", "DER", "-out", "key"],
                   cwd=tmp_path, check=True)
    common = ["cvc-create", "--type=at", "--issued=300101", "--expires=300201",
              "--scheme=ECDSA_SHA_256", "--sign-with=key"]
    for options in (["--role=cvca", "--chr=UTCA00001"],
                    ["--role=terminal", "--chr=UTT00001", "--sign-as=UTCA00001.cvcert",
                     "--cert-desc=terms.txt", "--issuer-name=Issuer", "--subject-name=Subject",
                     "--subject-url=https://a.example"]):
        subprocess.run(common + options, cwd=tmp_path, check=True, capture_output=True)
    encoded = (tmp_path / "UTT00001.desc").read_bytes()
    assert 0x81 in cv.fields(cv.fields(encoded)[0x30])
    assert shown(encoded).items() >= {
        "tagging": "implicit", "issuer_name": "Issuer", "subject_name": "Subject",
        "subject_url": "https://a.example", "terms_of_usage": "Some terms"}.items()
    findings = cvpki("--json", "lint", "-", stdin=encoded).json["findings"]
    assert [finding["code"] for finding in findings] == ["implicit-tags"]


@pytest.mark.parametrize("issuer, digest", [("UTDV", "sha256"), ("UTDV384", "sha384")])
def test_a_description_is_stored_hashed_and_checked(pki, tmp_path, servers, issuer, digest):
    encoded = describe(tmp_path, PDF, "--hash", digest, "--tls-cert", servers[0]).raw
    path = pki.scratch("description", encoded)
    cert = terminal(pki, "--description", path, issuer=issuer)
    assert cert.extensions == {DESCRIPTION: {0x80: hashlib.new(digest, encoded).digest()}}
    pki.run("holder", "show", cert.chr[:-5], "--save-description", tmp_path / "saved")
    assert (tmp_path / "saved").read_bytes() == encoded

    check = ("description", "check", "--certificate", pki.scratch("cert", cert.encoded))
    assert cvpki("--json", *check, path, "--tls-cert", servers[0]).json["matches"]
    assert "does not list" in cvpki(*check, path, "--tls-cert", servers[1], status=1).err
    other = describe(tmp_path, b"other terms").raw
    assert "names the description" in cvpki(*check, "-", stdin=other, status=1).err


def test_tls_hashes_of_another_hash_are_refused(pki, tmp_path, servers):
    path = pki.scratch("description", describe(tmp_path, b"a", "--tls-cert", servers[0]).raw)
    assert "signed with sha384" in refusal(pki, "--description", path, issuer="UTDV384")


def test_extensions_are_opt_in(pki, tmp_path):
    cert = terminal(pki, "--description", pki.scratch("d", describe(tmp_path, b"a").raw),
                    "--extension", "2.999.1=800100")
    assert len(cert.extensions) == 2
    name = cert.chr[:-5]
    pki.run("holder", "update", name, "--description", "none", "--extension", "none")
    pki.run("holder", "reopen", name)
    assert 0x65 not in cv.fields(cv.fields(
        pki.issue(cv.request(f"{name}00002", cv.Key())).body)[0x7F4E])


def sector_key(tag=0x7F49, objects=None):
    objects = objects or cv.Key().public.objects
    return cv.tlv(tag, cv.oid("0.4.0.127.0.7.2.2.5.2.3"),
                  *(cv.tlv(number, objects[number]) for number in sorted(objects)))


@pytest.mark.parametrize("issuer, digest", [("UTDV", hashlib.sha256), ("UTDV384", hashlib.sha384)])
def test_one_and_two_sectors(pki, issuer, digest):
    first, second = sector_key(), sector_key()
    options = ["--sector-key", pki.scratch("first", first)]
    assert terminal(pki, *options, issuer=issuer).extensions == {
        SECTOR: {0x80: digest(first).digest()}}
    options += ["--sector-key", pki.scratch("as-in-an-apdu", b"\xA0" + second[2:])]
    assert terminal(pki, *options, issuer=issuer).extensions == {
        SECTOR: {0x80: digest(first).digest(), 0x81: digest(second).digest()}}


def test_unfit_sectors_are_refused(pki):
    three = pki.scratch("three", sector_key() + sector_key() + sector_key())
    assert "one or two" in refusal(pki, "--sector-key", three)
    off_curve = sector_key(objects={**cv.Key().public.objects, 0x86: b"\4" + b"\1" * 64})
    assert "domain_parameters" in refusal(pki, "--sector-key", pki.scratch("off", off_curve))
    assert "only an authentication terminal" in refusal(
        pki, "--sector-key", pki.scratch("one", sector_key()), issuer="UTCVCA", role="dv-domestic")


# Part 4, Tables 5 to 7.
NAMED = {
    "eid-access": (EID_ACCESS, 6, {
        **{f"compare-dg{group}": group - 1 for group in range(1, 23)},
        **{f"psc-dg{group}": group + 21 for group in range(1, 23)}}),
    "special-functions": (SPECIAL_FUNCTIONS, 1, {"psm": 6, "psc": 7}),
    "specific-attributes": (SPECIFIC_ATTRIBUTES, 1, {
        "read-attribute-request": 0, "write-attribute-request": 1, "read-specific-attribute": 2,
        "write-specific-attribute": 3, "delete-specific-attributes": 4, "all-terminal-sectors": 5,
        "psc-specific-attributes": 6}),
}


@pytest.mark.parametrize("field", NAMED)
def test_each_name_has_its_bit(pki, field):
    """No two names are in the same selections, so a swap would change one of the masks."""
    oid, width, bits = NAMED[field]
    assert set(cvpki("--json", "rights", "at").json[field]) == set(bits)
    for place in range(len(bits).bit_length()):
        names = [name for index, name in enumerate(bits, 1) if index >> place & 1]
        cert = terminal(pki, rights=",".join(names).title())
        assert cert.chat == "0000000000"
        assert cert.extensions == {oid: {0x80: cv.number(sum(1 << bits[n] for n in names), width)}}
        assert shown(cert.encoded)["rights"] == names


def test_a_cvca_may_keep_masks_under_tag_53(pki):
    cert = terminal(pki, rights="psm", issuer="UTDV384")
    assert cert.extensions == {SPECIAL_FUNCTIONS: {0x53: b"\x40"}}
    assert shown(cert.encoded)["rights"] == ["psm"]
    assert [above.extensions[SPECIAL_FUNCTIONS] for above in pki.chain("UTDV384")] == [
        {0x53: b"\xC0"}] * 2


def test_lds2_masks_are_hex(pki):
    pki.create(kind="is", cvca="UTCALDS", dv="UTDVLDS",
               rights="all,lds2-travel-records:0F,lds2-visa-records:03,lds2-biometrics:FF00FF")
    cert = terminal(pki, issuer="UTDVLDS",
                    rights="read-dg3,lds2-travel-records:05,LDS2-Visa-Records:all,"
                           "lds2-biometrics:0000a0")
    assert cert.chat == "01"
    assert cert.extensions == {"2.23.136.1.1.9.1.3": {0x80: b"\x05"},
                               "2.23.136.1.1.9.2.3": {0x80: b"\x03"},
                               "2.23.136.1.1.9.3.3": {0x80: b"\0\0\xA0"}}
    assert "lds2-visa-records:04" in refusal(pki, issuer="UTDVLDS", rights="lds2-visa-records:07")


def extension(oid, tag, value):
    return cv.tlv(0x73, cv.oid(oid), cv.tlv(tag, bytes.fromhex(value)))


def chain_with(directory, *extensions):
    """Runs `verify` and `chip replay` on a chain with these extensions; returns the rights."""
    keys = [cv.Key() for _ in range(3)]
    names = ["UTCA00001", "UTDV00001", "UTT00001"]
    day = datetime.date(2030, 1, 1)
    for index, role in enumerate(("C0", "80", "00")):
        above = max(index - 1, 0)
        (directory / names[index]).write_bytes(cv.certificate(
            names[above], keys[above], names[index], keys[index], role + "00000000", day, day,
            extensions=extensions[index]))
    common = ("--json", "--trust", directory / names[0], directory)
    rights = cvpki("verify", "--at", day, *common).json["rights"]
    assert cvpki("chip", "replay", "--date", day, *common).json["rights"] == rights
    return rights


def test_masks_are_anded_from_the_right_under_either_tag(tmp_path):
    assert chain_with(tmp_path, extension(EID_ACCESS, 0x53, "FFFFFFFFFFFE"),
                      extension(EID_ACCESS, 0x80, "0B"),
                      extension(EID_ACCESS, 0x53, "0F0000000007")) == ["compare-dg2"]


@pytest.mark.parametrize("lacking", range(3))
def test_a_missing_mask_counts_as_zero(tmp_path, lacking):
    extensions = [extension(EID_ACCESS, 0x80, "01") +
                  (b"" if index == lacking else extension(SPECIAL_FUNCTIONS, 0x80, "C0"))
                  for index in range(3)]
    assert chain_with(tmp_path, *extensions) == ["compare-dg1"]


def test_an_extension_that_the_issuer_lacks_is_refused(pki):
    pki.run("dv", "create", "UTPLAIN", "--parent", "UTCVCA", "--rights", "all", "--days", 30)
    assert pki.chain("UTPLAIN")[-1].extensions == {}
    assert "does not hold: psm" in refusal(pki, issuer="UTPLAIN", rights="psm")


def test_custom_extensions(pki):
    cert = terminal(pki, "--extension", "2.999.1=8001FF 8100", "--extension", "2.999.2=A003800101")
    assert cert.extensions == {"2.999.1": {0x80: b"\xFF", 0x81: b""},
                               "2.999.2": {0xA0: b"\x80\x01\x01"}}
    assert "twice" in refusal(pki, "--extension=2.999.1=8000", "--extension=2.999.1=8100")
    assert "is set with" in refusal(pki, "--extension", f"{SPECIAL_FUNCTIONS}=8001C0")
    assert "--extension" in refusal(pki, "--extension", "2.999.1=8005FF", status=2)


def test_unknown_extensions_are_shown_and_never_rejected(tmp_path):
    unknown = extension("2.999.7", 0x85, "CAFE")
    assert chain_with(tmp_path, *[unknown + extension(SPECIAL_FUNCTIONS, 0x80, "40")] * 3) == [
        "psm"]
    path = tmp_path / "UTT00001"
    assert shown(path.read_bytes())["extensions"][0] == {
        "oid": "2.999.7", "name": None, "objects": [{"tag": "85", "value": "CAFE"}]}
    assert "unknown (2.999.7)" in cvpki("show", path).out
    [finding] = cvpki("--json", "lint", path).json["findings"]
    assert (finding["code"], finding["severity"]) == ("extension-unknown", "notice")


def test_a_requests_extensions_are_ignored(pki):
    pki.add_holder("UTASKS", rights="none")
    extra = cv.tlv(0x65, extension("2.999.7", 0x80, "01"), extension(SPECIAL_FUNCTIONS, 0x80, "C0"))
    assert pki.issue(cv.request("UTASKS00001", cv.Key(), extra=extra)).extensions == {}
