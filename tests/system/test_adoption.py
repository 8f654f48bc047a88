"""Moving in: authorities, certificates and holders that other software made."""
import datetime
import hashlib
import subprocess

import pytest
from cryptography.hazmat.primitives import serialization

import cv
from harness import SOFTHSM
from soap import Client
from token_faults import Faults

CVCA, DV, TERMINAL = "C000000F07", "8000000307", "0000000103"


def day(offset):
    return datetime.datetime.utcnow().date() + datetime.timedelta(days=offset)


class Party:
    """One key of the old system, with its certificate."""

    def __init__(self, chr, bits, start, end, issuer=None, key=None, **options):
        self.chr, self.key = chr, key or cv.Key(curve="secp256r1")
        self.fields = (chr, self.key, bits, day(start), day(end))
        self.cert = self.signed_by(issuer or self, **options)

    def signed_by(self, issuer, **options):
        return cv.certificate(issuer.chr, issuer.key, *self.fields, **options)

    def pem(self):
        if self.key.algorithm.startswith("ecdsa"):
            return self.key.private.to_pem(format="pkcs8")
        return self.key.private.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption())

    def renewal(self, chr):
        return cv.authenticate(cv.request(chr, cv.Key(curve="secp256r1")), self.chr, self.key)


def files(pki, *certs):
    return [pki.scratch("old.cvcert", cert) for cert in certs]


def adoption(pki, kind, party, *certs):
    return [kind, "adopt", *files(pki, *certs), "--key", pki.scratch("key", party.pem())]


def adopt(pki, kind, party, *others):
    return pki.rows(*adoption(pki, kind, party, party.cert, *others))[0]


def import_certs(pki, issuer, *certs, register=True):
    return ["cert", "import", "--issuer", issuer, *files(pki, *certs), *["--register"] * register]


def tool(pki, *arguments):
    token = pki.directory / "token"
    # A copied installation names the template's token until cvpki has opened its own.
    if str(token) not in (token / "softhsm2.conf").read_text():
        pki.run("doctor")
    return subprocess.run(
        ["/usr/bin/pkcs11-tool", "--module", SOFTHSM, "--token-label", "cvpki", "--login", "--pin",
         (token / "pin").read_text().strip(), *arguments], check=True, capture_output=True,
        text=True, env={"SOFTHSM2_CONF": str(token / "softhsm2.conf")}).stdout


def token_keys(pki):
    keys = tool(pki, "--list-objects", "--type", "privkey").split("Private Key Object")[1:]
    return sorted(key for key in keys if " audit\n" not in key)


def put_in_token(pki, party, *options):
    path = pki.scratch("key", party.key.private.to_der(format="pkcs8"))
    tool(pki, "--write-object", path, "--type", "privkey", "--usage-sign", "--sensitive", *options)


def assert_untouched(pki):
    for table in ("authority", "cvca_certificate", "certificate", "holder"):
        assert pki.sql(f"SELECT count(*) FROM {table}") == [(0,)]
    assert token_keys(pki) == []


def assert_descends(cert, root, others):
    path = cv.path_to(cert, others)
    assert path[0].encoded == root
    cv.verify_chain(path)
    return [step.chr for step in path]


@pytest.fixture
def root():
    return Party("UTCVCA00007", CVCA, -100, 500)


@pytest.fixture
def dv(root):
    return Party("UTDV00041", DV, -20, 59, root)


@pytest.fixture
def moved(empty, root, dv):
    adopt(empty, "cvca", root)
    adopt(empty, "dv", dv)
    return empty


def test_a_cvca_of_openpace_is_adopted_and_rolled_over(empty, tmp_path):
    subprocess.run(["openssl", "ecparam", "-name", "brainpoolP256r1", "-genkey", "-noout",
                    "-param_enc", "explicit", "-outform", "DER", "-out", "cvca.key"],
                   cwd=tmp_path, check=True)
    common = ["cvc-create", "--type=at", "--scheme=ECDSA_SHA_256", "--sign-with=cvca.key",
              "--read-dg1", "--verify-age", f"--issued={day(-30):%y%m%d}",
              f"--expires={day(300):%y%m%d}"]
    for options in (["--role=cvca", "--chr=UTCVCA00003"],
                    ["--role=dv_domestic", "--chr=UTDV00009", "--sign-as=UTCVCA00003.cvcert"]):
        subprocess.run(common + options, cwd=tmp_path, check=True, capture_output=True)
    old = tmp_path / "UTCVCA00003.cvcert"
    empty.run("cvca", "adopt", old, "--key", tmp_path / "cvca.key")
    empty.run("dv", "adopt", tmp_path / "UTDV00009.cvcert", "--key", tmp_path / "UTDV00009.pkcs8")
    for key in token_keys(empty):
        assert "sensitive" in key and " extractable" not in key
    assert len(token_keys(empty)) == 2
    empty.run("doctor")

    empty.run("cvca", "rollover", "UTCVCA")
    empty.run("dv", "renew", "UTDV")
    empty.add_holder()
    terminal = empty.issue(cv.request("UTTERM00001", cv.Key()))
    assert assert_descends(terminal, old.read_bytes(), empty.chain()) == [
        "UTCVCA00003", "UTCVCA00004", "UTDV00010", "UTTERM00001"]
    assert terminal.chat == "0000000101"


def test_a_history_of_links_without_parameters_or_roots(empty):
    first = Party("UTCVCA0000Y", CVCA, -900, -200)
    second = Party("UTCVCA0000Z", CVCA, -500, -1, first, with_domain=False)
    third = Party("UTCVCA00019", CVCA, -50, 600, second, with_domain=False)
    adopted = adopt(empty, "cvca", third, first.cert, second.cert)
    assert (adopted["earlier_keys"], adopted["sequence"]) == (2, "alphanumeric")
    empty.run("doctor")

    old = Party("XADV00001", "4000000307", -10, 30, second)
    empty.run(*import_certs(empty, "UTCVCA", old.cert))
    client = Client(empty, empty.credentials("XADV", "UTCVCA"), "UTCVCA")
    empty.serve()
    reply = client.request(old.renewal("XADV00002")).certificates
    [renewed] = (cert for cert in reply if cert.chr == "XADV00002")
    assert len(assert_descends(renewed, first.cert, reply)) == 4
    for personalised, needed in ((-600, 3), (-300, 2), (-5, 1)):
        assert f"needs {needed} certificate" in empty.run(
            "chip", "needs", "UTCVCA", "--date", day(personalised), "--dv", "XADV").out

    empty.run("cvca", "rollover", "UTCVCA")
    chain = empty.chain("UTCVCA")
    assert assert_descends(chain[-2], first.cert, chain)[-1] == "UTCVCA0001A"


def test_a_link_from_ec_to_rsa(empty, root):
    newer = Party("UTCVCA00008", CVCA, -5, 600, key=cv.Key("rsa-pss-sha256"))
    adopt(empty, "cvca", newer, newer.signed_by(root), root.cert)
    empty.refused("third_key", "cvca", "rollover", "UTCVCA")
    empty.run("dv", "create", "UTDV", "--parent", "UTCVCA", "--rights", "all", "--days", 30)
    chain = empty.chain()
    assert len(assert_descends(chain[-1], root.cert, chain)) == 3


def test_the_tag_of_masks_is_kept(empty):
    eid_access = "0.4.0.127.0.7.3.1.2.2.1"
    extension = cv.tlv(0x73, cv.oid(eid_access), cv.tlv(0x53, bytes.fromhex("000000000F")))
    adopt(empty, "cvca", Party("UTCVCA00001", CVCA, -9, 400, extensions=extension))
    empty.run("cvca", "rollover", "UTCVCA")
    assert list(empty.chain("UTCVCA")[-1].extensions[eid_access]) == [0x53]


def test_a_refused_cvca_leaves_nothing(empty, root):
    second = Party("UTCVCA00008", CVCA, -50, 600, root)
    fork = Party("UTCVCA00009", CVCA, -40, 600, root)
    unlinked = Party("UTCVCA00009", CVCA, -40, 600)
    forged = Party("UTCVCA00008", CVCA, -50, 600, Party(root.chr, CVCA, -100, 500))
    future = Party("UTCVCA00001", CVCA, 2, 600)
    for outcome, words, owner, certs in [
            ("invalid", "not the key", unlinked, [root]),
            ("invalid", "key of UTCVCA00007", root, [root, second]),
            ("chain", "starts with a root", second, [second]),
            ("chain", "forks", second, [root, second, fork]),
            ("chain", "no links lead", root, [root, unlinked]),
            ("signature", "UTCVCA00008", forged, [root, forged]),
            ("not_yet_valid", "takes effect", future, [future])]:
        assert words in empty.refused(
            outcome, *adoption(empty, "cvca", owner, *(party.cert for party in certs)))
    with Faults(empty).during("wrong-signature"):
        assert empty.run(*adoption(empty, "cvca", root, root.cert), status=None).status != 0
    assert_untouched(empty)

    adopt(empty, "cvca", root)
    empty.refused("exists", *adoption(empty, "cvca", root, root.cert))
    assert len(token_keys(empty)) == 1


@pytest.mark.parametrize("conversion", [
    "pkcs8 -topk8 -passout pass:sesame", "pkcs8 -topk8 -outform DER -passout pass:sesame",
    "ec -aes256 -passout pass:sesame", "ec -param_enc explicit", "ec -conv_form compressed",
    "ec -no_public -outform DER"])
def test_forms_of_key_files(empty, root, conversion):
    key = subprocess.run(["openssl", *conversion.split()], input=root.pem(), check=True,
                         capture_output=True).stdout
    command = ["cvca", "adopt", *files(empty, root.cert), "--key", empty.scratch("key", key)]
    if "sesame" in conversion:
        assert "is encrypted" in empty.refused("usage", *command, status=2)
        assert "passphrase is wrong" in empty.refused(
            "invalid", *command, env={"CVPKI_KEY_PASSPHRASE": "barley"})
        command += ["--passphrase-file", empty.scratch("passphrase", b"sesame\r\n")]
    empty.run(*command)
    assert "UTCVCA00007 signs" in empty.run("doctor").out


@pytest.mark.parametrize("own_id, other_id, kept", [
    (["--id", "0A"], ["--id", "0B"], True), (["--id", "0A"], ["--id", "0A"], False),
    ([], ["--id", "0B"], False)])
def test_a_key_in_the_token_is_found_by_its_signature(empty, root, dv, own_id, other_id, kept):
    put_in_token(empty, dv, "--label", "other", *other_id)
    command = ["cvca", "adopt", *files(empty, root.cert)]
    empty.refused("not_found", *command)
    put_in_token(empty, root, "--label", "old", *own_id)
    before = token_keys(empty)
    empty.refused("not_found", *command, "--key-label", "other")
    empty.refused("not_found", *command, "--key-id", "0C")
    assert token_keys(empty) == before

    assert (empty.rows(*command)[0]["key_id"] == "0A") == kept
    assert empty.rows("dv", "adopt", *files(empty, dv.cert), "--key-id",
                      other_id[1])[0]["key_id"] == other_id[1]
    empty.run("cvca", "rollover", "UTCVCA")
    chain = empty.chain("UTCVCA")
    assert assert_descends(chain[1], root.cert, chain) == ["UTCVCA00007", "UTCVCA00008"]


def test_a_dv_under_a_cvca_elsewhere(empty, root):
    newer = Party("UTCVCA00008", CVCA, -50, 600, root)
    earlier = Party("XADVUT998", "4000000307", -90, -11, root)
    current = Party("XADVUT999", "4000000307", -20, 59, newer)
    command = adoption(empty, "dv", current, current.cert, earlier.cert, newer.cert)
    empty.refused("car_unknown", *command)
    empty.run("trust", "add", *files(empty, root.cert), "--fingerprint",
              hashlib.sha256(root.cert).hexdigest())
    empty.run(*command)
    empty.refused("exists", *command)

    terminal = Party("XAGATE00005", TERMINAL, -15, 5, earlier)
    empty.run(*import_certs(empty, "XADV", terminal.cert))
    renewed = empty.issue(terminal.renewal("XAGATE00006"), "XADV")
    assert assert_descends(renewed, root.cert, empty.chain("XADV"))[-2] == "XADVUT999"

    [(_, request, _)] = cv.split(empty.run("dv", "renew", "XADV", "-o", "-").raw)
    (_, _, inner), (_, car, named), (_, signature, _) = cv.split(request)
    assert car == b"XADVUT999" and b"XADVUT001" in inner
    assert current.key.public.verifies(inner + named, signature)


def test_a_dv_that_its_cvca_knows_already(empty, root, dv):
    older = Party("UTDV00040", DV, -90, -11, root)
    adopt(empty, "cvca", root)
    empty.run(*import_certs(empty, "UTCVCA", dv.cert))
    assert "UTDV00041" in empty.refused("conflict", *adoption(empty, "dv", older, older.cert))
    adopt(empty, "dv", dv, older.cert)
    assert "UTDV00041" in empty.run("chip", "needs", "UTCVCA", "--date", day(-30)).out
    empty.run("dv", "renew", "UTDV")
    renewed = empty.chain()[-1]
    assert (renewed.chr, renewed.chat, renewed.days) == ("UTDV00042", DV, 80)


def test_a_later_certificate_of_an_adopted_dv_uses_up_its_number(moved, root, dv):
    overlooked = Party("UTDV00042", DV, -3, 70, root)
    for _ in range(2):
        moved.run(*import_certs(moved, "UTCVCA", dv.cert, overlooked.cert))
    assert moved.chain()[-1].chr == "UTDV00041"
    moved.run("dv", "renew", "UTDV")
    assert moved.chain()[-1].chr == "UTDV00043"


def test_a_dv_under_two_cvcas(moved):
    foreign = Party("XACVCA00001", CVCA, -100, 500)
    abroad = Party("UTDVXA003", "4000000307", -20, 59, foreign)
    moved.run("trust", "add", *files(moved, foreign.cert), "--fingerprint",
              hashlib.sha256(foreign.cert).hexdigest())
    assert adopt(moved, "dv", abroad)["cvca"] == "XACVCA"
    checks = moved.run("doctor").out
    assert "UTDV00041 signs" in checks and "UTDVXA003 signs" in checks
    assert b"UTDVXA004" in moved.run("dv", "renew", "UTDV", "--parent", "XACVCA", "-o", "-").raw


def test_imported_holders_renew_and_what_was_used_stays_used(moved, root, dv):
    expired = Party("UTGATE99999", TERMINAL, -19, -10, dv)
    current = Party("UTGATE00001", TERMINAL, -10, 1, dv)
    moved.refused("holder_unknown", *import_certs(moved, "UTDV", current.cert, register=False))
    assert moved.rows(*import_certs(moved, "UTDV", current.cert))[0]["registered"] == 1
    assert moved.rows(*import_certs(moved, "UTDV", root.cert, dv.cert, current.cert, expired.cert)
                      ) == [{"imported": 1, "known": 1, "passed_over": 2, "registered": 0}]

    moved.refuse("chr_in_use", current.renewal("UTGATE00001"))
    moved.refuse("key_reused", cv.authenticate(
        cv.request("UTGATE00002", expired.key), current.chr, current.key))
    moved.refuse("expired", expired.renewal("UTGATE00002"))
    moved.refuse("outer_signature", cv.request("UTGATE00002", cv.Key(curve="secp256r1")))
    renewed = moved.issue(current.renewal("UTGATE00002"))
    assert "outer signature by UTGATE00001" in moved.last_event()["detail"]
    assert (renewed.chat, renewed.days) == (TERMINAL, 12)
    assert_descends(renewed, root.cert, moved.chain())


def test_one_bad_certificate_stops_an_import(moved, root, dv):
    good = Party("UTA00001", TERMINAL, -5, 5, dv)
    for outcome, bad in [
            ("signature", Party("UTB00001", TERMINAL, -5, 5, Party(dv.chr, DV, -20, 59, root))),
            ("car_unknown", Party("UTB00001", TERMINAL, -5, 5, root)),
            ("chain", Party("UTB00001", DV, -5, 5, dv)),
            ("chain", Party("UTB00001", "03", -5, 5, dv, kind="is")),
            ("not_yet_valid", Party("UTB00001", TERMINAL, 2, 5, dv)),
            ("key_reused", Party("UTB00001", TERMINAL, -5, 5, dv, good.key)),
            ("chr_in_use", Party("UTA00001", TERMINAL, -4, 5, dv))]:
        assert bad.chr in moved.refused(outcome, *import_certs(moved, "UTDV", good.cert, bad.cert))
    assert moved.rows("holder", "list", "--issuer", "UTDV") == []
    assert moved.sql("SELECT chr FROM certificate WHERE kind = 'terminal'") == []


def test_chain_that_could_not_be_issued_vouches_for_nothing(moved, root):
    far = Party("UTCVCA99999", CVCA, -5, 500, root)
    for outcome, *chain in [
            ("car_unknown", Party("UTDV00050", DV, 200, 250, root)),
            ("car_unknown", Party("UTDV00050", DV, -2, -5, root)),
            ("car_unknown", Party("UTDV00050", "83", -5, 50, root, kind="is")),
            ("invalid", far, Party("UTDV00050", DV, -5, 50, far))]:
        terminal = Party("UTA00001", TERMINAL, -1, 5, chain[-1])
        moved.refused(outcome, *import_certs(moved, "UTDV", *(one.cert for one in chain),
                                             terminal.cert))
    assert moved.sql("SELECT used_up FROM branch") == [(None,), (None,)]


def test_an_import_does_not_undo_a_reopened_enrolment(moved, dv):
    lost = Party("UTGATE00001", TERMINAL, -5, 5, dv)
    moved.add_holder("UTGATE")
    moved.run("holder", "reopen", "UTGATE")
    moved.run(*import_certs(moved, "UTDV", lost.cert))
    assert "reopened" in moved.refuse("outer_signature", lost.renewal("UTGATE00002"))


def test_no_holder_renews_without_the_description_that_it_had(moved, dv):
    hashed = cv.tlv(0x73, cv.oid("0.4.0.127.0.7.3.1.3.1"), cv.tlv(0x80, bytes(32)))
    shop = Party("UTSHOP00001", TERMINAL, -5, 5, dv, extensions=hashed)
    assert "has a description" in moved.run(*import_certs(moved, "UTDV", shop.cert)).err
    moved.refuse("holder_inactive", shop.renewal("UTSHOP00002"))


@pytest.mark.parametrize("table", [
    b'name,rights,days,initial\nUTA,"read-dg1,read-dg2",10,auto\nUTB,none,7,\n',
    'sep=;\r\nTerminals;;\r\nDays;Holder Name;Rights;Initial;Remark\r\n;;;\r\n'
    '10,00;UTA ;"read-dg1;\nread-dg2";Auto;Süd\r\n7;UTB;none\r\n'.encode("cp1252"),
    "NAME\tROLE\tRIGHTS\tDAYS\tINITIAL\nUTA\tTerminal\tread-dg1, read-dg2\t10.0\tauto\n"
    "UTB\t\tnone\t7\n".encode("utf-16")], ids=["plain", "windows", "utf-16"])
def test_holders_from_a_table(pki, table):
    pki.run("holder", "import", "--issuer", "UTDV", pki.scratch("holders.csv", table))
    assert [(row["name"], row["rights"], row["days"], row["initial"])
            for row in pki.rows("holder", "list", "--issuer", "UTDV")] == [
        ("UTA", ["read-dg1", "read-dg2"], 10, "auto"), ("UTB", [], 7, "approve")]
    assert pki.sql("SELECT subject FROM audit_event WHERE action = 'holder.add' ORDER BY id") == [
        ("UTA",), ("UTB",)]


def test_files_are_found_beside_the_table(pki):
    pki.add_holder()
    folder = pki.credentials()
    (folder / "holders.csv").write_text("name,rights,days,TLS cert\nUTA,all,5,client.pem\n")
    pki.run("holder", "import", "--issuer", "UTDV", folder / "holders.csv")
    [bound], [original] = (pki.rows("holder", "show", name)[0]["tls_clients"]
                           for name in ("UTA", "UTTERM"))
    assert bound == original


def test_one_bad_row_stops_a_table(pki):
    for outcome, row, words in [
            ("exists", "UTA,none,5", "registered with UTDV already"),
            ("invalid", "UTB,read-dg99,5", "read-dg99"),
            ("invalid", "UTB,none,1.000", "1.000"),
            ("invalid", "UTB,,5", '"rights" is empty'),
            ("invalid", "UTB,none,5,UTOTHER", "of UTOTHER"),
            ("invalid", "UTB,none,5,,gone.pem", "gone.pem"),
            ("invalid", "UTB,none,5,,,read-dg1", "no header")]:
        table = f"name,rights,days,issuer,tls-cert\nUTA,none,5\n\n{row}\n".encode()
        message = pki.refused(outcome, "holder", "import", "--issuer", "UTDV", "-", stdin=table)
        assert "line 4: " in message and words in message
    assert "no header" in pki.refused("invalid", "holder", "import", "--issuer", "UTDV", "-",
                                      stdin=b"UTA,none,5\n")
    assert pki.rows("holder", "list", "--issuer", "UTDV") == []
