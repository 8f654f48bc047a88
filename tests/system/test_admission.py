"""Issuance rules 1 to 4. Each request breaks one rule, and is tried over SOAP and by command."""
import concurrent.futures
import datetime
import itertools

import ecdsa
import psycopg2
import pytest

import cv
import x509
from soap import Client, enrolled_client

CODES = {
    "inner_signature": "failure_inner_signature",
    "outer_signature": "failure_outer_signature",
    "domain_parameters": "failure_domain_parameters",
    "car_unknown": "failure_certification_authority_holder_unknown",
    "holder_unknown": "failure_certificate_holder_unknown",
    "holder_inactive": "failure_certificate_holder_inactive",
    "chr_in_use": "failure_certificate_holder_reference_in_use",
    "key_reused": "failure_request_not_accepted",
    "policy": "failure_request_not_accepted",
    "expired": "failure_expired",
    "malformed": "failure_incorrect_request",
    "invalid": "failure_incorrect_request",
}
NAMES = (f"UTT{number}X" for number in itertools.count())


class Terminal:
    def __init__(self, installation, *options, name=None, issuer="UTDV", **terms):
        self.pki = installation
        self.issuer = issuer
        self.name = name or next(NAMES)
        self.client = enrolled_client(installation, self.name, *options, issuer=issuer, **terms)

    def chr(self, number):
        return f"{self.name}{number:0>5}"

    def request(self, number, key=None, signer=None, **options):
        """`signer` is the number and key of the outer signer."""
        inner = cv.request(self.chr(number), key or cv.Key(), **options)
        return cv.authenticate(inner, self.chr(signer[0]), signer[1]) if signer else inner

    def obtain(self, number, signer=None):
        key = cv.Key()
        reply = self.client.request(self.request(number, key, signer))
        assert reply.certificates[0].chr == self.chr(number)
        return number, key

    def is_refused(self, outcome, request):
        before = self.pki.sql("SELECT count(*) FROM certificate")
        reply = self.client.request(request)
        assert reply.code == CODES[outcome], reply.message
        assert reply.message.startswith(f"{outcome}: ")
        event = self.pki.last_event()
        assert (event["outcome"], event["actor"][:4]) == (outcome, "tls:")
        self.pki.refuse(outcome, request, self.issuer)
        assert self.pki.last_event()["actor"].startswith("unix:")
        assert self.pki.sql("SELECT count(*) FROM certificate") == before


@pytest.fixture(scope="module")
def served(shared):
    shared.create()
    shared.serve()
    return shared


@pytest.fixture
def terminal(served):
    return Terminal(served)


@pytest.fixture
def later(timed):
    """A terminal with certificates of ten days, in an installation whose time moves."""
    timed.create()
    timed.serve()
    return Terminal(timed)


def flip_last_bit(data):
    return data[:-1] + bytes([data[-1] ^ 1])


def test_client_acts_only_for_its_own_holder(served, terminal):
    other = Terminal(served)
    request = other.request(1)
    assert terminal.client.request(request).code == "failure_not_authorized"
    assert served.last_event()["outcome"] == "not_authorized"
    assert other.client.request(request).code == "ok_cert_available"
    assert terminal.client.request(request).code == "failure_not_authorized"


def test_binding_is_to_one_issuer(served, terminal):
    served.run("dv", "create", "UTOTHER", "--parent", "UTCVCA", "--rights", "all", "--days", 30)
    served.add_holder(terminal.name, "--initial", "auto", issuer="UTOTHER")
    terminal.client.authority = "UTOTHER"
    assert terminal.client.request(terminal.request(1)).code == "failure_not_authorized"


def test_foreign_certificate_serves_the_holders_it_is_bound_to(served, terminal, tmp_path):
    other = Terminal(served)
    credentials = x509.foreign_credentials(tmp_path / "foreign")
    client = Client(served, credentials)
    assert client.request(terminal.request(1)).code == "failure_not_authorized"
    assert client.request(cv.request("UTNOBODY00001", cv.Key())).code == "failure_not_authorized"
    assert client.get().code == "failure_other_error"

    for holder in terminal, other:
        served.run("holder", "update", holder.name, "--tls-cert", credentials / "client.pem")
        assert client.request(holder.request(1)).code == "ok_cert_available"
    served.run("holder", "update", other.name, "--unbind", credentials / "client.pem")
    assert client.request(other.request(2)).code == "failure_not_authorized"


def test_unregistered_holder(terminal):
    terminal.is_refused("holder_unknown", cv.request("UTNOBODY00001", cv.Key()))


def test_suspended_holder_until_resumed(served, terminal):
    first = terminal.obtain(1)
    served.run("holder", "suspend", terminal.name, "--reason", "stolen reader")
    assert "stolen reader" in served.last_event()["detail"]
    terminal.is_refused("holder_inactive", terminal.request(2, signer=first))
    assert terminal.client.get().code == "failure_other_error"
    served.run("holder", "resume", terminal.name)
    terminal.obtain(2, first)


def test_wrong_inner_signature(terminal):
    terminal.is_refused("inner_signature", flip_last_bit(terminal.request(1)))


def test_inner_signature_covers_the_bytes_as_received(terminal):
    key = cv.Key()
    content = b"\x5f\x29\x81\x01\0" + key.public.encode() + cv.ref(0x5F20, terminal.chr(1))
    reply = terminal.client.request(cv.signed(cv.tlv(0x7F4E, content), key))
    assert b"\x5f\x29\x01\0" in reply.certificates[0].body


def other_generator():
    usual = ecdsa.BRAINPOOLP256r1
    doubled = usual.generator * 2
    generator = ecdsa.ellipticcurve.PointJacobi(usual.curve, doubled.x(), doubled.y(), 1,
                                                usual.order, generator=True)
    return ecdsa.curves.Curve("changed", usual.curve, generator, None)


@pytest.mark.parametrize("make", [
    lambda: cv.Key("ecdsa-sha512"), lambda: cv.Key(curve="secp256r1"),
    lambda: cv.Key(curve=other_generator()), lambda: cv.Key("rsa-sha256", bits=1024),
], ids=["hash", "curve", "generator", "rsa"])
def test_key_unlike_the_issuers(terminal, make):
    terminal.is_refused("domain_parameters", terminal.request(1, make()))


@pytest.mark.parametrize("tag", [0x81, 0x82, 0x83, 0x85, 0x86, 0x87])
def test_one_changed_parameter_or_point(terminal, tag):
    key = cv.Key()
    key.public.objects[tag] = flip_last_bit(key.public.objects[tag])
    terminal.is_refused("domain_parameters", terminal.request(1, key))


def test_request_without_domain_parameters(terminal):
    key = cv.Key()
    terminal.is_refused("domain_parameters",
                        terminal.request(1, key, public=key.public.encode(with_domain=False)))


def test_rsa_key_of_another_size(served):
    served.create("--algorithm", "rsa-sha256", "--bits", 2048, cvca="UTRSA", dv="UTRSADV")
    terminal = Terminal(served, issuer="UTRSADV")
    terminal.is_refused("domain_parameters", terminal.request(1, cv.Key("rsa-sha256", bits=1536)))
    assert terminal.client.request(terminal.request(1, cv.Key("rsa-sha256"))).certificates


def test_inner_car_of_another_authority(terminal):
    terminal.is_refused("car_unknown", terminal.request(1, car="UTELSE00001"))


def test_sequence_number_outside_the_alphabet(terminal):
    terminal.is_refused("invalid", terminal.request("0000a"))


def test_successive_request_without_outer_signature(terminal):
    terminal.obtain(1)
    terminal.is_refused("outer_signature", terminal.request(2))


def test_wrong_outer_signature(terminal):
    terminal.is_refused("outer_signature",
                        flip_last_bit(terminal.request(2, signer=terminal.obtain(1))))


def test_outer_signature_that_leaves_out_the_car(terminal):
    _, key = terminal.obtain(1)
    inner = terminal.request(2)
    terminal.is_refused("outer_signature", cv.tlv(0x67, inner, cv.ref(0x42, terminal.chr(1)),
                                                  cv.tlv(0x5F37, key.sign(inner))))


def test_outer_signature_by_another_holder(served, terminal):
    terminal.obtain(1)
    other = Terminal(served)
    _, key = other.obtain(1)
    terminal.is_refused("outer_signature", cv.authenticate(terminal.request(2), other.chr(1), key))


def test_outer_signer_counts_through_its_last_day(later, clock):
    first = later.obtain(1)
    clock.set(f"{clock.today + datetime.timedelta(9)} 23:58:00")
    later.obtain(2, first)
    clock.advance(seconds=130)
    later.is_refused("expired", later.request(3, signer=first))


def test_outer_signature_with_the_parameters_before_a_rollover(pki):
    pki.configure("schedule", lead_days=0)
    pki.serve()
    terminal = Terminal(pki)
    first = terminal.obtain(1)
    pki.run("cvca", "rollover", "UTCVCA", "--algorithm", "ecdsa-sha384", "--curve", "secp384r1")
    pki.run("dv", "renew", "UTDV")
    terminal.is_refused("domain_parameters", terminal.request(2, signer=first))
    reply = terminal.client.request(terminal.request(2, cv.Key("ecdsa-sha384", "secp384r1"), first))
    new, *above = reply.certificates
    assert cv.verify_chain([*above, new]).curve == "secp384r1"


def test_initial_request_waits_for_an_operator(served, terminal):
    served.run("holder", "update", terminal.name, "--initial", "approve")
    request = terminal.request(1)
    assert terminal.client.request(request).code == "failure_synchronous_processing_not_possible"
    assert [(row["action"], row["outcome"]) for row in served.rows("audit", "list", "--limit", 2)
            ] == [("request.queue", "ok"), ("certificate.issue", "approval_required")]
    issued = served.issue(request)
    assert terminal.client.request(request).certificates[0].encoded == issued.encoded


def test_approval_in_advance_is_for_one_use(later, clock):
    later.is_refused("inner_signature", flip_last_bit(later.request(1)))
    later.obtain(1)
    clock.advance(days=10)
    request = later.request(2)
    assert later.client.request(request).code == "failure_synchronous_processing_not_possible"
    assert later.pki.issue(request).chr == later.chr(2)


def test_approval_in_advance_can_be_given_again_once_lapsed(later, clock):
    later.obtain(1)
    approve = ("holder", "update", later.name, "--initial", "auto")
    later.pki.refused("policy", *approve)
    clock.advance(days=10)
    later.pki.run(*approve)
    later.obtain(2)


def test_reopening_admits_one_initial_request_and_retires_the_lost_key(served, terminal):
    lost = terminal.obtain(1)
    served.run("holder", "reopen", terminal.name)
    assert (terminal.client.request(terminal.request(2)).code
            == "failure_synchronous_processing_not_possible")
    served.run("holder", "reopen", terminal.name, "--initial", "auto")
    terminal.is_refused("outer_signature", terminal.request(2, signer=lost))
    fresh = terminal.obtain(2)
    terminal.is_refused("outer_signature", terminal.request(3))
    terminal.is_refused("outer_signature", terminal.request(3, signer=lost))
    terminal.obtain(3, fresh)


def test_request_signer_signs_initial_and_successive_requests_while_valid(later, clock):
    pem, key = x509.request_signer("UTTERMRSC01", last=20, now=clock.now)
    signed = [cv.authenticate(later.request(number), "UTTERMRSC01", key) for number in (1, 2, 3)]
    later.is_refused("outer_signature", signed[0])
    later.pki.run("holder", "update", later.name, "--initial", "approve", "--request-signer", "-",
                  stdin=pem)
    later.is_refused("outer_signature", flip_last_bit(signed[0]))
    assert later.client.request(signed[0]).certificates
    clock.advance(days=20)
    assert later.client.request(signed[1]).certificates
    clock.advance(days=1)
    later.is_refused("expired", signed[2])


def test_foreign_dv_needs_inner_car_and_countersignature_under_eu_travel(empty):
    empty.run("cvca", "create", "UTCVCA", "--type", "is", "--rights", "all", "--days", 365)
    home, today = cv.Key(curve="secp256r1"), datetime.date.today()
    root = cv.certificate("ZZCVCA00001", home, "ZZCVCA00001", home, "C3",
                          today - datetime.timedelta(2), today + datetime.timedelta(99), "is")
    empty.serve()
    dv = Terminal(empty, "--countersigner", empty.scratch("root", root), name="ZZDV",
                  issuer="UTCVCA", role="dv-foreign", days=30)
    empty.run("holder", "update", "ZZDV", "--initial", "approve")

    def countersigned(number, key=None, car="UTCVCA00001"):
        return cv.authenticate(dv.request(number, key, car=car), "ZZCVCA00001", home)

    dv.is_refused("policy", countersigned("UT001", car=None))
    dv.is_refused("outer_signature", dv.request("UT001", car="UTCVCA00001"))
    key = cv.Key()
    assert dv.client.request(countersigned("UT001", key)).certificates[0].chat == "43"
    dv.is_refused("outer_signature", countersigned("UT002"))

    empty.run("holder", "suspend", "ZZDV")
    empty.run("holder", "resume", "ZZDV")
    dv.is_refused("outer_signature", dv.request("UT002", signer=("UT001", key), car="UTCVCA00001"))
    assert dv.client.request(countersigned("UT002")).certificates


def test_same_request_again_gives_the_same_certificate(later, clock):
    first, key = later.obtain(1), cv.Key()
    request = later.request(2, key, first)
    issued = later.client.request(request).certificates[0].encoded
    clock.advance(days=12)
    for again in request, later.request(2, key, first):
        assert later.client.request(again).certificates[0].encoded == issued
    later.is_refused("outer_signature", flip_last_bit(request))
    assert len(later.pki.rows("cert", "list", "--holder", later.name)) == 2


def test_another_key_under_a_valid_chr(terminal):
    terminal.is_refused("chr_in_use", terminal.request(1, signer=terminal.obtain(1)))


def test_key_certified_before(served, terminal):
    first = terminal.obtain(1)
    terminal.is_refused("key_reused", terminal.request(2, first[1], first))
    other = Terminal(served)
    other.is_refused("key_reused", other.request(1, first[1]))


@pytest.mark.parametrize("first, middle, last", [
    ("00001", "00002", "99999"), ("00001", "0000A", "ZZZZZ"), ("UT001", "UT002", "UT999")])
def test_chr_returns_only_after_expiry_and_a_wrap(later, clock, first, middle, last):
    current = later.obtain(first)
    clock.advance(days=8)
    current = later.obtain(middle, current)
    clock.advance(days=8)
    later.is_refused("chr_in_use", later.request(first, signer=current))
    current = later.obtain(first, later.obtain(last, current))
    later.is_refused("chr_in_use", later.request(middle, signer=current))
    clock.advance(days=2)
    later.obtain(middle, current)


def at_once(served, terminal, requests):
    credentials = served.credentials(terminal.name)
    with concurrent.futures.ThreadPoolExecutor(len(requests)) as pool:
        return list(pool.map(lambda r: Client(served, credentials).request(r), requests))


@pytest.mark.parametrize("successive", [False, True])
def test_fifty_keys_for_one_chr_yield_one_certificate(served, terminal, successive):
    signer = terminal.obtain(1) if successive else None
    replies = at_once(served, terminal, [terminal.request(2, signer=signer) for _ in range(50)])
    assert sorted(reply.code for reply in replies) == 49 * [CODES["chr_in_use"]] + [
        "ok_cert_available"]
    assert len(served.rows("cert", "list", terminal.chr(2))) == 1


def test_one_approval_for_many_chrs_yields_one_certificate(served, terminal):
    replies = at_once(served, terminal, [terminal.request(number) for number in range(1, 21)])
    assert [reply.code for reply in replies].count("ok_cert_available") == 1


def test_one_request_many_times_at_once_yields_the_same_bytes(served, terminal):
    replies = at_once(served, terminal, 20 * [terminal.request(1)])
    assert len({reply.certificates[0].encoded for reply in replies}) == 1


@pytest.mark.parametrize("chr, fingerprint, shift, lap, constraint", [
    ("chr", "sha256(fingerprint)", 9, 1, "certificate_chr_while_valid"),
    ("chr", "sha256(fingerprint)", 10, 0, "certificate_chr_per_lap"),
    ("chr || 'X'", "fingerprint", 0, 0, "certificate_key_once"),
])
def test_database_refuses_a_second_issue(served, terminal, chr, fingerprint, shift, lap,
                                         constraint):
    terminal.obtain(1)
    with pytest.raises(psycopg2.IntegrityError, match=constraint):
        served.sql(f"""
            INSERT INTO certificate (issuer_id, branch_id, kind, state, car, chr, effective, expiry,
                fingerprint, public_key, body, holder_id, enrolment, lap, request)
            SELECT issuer_id, branch_id, kind, 'planned', car, {chr}, effective + %s, expiry + %s,
                {fingerprint}, public_key, body, holder_id, enrolment, %s, request
            FROM certificate WHERE chr = %s""", shift, shift, lap, terminal.chr(1))


@pytest.mark.parametrize("statement", [
    "DELETE FROM certificate", "UPDATE certificate SET state = 'abandoned', encoded = NULL"])
def test_database_keeps_what_was_issued(served, statement):
    with pytest.raises(psycopg2.IntegrityError, match="only ever finished"):
        served.sql(statement, user="postgres")


def test_database_keeps_what_was_planned(pki):
    pki.sql("INSERT INTO certificate (issuer_id, branch_id, kind, state, car, chr, effective,"
            " expiry, fingerprint, public_key, body, enrolment, lap, request) "
            " SELECT issuer_id, branch_id, kind, 'planned', car, 'UTNEW00001', effective, expiry,"
            " '', '', '', 0, 0, '' FROM certificate WHERE kind = 'root'")
    finish = "UPDATE certificate SET state = 'issued', encoded = '' {} WHERE state = 'planned'"
    with pytest.raises(psycopg2.IntegrityError, match="only ever finished"):
        pki.sql(finish.format(", body = 'other'"), user="postgres")
    pki.sql(finish.format(""), user="postgres")
