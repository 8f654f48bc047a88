"""The commands that read files, given them as people send them."""
import base64
import datetime
import hashlib
import itertools
import re
import stat
import subprocess

import ecdsa
import pytest

import cv
from harness import cvpki

FIRST, LAST = datetime.date(2030, 1, 2), datetime.date(2031, 3, 4)
CVCA, NEXT, DV, TERMINAL = (cv.Key(curve="secp256r1") for _ in range(4))
DESCRIPTION = cv.tlv(0x30, cv.oid("0.4.0.127.0.7.3.1.3.1.1"),
                     *(cv.tlv(tag, cv.tlv(0x0C, b"text")) for tag in (0xA1, 0xA3, 0xA5)))
SECTOR_KEY = cv.tlv(0x7F49, cv.oid("0.4.0.127.0.7.2.2.5.2.3"),
                    *(cv.tlv(*pair) for pair in sorted(DV.public.objects.items())))
NUMBERS = itertools.count()


def terminal(chr="UTT00001", car="UTDV00001", signer=DV, days=(FIRST, LAST), **options):
    return cv.certificate(car, signer, chr, TERMINAL, "0000000307", *days, **options)


FILES = {
    "root": cv.certificate("UTCA00001", CVCA, "UTCA00001", CVCA, "C000000107", FIRST, LAST),
    "link": cv.certificate("UTCA00001", CVCA, "UTCA00002", NEXT, "C000000106", FIRST, LAST),
    "dv": cv.certificate("UTCA00002", NEXT, "UTDV00001", DV, "8000000305", FIRST, LAST),
    "terminal": terminal(extensions=cv.tlv(0x73, cv.oid("0.4.0.127.0.7.3.1.3.1"),
                                           cv.tlv(0x80, hashlib.sha256(DESCRIPTION).digest()))),
    "request": cv.authenticate(cv.request("UTT00002", cv.Key(curve="secp256r1"), "UTDV00001"),
                               "UTT00001", TERMINAL),
    "description": DESCRIPTION,
    "key": TERMINAL.private.to_der(format="pkcs8"),
}
CHAIN = ["root", "link", "dv", "terminal"]


def armour(data, label="CV CERTIFICATE"):
    return f"-----BEGIN {label}-----\n{base64.encodebytes(data).decode()}-----END {label}-----\n"


FORMS = {
    "binary": lambda data: data,
    "hex": lambda data: data.hex().encode(),
    "hex-spaces": lambda data: re.sub("(.{47}) ", "\\1\r\n", data.hex(" ").upper()).encode(),
    "hex-colons": lambda data: data.hex(":").encode() + b"\n",
    "base64": base64.encodebytes,
    "armour": lambda data: f"Grüße,\n\n{armour(data, 'ANY THING')}Bye\n".encode(),
    "bom": lambda data: armour(data).replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda data: data.hex(" ").encode("utf-16"),
    "utf-16-be": lambda data: armour(data).encode("utf-16-be"),
}


@pytest.fixture
def run(tmp_path):
    """Runs a command line in a folder that holds FILES."""
    for name, content in FILES.items():
        (tmp_path / name).write_bytes(content)
    return lambda line, **options: cvpki(*line.split(), cwd=tmp_path, **options)


def openssl(directory, line):
    return subprocess.run(["openssl", *line.split()], cwd=directory, check=True,
                          capture_output=True).stdout


@pytest.fixture(scope="module")
def x509(tmp_path_factory):
    return openssl(tmp_path_factory.mktemp("x509"), "req -x509 -newkey ed25519 -nodes -keyout key "
                   "-subj /CN=a.example -outform DER")


READERS = [
    "show root request description",
    "lint terminal request description --issuer dv",
    "verify --trust root --at 2030-06-01 link dv terminal request",
    "chip replay --trust root --date 2030-06-01 link dv terminal",
    "description check description --certificate terminal",
]
RENEW = "terminal request UTT --chain root --chain link --chain dv --renew terminal --renew-key key"


def outer_car(encoded, signer):
    inner, car, signature = cv.split(cv.fields(encoded)[0x67])
    assert signer.verifies(inner[2] + car[2], signature[1])
    return car[1].decode("latin-1")


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_the_same(run, tmp_path, x509, form):
    lines = [*READERS, "description create --issuer-name a --subject-name b --terms terms -o out "
             "--tls-cert tls"]
    (tmp_path / "terms").write_text("terms")
    (tmp_path / "tls").write_bytes(x509)
    expected = [run(f"--json {line}").rows for line in lines]
    for name, content in {**FILES, "tls": x509}.items():
        (tmp_path / name).write_bytes(FORMS[form](content))
    assert [run(f"--json {line}").rows for line in lines] == expected
    assert outer_car(run(f"{RENEW} --key new -o -").raw, TERMINAL.public) == "UTT00001"


@pytest.fixture(scope="module")
def pki(shared):
    shared.create("--curve", "secp256r1")
    return shared


@pytest.mark.parametrize("form", FORMS)
def test_an_installation_takes_every_form(pki, x509, form):
    def file(content):
        return pki.scratch(form, FORMS[form](content))

    name = f"UTF{next(NUMBERS)}X"
    added = pki.run("--json", "holder", "add", name, "--issuer", "UTDV", "--role", "terminal",
                    "--rights", "none", "--days", 1, "--description", file(DESCRIPTION),
                    "--sector-key", file(SECTOR_KEY), "--tls-cert", file(x509)).json
    assert (added["tls_clients"][0]["fingerprint"].replace(":", "") ==
            hashlib.sha256(x509).hexdigest().upper())
    cert = pki.issue(FORMS[form](cv.request(f"{name}00001", cv.Key(curve="secp256r1"))))
    assert [objects[0x80] for objects in cert.extensions.values()] == [
        hashlib.sha256(content).digest() for content in (DESCRIPTION, SECTOR_KEY)]

    signers = pki.run("--json", "holder", "add", name, "--issuer", "UTCVCA", "--role", "dv-foreign",
                      "--rights", "none", "--days", 1, "--countersigner", file(FILES["root"]))
    assert [signer["name"] for signer in signers.json["outer_signers"]] == ["UTCA00001"]


def each_file_as_stdin(line):
    words = line.split()
    for index, word in enumerate(words):
        if word in FILES and not (index < 2 and words[0] in ("description", "terminal")):
            yield word, " ".join([*words[:index], "-", *words[index + 1:]])


@pytest.mark.parametrize("line", [*READERS, f"{RENEW} --key new -o out"])
def test_any_file_may_be_standard_input_and_x509_is_named(run, tmp_path, x509, line):
    for name, changed in each_file_as_stdin(line):
        result = run(changed, stdin=armour(x509, "CERTIFICATE").encode(), status=1)
        assert "this is an X.509 certificate" in result.out + result.err, changed
        run(changed, stdin=FILES[name])
        (tmp_path / "new").unlink(missing_ok=True)


def test_issue_names_x509(pki, x509, tmp_path):
    assert "an X.509 certificate" in pki.refuse("malformed", x509)
    pkcs10 = openssl(tmp_path, "req -new -newkey ed25519 -nodes -keyout key -subj /CN=a")
    assert "PKCS#10" in pki.refuse("malformed", pkcs10)


@pytest.mark.parametrize("form", [name for name in FORMS if name != "utf-16"])
def test_several_certificates_in_one_file(run, form):
    joined = b"".join(FORMS[form](FILES[name]) for name in reversed(CHAIN))
    assert len(run("--json show -", stdin=joined).rows) == 4
    assert len(run("--json verify --trust root --at 2030-06-01 -", stdin=joined).json["chain"]) == 4
    assert run("--json description check description --certificate -",
               stdin=joined + FORMS[form](FILES["terminal"])).json["chr"] == "UTT00001"


@pytest.mark.parametrize("content, words", [
    (b"", "empty"), (FILES["dv"][:-1], "not a whole"), (FILES["dv"] + b"\x90\0", "trailing"),
    (armour(FILES["dv"])[:-30].encode(), "no END line"), (b"Dear all!", "neither hex"),
], ids=["empty", "cut", "trailing", "armour-cut", "prose"])
def test_a_bad_file_is_named_and_does_not_stop_the_rest(run, tmp_path, content, words):
    (tmp_path / "bad").write_bytes(content)
    for command in ("show", "lint"):
        result = run(f"{command} bad root", status=1)
        assert result.err.startswith("cvpki: malformed: bad: ") and words in result.err
        assert result.out.startswith("root: ")


def test_show_in_words(run):
    text = run("show link terminal request").out
    for words in ("link: link certificate", 'country UT, mnemonic "CA", sequence number 00002',
                  "from 2030-01-02 through 2031-03-04", "ecdsa-sha256 on secp256r1",
                  "restricted-id, read-dg1", "read-dg2", "Outer signature  by UTT00001"):
        assert words in text


def test_references_are_latin_1_on_the_wire_and_utf_8_on_screen(pki):
    name = "UTÄÖÜäöüßéÿ"
    pki.add_holder(name)
    request = cvpki("terminal", "request", name, "--chain", pki.chain_directory(),
                    "--key", pki.scratch("key"), "-o", "-").raw
    cert = pki.issue(request)
    assert cert.chr == f"{name}00001"
    assert cvpki("--json", "show", "-", stdin=cert.encoded).json["chr"] == cert.chr
    assert cert.chr in cvpki("show", "-", stdin=cert.encoded, env={"LC_ALL": "C"}).out


@pytest.mark.parametrize("flag", ["", "--json"])
def test_control_characters_never_reach_the_terminal(run, tmp_path, flag):
    nasty = "\x1b[2J\x07\x9b\r\x7f\u202e"
    (tmp_path / "odd").mkdir()
    contents = {
        "description": cv.tlv(0x30, cv.oid("0.4.0.127.0.7.3.1.3.1.1"), *(
            cv.tlv(0xA0 + n, cv.tlv(0x0C, nasty.encode() + b"\0\x9b")) for n in range(1, 7))),
        "chr": terminal("UT\x1b[2J\x9b00001"), "car": terminal(car="UT\x1b\x07\x8500001"),
        "request": cv.authenticate(cv.request("UTT00001", DV), "UT\x1b00001", DV),
        "text": "zz\x9b\u202e".encode(), "good": terminal(),
    }
    for name, content in contents.items():
        (tmp_path / "odd" / f"{name}{nasty}").write_bytes(content)
    for line in ("show", "lint", "verify --trust root",
                 "chip replay --trust root --date 2030-06-01"):
        result = run(f"{flag} {line} odd", status=None)
        printed = result.raw.decode() + result.err
        assert "\\u001B" in printed
        assert not re.search("[\0-\t\v-\x1f\x7f-\x9f\u202e]", printed)


def test_verify_in_any_order(run):
    for order in itertools.permutations(CHAIN):
        verdict = run(f"--json verify --trust root --at 2030-06-01 {' '.join(order)}").json
        assert [step["chr"] for step in verdict["chain"]] == [
            "UTCA00001", "UTCA00002", "UTDV00001", "UTT00001"]
        assert verdict["rights"] == ["restricted-id", "read-dg1"]


def test_a_folder_may_hold_other_things(run, tmp_path, x509):
    (tmp_path / "notes.txt").write_text("Dear all!")
    (tmp_path / "tls.der").write_bytes(x509)
    result = run("--json verify --trust . --at 2030-06-01 .")
    assert result.json["chr"] == "UTT00001"
    assert result.json["rights"] == ["restricted-id", "read-dg1"]
    assert "passed over: ./request" in result.err
    for command in ("show", "lint"):
        result = run(f"--json {command} .")
        assert {row["file"] for row in result.rows} == {f"./{n}" for n in FILES if n != "key"}
        assert all(f"passed over: ./{n}" in result.err for n in ("notes.txt", "tls.der", "key"))
    (tmp_path / "cut.cvcert").write_bytes(FILES["dv"][:-1])
    assert "cut.cvcert" in run("verify --trust root --at 2030-06-01 .", status=1).err


@pytest.mark.parametrize("line", [
    "show void", "lint void", "lint --issuer void dv", "verify --trust root void",
    "verify --trust void dv", "chip replay --trust root --date 2030-06-01 void",
    "chip replay --trust void --date 2030-06-01 dv",
    "terminal request UTT --chain void --key new -o out"])
def test_an_empty_folder_is_no_success(run, tmp_path, line):
    (tmp_path / "void").mkdir()
    assert re.match("cvpki: not_found: .* in void\n", run(line, status=1).err)


@pytest.mark.parametrize("name, content, outcome, words", [
    ("dv", cv.certificate("UTCA00002", CVCA, "UTDV00001", DV, "8000000305", FIRST, LAST),
     "signature", "UTDV00001"),
    ("dv", cv.certificate("UTCA00002", NEXT, "UTDV00001", DV, "8000000305", FIRST, FIRST),
     "expired", "UTDV00001 expired on 2030-01-02"),
    ("link", FILES["root"], "chain", "UTDV00001 was issued by UTCA00002"),
    ("link", cv.certificate("UTCA00002", NEXT, "UTCA00002", NEXT, "C000000106", FIRST, LAST),
     "chain", "the root UTCA00002 is not trusted"),
    ("terminal", terminal(days=(LAST, LAST)), "not_yet_valid", "UTT00001 takes effect"),
    ("terminal", terminal(car="UTCA00002", signer=NEXT), "chain", "UTT00001 has the role terminal"),
], ids=["signature", "expired", "missing", "untrusted", "early", "role"])
def test_verify_names_the_certificate_and_the_reason(run, tmp_path, name, content, outcome, words):
    (tmp_path / name).write_bytes(content)
    result = run("verify --trust root --at 2030-06-01 link dv terminal", status=1)
    assert re.search(f"^cvpki: {outcome}: .*{words}", result.err, re.MULTILINE)
    assert "UTT00001 is verified" not in result.out


@pytest.mark.parametrize("zone", ["AAA-14", "BBB+12"])
def test_validity_is_in_gmt_with_both_ends(run, clock, zone):
    for moment, status in (("2030-01-01 23:59:00", 1), ("2030-01-02 00:00:05", 0),
                           ("2031-03-04 23:59:00", 0), ("2031-03-05 00:00:05", 1)):
        clock.set(moment)
        verdict = run("--json verify --trust root link dv terminal", status=status,
                      env={**clock.env, "TZ": zone}).json
        assert verdict["at"] == moment[:10]


def test_the_outer_signature_covers_the_outer_car(run, tmp_path):
    (tmp_path / "twin").write_bytes(terminal("UTT00009"))
    line = "--json verify --trust root --at 2030-06-01 link dv terminal twin -"
    assert run(line, stdin=FILES["request"]).rows[-1]["outer_car"] == "UTT00001"
    changed = FILES["request"].replace(cv.ref(0x42, "UTT00001"), cv.ref(0x42, "UTT00009"))
    assert run(line, stdin=changed, status=1).rows[-1]["outcome"] == "outer_signature"


def test_any_valid_explicit_parameters(run, tmp_path):
    base = ecdsa.NIST256p
    generator = ecdsa.ellipticcurve.PointJacobi.from_affine((base.generator * 2).to_affine(), True)
    curve = ecdsa.curves.Curve("other", base.curve, generator, None)
    cvca, dv = cv.Key(curve=curve), cv.Key(curve=curve)
    (tmp_path / "root").write_bytes(
        cv.certificate("UTCA00001", cvca, "UTCA00001", cvca, "C000000000", FIRST, LAST))
    (tmp_path / "dv").write_bytes(
        cv.certificate("UTCA00001", cvca, "UTDV00001", dv, "8000000000", FIRST, LAST))
    assert run("--json show root").json["curve"] is None
    assert run("--json verify --trust root --at 2030-06-01 dv").json["valid"]
    request = run("terminal request UTT --chain root --chain dv --key new -o -").raw
    assert cv.tlv(0x84, cvca.public.objects[0x84]) in request
    assert run("--json verify -", stdin=request).json["valid"]


def test_lint_gives_clause_and_severity(run):
    content = terminal(days=(FIRST, LAST + datetime.timedelta(1)), with_domain=True)
    row = run("--json lint --issuer root --issuer link --issuer dv -", stdin=content, status=1).json
    assert {(one["severity"], one["code"], one["clause"]) for one in row["findings"]} == {
        ("error", "domain-parameters-present", "D.3.3"), ("warning", "outlives-issuer", "2.2"),
        ("warning", "rights-beyond-issuer", "2.6")}
    assert re.search(r"error +.*domain parameters \(D\.3\.3\)",
                     run("lint -", stdin=content, status=1).out)


def test_lint_says_what_it_could_not_check(run):
    forged = terminal(signer=CVCA)
    assert "not checked" in run("lint -", stdin=forged).out
    assert run("--json lint -", stdin=forged).json["issuer_checked"] is False
    row = run("--json lint --issuer dv -", stdin=forged, status=1).json
    assert row["issuer_checked"] and "signature" in [one["code"] for one in row["findings"]]
    assert re.search("not checked +the outer signature", run("lint request").out)


def test_lint_under_a_policy(run):
    assert run("--json lint --policy eid dv").json["findings"] == []
    [finding] = run("--json lint --policy eu-travel dv", status=1).json["findings"]
    assert finding["code"] == "policy-validity"
    plain = cv.request("DEDV00001", DV, "UTCA00002")
    assert run("--json lint --policy eu-travel -", stdin=plain).json["findings"] == []
    [finding] = run("--json lint --policy eu-travel --foreign -", stdin=plain,
                    status=1).json["findings"]
    assert finding["code"] == "policy-foreign"


def test_a_terminal_enrols_and_renews(pki, tmp_path):
    pki.add_holder("UTRENEW")
    common = ("terminal", "request", "UTRENEW", "--chain", pki.chain_directory(), "-o", "-")
    first = pki.issue(cvpki(*common, "--key", tmp_path / "first").raw)
    assert stat.S_IMODE((tmp_path / "first").stat().st_mode) == 0o600
    second = pki.issue(cvpki(*common, "--key", tmp_path / "second", "--renew", "-",
                             "--renew-key", tmp_path / "first", stdin=first.encoded).raw)
    assert (first.chr, second.chr) == ("UTRENEW00001", "UTRENEW00002")
    public = openssl(tmp_path, "pkey -in second -pubout -outform DER")
    assert public.endswith(second.key.objects[0x86])


@pytest.mark.parametrize("encoding", ["named_curve", "explicit"])
def test_a_key_may_follow_its_parameters(run, tmp_path, encoding):
    parameters = openssl(tmp_path, f"ecparam -name prime256v1 -param_enc {encoding}")
    key = openssl(tmp_path, f"ec -inform DER -in key -param_enc {encoding}")
    (tmp_path / "key").write_bytes(parameters + key)
    assert outer_car(run(f"{RENEW} --key new -o -").raw, TERMINAL.public) == "UTT00001"


def test_a_wrong_or_encrypted_key_leaves_no_files(run, tmp_path):
    encrypted = openssl(tmp_path, "pkcs8 -topk8 -inform DER -in key -passout pass:word")
    for content, words in ((encrypted, "encrypted"), (DV.private.to_pem(), "not the key of")):
        (tmp_path / "key").write_bytes(content)
        assert words in run(f"{RENEW} --key new -o out", status=1).err
        assert {path.name for path in tmp_path.iterdir()} == set(FILES)


def test_no_key_is_written_over(run, tmp_path):
    line = "terminal request UTT --chain root"
    run(f"{line} --key key -o out", status=1)
    run(f"{RENEW} --key new -o ./key", status=2)
    run(f"{line} --key new -o new", status=2)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == FILES


def test_a_key_on_standard_output_stands_alone(run):
    text = run("terminal request UTT --chain root --key - -o out").out
    assert re.fullmatch("-----BEGIN PRIVATE KEY-----[^-]+-----END PRIVATE KEY-----\n", text)


def test_the_issuer_of_a_request_is_never_guessed(run, tmp_path):
    def car(options):
        key = f"key{next(NUMBERS)}"
        return run(f"--json terminal request UTT {options} --key {key} -o out").json["car"]

    assert car("--chain link --chain root") == "UTCA00002"
    assert car("--chain .") == "UTDV00001"
    (tmp_path / "other").write_bytes(
        cv.certificate("UTCA00002", NEXT, "UTZZ00001", CVCA, "8000000305", FIRST, LAST))
    line = "terminal request UTT --chain . --key new -o out"
    assert "choose one with --car" in run(line, status=2).err
    assert car("--chain . --car UTZZ00001") == "UTZZ00001"
    assert "no DV or CVCA named UTT00001" in run(f"{line} --car UTT00001", status=1).err
