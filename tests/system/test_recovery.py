"""No CHR and no list ID is used again after a restore."""
import concurrent.futures
import contextlib
import hashlib
import shutil
import time

import pytest

import cv
import ri
from harness import wait_for
from restores import back_up, finish
from states import remote_dv, trust

NOTHING_LOST = "recovery", "finish", "--nothing-lost"
CVCA_TERMS = "--type", "at", "--rights", "all", "--days", 900
DV_TERMS = "--rights", "all", "--days", 80


def test_keys_that_the_token_still_holds_are_taken_back(pki, restored):
    pki.add_holder()
    backup, key = back_up(pki), cv.Key()
    pki.run("cvca", "rollover", "UTCVCA")
    pki.run("dv", "renew", "UTDV")
    lost = pki.issue(cv.request("UTTERM00001", key))
    above, chain = pki.chain_directory("UTCVCA"), pki.chain_directory()
    pki.refused("exists", "cvca", "adopt", above)

    new = restored(backup)
    new.configure("token", softhsm=pki.directory / "token")
    assert "cvca adopt" in new.refused("conflict", *NOTHING_LOST)
    new.refused("usage", "cvca", "adopt", above, "--policy", "legacy", status=2)
    new.run("cvca", "adopt", above)
    new.run("dv", "adopt", chain)
    for command in ["cvca", "adopt", above], ["dv", "adopt", chain]:
        assert "later than" in new.refused("exists", *command)
    new.run("cert", "import", "--issuer", "UTDV", new.scratch("lost.cvcert", lost.encoded))
    assert new.run(*NOTHING_LOST).err == ""

    assert "stray-key" not in new.run("doctor").out
    assert [cert.encoded for cert in new.chain()] == [cert.encoded for cert in pki.chain()]
    renewal = cv.authenticate(cv.request("UTTERM00002", cv.Key()), "UTTERM00001", key)
    cv.verify_chain([*new.chain(), new.issue(renewal)])
    new.run("dv", "renew", "UTDV")
    assert (new.chain()[-1].car, new.chain()[-1].chr) == ("UTCVCA00002", "UTDV00003")


def next_chr(pki):
    pki.run("dv", "renew", "UTDV")
    return pki.chain()[-1].chr


def token_copy(pki):
    return shutil.copytree(pki.directory / "token", pki.scratch("token"))


@pytest.mark.parametrize("imported, adopted", [([1], [0]), ([1, 0], [0]), ([1], [0, 1])])
def test_key_that_is_taken_back_frees_no_later_number(pki, restored, imported, adopted):
    backup, files, tokens = back_up(pki), [], []
    for _ in range(2):
        next_chr(pki)
        files.append(pki.scratch("dv.cvcert", pki.chain()[-1].encoded))
        tokens.append(token_copy(pki))
    new = restored(backup)
    new.configure("token", softhsm=tokens[adopted[-1]])
    for i in imported:
        new.run("cert", "import", "--issuer", "UTCVCA", files[i])
    new.run("dv", "adopt", *(files[i] for i in adopted))
    assert new.chain()[-1].encoded == files[adopted[-1]].read_bytes()
    new.run(*NOTHING_LOST)
    assert next_chr(new) == "UTDV00004"


def numbered_from(pki, first):
    pki.run("cvca", "create", "UTCVCA", "--type", "at", "--rights", "all", "--days", 900)
    pki.run("dv", "create", "UTDV", "--parent", "UTCVCA", "--rights", "all", "--days", 80,
            "--first-sequence", first)


@pytest.mark.parametrize("first, last, too_far, following", [
    ("00001", "00003", "25002", ["00004", "00005"]),
    ("UT001", "UT251", "UT252", ["UT252", "UT253"]),
    ("UT998", "UT002", "UT997", ["UT003", "UT004"])])
def test_late_certificates_and_stray_keys_free_no_number(empty, restored, first, last, too_far,
                                                         following):
    numbered_from(empty, first)
    backup, known = back_up(empty), empty.chain_directory("UTDV")
    next_chr(empty)
    new, lost = restored(backup), empty.chain_directory("UTDV")
    new.configure("token", softhsm=empty.directory / "token")
    new.refused("invalid", *finish("UTCVCA00001", f"UTDV{too_far}"))
    new.refused("invalid", *finish("UTCVCA99999", f"UTDV{last}"))
    new.run(*finish("UTCVCA00001", f"UTDV{last}"))
    for number in following:
        for chain in known, lost:
            new.run("cert", "import", "--issuer", "UTCVCA", chain)
        assert next_chr(new) == f"UTDV{number}"
        new.run("recovery", "begin")
        new.run(*NOTHING_LOST)


def test_series_that_look_alike_stay_apart(pki, restored):
    pki.run("cvca", "create", "UTCVCB", "--type", "at", "--rights", "all", "--days", 900)
    pki.run("dv", "add-parent", "UTDV", "--parent", "UTCVCB", "--rights", "all", "--days", 80,
            "--first-sequence", "20001")
    new = restored(back_up(pki))
    pki.run("dv", "renew", "UTDV", "--parent", "UTCVCB")
    new.configure("token", softhsm=pki.directory / "token")
    others = "UTCVCA00001", "UTCVCB00001", "UTDV00002"
    for command in finish(*others, "UTDV20002"), NOTHING_LOST:
        assert "CVCA:CHR" in new.refused("invalid", *command)
    new.run(*finish(*others, "UTCVCB:UTDV20002"))
    for cvca, expected in ("UTCVCA", "UTDV00003"), ("UTCVCB", "UTDV20003"):
        assert expected in new.run("dv", "renew", "UTDV", "--parent", cvca).out


def test_terminal_without_a_key_on_record_goes_on_after_its_last(empty, install, restored):
    empty.create(kind="is")
    gate = install("gate")
    trust(gate, sorted(empty.chain_directory("UTCVCA").iterdir()))
    new = restored(back_up(gate))
    new.run("terminal", "create", "UTGATE", "--parent", "UTCVCA")
    new.refused("not_found", *finish("UTGATEUT002"))
    restyle = "terminal", "create", "UTGATE", "--parent", "UTCVCA", "--sequence"
    new.run(*restyle, "country")
    new.run(*finish("UTGATEUT002"))
    new.refused("exists", *restyle, "numeric")
    new.run("terminal", "install", "UTGATE", empty.chain_directory())
    request = new.scratch("request")
    new.run("terminal", "renew", "UTGATE", "-o", request)
    assert b"UTGATEUT003" in request.read_bytes()


def test_older_key_does_not_displace_a_waiting_request(pki, install, restored):
    def answer(dv):
        request, certificate = dv.scratch("request"), dv.scratch("certificate")
        dv.run("dv", "renew", "UTDV2", "-o", request)
        pki.run("issue", "--issuer", "UTCVCA", request, "-o", certificate)
        return certificate

    dv = install("dv")
    remote_dv(pki, dv)
    backup, lost = back_up(dv), answer(dv)
    new = restored(backup)
    new.configure("token", softhsm=dv.directory / "token")
    new.run(*finish("UTDV200004"))
    awaited = answer(new)
    new.run("recovery", "begin")
    assert "UTDV200005" in new.refused("conflict", "dv", "adopt", lost)
    new.run("dv", "install", "UTDV2", awaited)


def test_cvca_key_that_comes_late_frees_no_number(pki, restored):
    backup = back_up(pki)
    pki.run("cvca", "rollover", "UTCVCA")
    new = restored(backup)
    new.run("recovery", "finish", "--last", "UTCVCA00003", "--last", "UTDV00001")
    new.run("recovery", "begin")
    new.configure("token", softhsm=pki.directory / "token")
    assert "up to UTCVCA00003" in new.run("cvca", "adopt", pki.chain_directory("UTCVCA")).err
    new.run(*NOTHING_LOST)
    new.run("cvca", "rollover", "UTCVCA", "--emergency", "lost keys")
    link = new.chain("UTCVCA")[-2]
    assert (link.car, link.chr) == ("UTCVCA00002", "UTCVCA00004")


@pytest.mark.parametrize("import_first", [False, True])
def test_lost_key_signs_on_after_an_earlier_reopening(pki, restored, import_first):
    pki.run("holder", "reopen", "UTDV")
    next_chr(pki)
    backup = back_up(pki)
    lost = next_chr(pki)
    new, chain = restored(backup), pki.chain_directory("UTDV")
    new.configure("token", softhsm=pki.directory / "token")
    if import_first:
        assert "reopened" not in new.run("cert", "import", "--issuer", "UTCVCA", chain).err
    new.run("dv", "adopt", chain)
    new.run(*NOTHING_LOST)
    assert (lost, next_chr(new)) == ("UTDV00003", "UTDV00004")


def test_import_on_hold_undoes_no_reopening(pki, restored):
    backup = back_up(pki)
    next_chr(pki)
    new = restored(backup)
    new.run("holder", "reopen", "UTDV")
    assert "reopened" in new.run("cert", "import", "--issuer", "UTCVCA",
                                 pki.chain_directory("UTDV")).err
    assert new.sql("SELECT enrolment FROM certificate WHERE chr = 'UTDV00002'") == [(1,)]


def test_dv_elsewhere_follows_the_fork_after_a_lost_key(empty, install, restored):
    def certify(cvca):
        request, answer = dv.scratch("request"), dv.scratch("answer")
        dv.run("dv", "renew", "UTDV", "-o", request)
        cvca.run("issue", "--issuer", "UTCVCA", request, "-o", answer)
        dv.run("dv", "install", "UTDV", answer)

    def confirmed(cert):
        return "--fingerprint", hashlib.sha256(cert.encoded).hexdigest()

    empty.run("cvca", "create", "UTCVCA", "--type", "at", "--rights", "all", "--days", 900)
    empty.add_holder("UTDV", issuer="UTCVCA", role="dv-domestic")
    backup, dv = back_up(empty), install("dv")
    empty.run("cvca", "rollover", "UTCVCA")
    dv.run("trust", "add", empty.chain_directory("UTCVCA"), *confirmed(empty.chain("UTCVCA")[0]))
    dv.run("dv", "create", "UTDV", "--parent", "UTCVCA")
    certify(empty)

    new = restored(backup)
    new.run("recovery", "finish", "--last", "UTCVCA00002")
    new.run("cvca", "rollover", "UTCVCA")
    fork, (first, _, root) = new.chain_directory("UTCVCA"), new.chain("UTCVCA")
    assert "forks" in dv.refused("chain", "trust", "add", fork)
    dv.refused("approval_required", "trust", "add", fork, "--replace")
    dv.refused("chain", "trust", "add", fork, "--replace", *confirmed(first))
    stranger = cv.Certificate(cv.certificate("UTCVCA00001", cv.Key(), "UTCVCA00003", cv.Key(),
                                             "8000000000", root.effective, root.expiry))
    for beside in [], [fork]:
        dv.refused("chain", "trust", "add", dv.scratch("stranger", stranger.encoded), *beside,
                   "--replace", *confirmed(stranger))
    assert "UTCVCA00002" in dv.run("trust", "list").out
    warnings = dv.run("trust", "add", fork, "--replace", *confirmed(root)).err
    assert "no longer trusts UTCVCA00002" in warnings and "UTDV00001 is under" in warnings
    dv.run("recovery", "begin")
    dv.refused("on_hold", "dv", "drop-request", "UTDV", "--initial", status=3)
    dv.refused("on_hold", "dv", "create", "UTOTHER", "--parent", "UTCVCA", status=3)
    dv.run(*NOTHING_LOST)
    dv.run("dv", "drop-request", "UTDV", "--initial")
    certify(new)
    assert [cert.chr for cert in dv.chain()] == ["UTCVCA00001", "UTCVCA00003", "UTDV00002"]
    cv.verify_chain(dv.chain())


def test_list_that_is_ahead_of_the_clock_repeats_no_id(office, restored):
    pki = office.installation
    pki.sql("UPDATE list_version SET version = version + 86400000000")
    backup = back_up(pki)
    office.revoke([5])
    ids = [office.complete("UTCVCA").id]
    for chip, on_hold in (6, True), (7, True), (8, False):
        again = ri.Office(restored(backup, f"restored{chip}"))
        again.key = office.key
        steps = [lambda: again.revoke([chip]),
                 lambda: again.installation.run(*NOTHING_LOST)]
        for step in steps if on_hold else reversed(steps):
            step()
        again.installation.refused("not_found", "blocklist", "export", "UTCVCA", "--since",
                                   ids[0].hex(), "-o", pki.scratch("delta"))
        ids.append(again.complete("UTCVCA").id)
        time.sleep(1)  # IDs follow the clock, which counts seconds.
    numbers = [int.from_bytes(one, "big") for one in ids]
    assert numbers == sorted(set(numbers))


@pytest.mark.parametrize("roll_over", [False, True])
def test_certificate_under_a_lost_key_is_taken_back(pki, restored, roll_over):
    pki.add_holder()
    keys = [cv.Key() for _ in range(3)]
    pki.issue(cv.request("UTTERM00001", keys[0]))
    backup = back_up(pki)
    if roll_over:
        pki.run("cvca", "rollover", "UTCVCA")
    next_chr(pki)
    lost = pki.issue(cv.authenticate(cv.request("UTTERM00002", keys[1]), "UTTERM00001", keys[0]))
    new, chain = restored(backup), pki.chain_directory()
    command = "cert", "import", "--issuer", "UTDV", new.scratch("lost.cvcert", lost.encoded)
    assert "give its chain" in new.refused("car_unknown", *command)
    assert "UTDV00002 follows UTDV00001" in new.run(*command, chain).err
    assert f"after UTCVCA0000{1 + roll_over}, UTDV00002" in new.run(*NOTHING_LOST).out

    def renewal(name):
        return cv.authenticate(cv.request(name, keys[2]), "UTTERM00002", keys[1])
    new.refuse("chr_in_use", renewal("UTTERM00002"))
    cv.verify_chain([*new.chain(), new.issue(renewal("UTTERM00003"))])
    new.run("cert", "import", "--issuer", "UTCVCA", chain)
    assert next_chr(new) == "UTDV00003"


def test_chain_of_a_namesake_vouches_for_nothing(pki, install):
    other = install("other")
    other.create()
    other.add_holder()
    next_chr(other)
    theirs = pki.scratch("theirs", other.issue(cv.request("UTTERM00001", cv.Key())).encoded)
    pki.refused("car_unknown", "cert", "import", "--issuer", "UTDV", "--register", theirs,
                other.chain_directory())
    assert next_chr(pki) == "UTDV00002"


def test_second_restore_follows_the_jump_of_the_first(empty, restored):
    numbered_from(empty, "UT001")
    backup = back_up(empty)
    first, second, third = (restored(backup, name) for name in ("first", "second", "third"))
    first.run(*finish("UTCVCA25001", "UTDVUT251"))
    first.run("cvca", "rollover", "UTCVCA")
    assert next_chr(first) == "UTDVUT252"

    assert "on the way" in second.refused("invalid", *finish("UTCVCA25002", "UTDVUT251"))
    second.run(*finish("UTCVCA25001", "UTCVCA25002", "UTDVUT251", "UTDVUT252"))
    assert next_chr(second) == "UTDVUT253"

    third.configure("token", softhsm=token_copy(first))
    assert "UTCVCA25002" in third.refused("conflict", *NOTHING_LOST)
    assert "UTDVUT252" in third.run(*finish("UTCVCA25001", "UTCVCA25002", "UTDVUT251")).out


def test_certificate_from_before_two_jumps_is_no_wrap(empty, restored):
    numbered_from(empty, "UT001")
    new = restored(back_up(empty))
    next_chr(empty)
    new.run(*finish("UTCVCA00001", "UTDVUT251"))
    next_chr(new)
    new.run("recovery", "begin")
    new.run(*finish("UTCVCA00001", "UTDVUT502"))
    next_chr(new)
    new.run("cert", "import", "--issuer", "UTCVCA", empty.chain_directory())
    assert next_chr(new) == "UTDVUT504"


def test_lost_key_with_the_number_of_another_series(pki, restored):
    for cvca in "UTCVCB", "UTCVCC":
        pki.run("cvca", "create", cvca, *CVCA_TERMS)
        pki.run("dv", "add-parent", "UTDV", "--parent", cvca, *DV_TERMS)
    pki.run("dv", "renew", "UTDV", "--parent", "UTCVCB")
    new = restored(back_up(pki))
    assert "UTDVUT002" in pki.run("dv", "renew", "UTDV", "--parent", "UTCVCC").out
    new.configure("token", softhsm=token_copy(pki))
    assert "UTDVUT002, UTDVUT002" in new.run(*NOTHING_LOST).out
    assert "UTDVUT003" in new.run("dv", "renew", "UTDV", "--parent", "UTCVCC").out


def test_request_that_is_certified_late_frees_no_number(clock, install, restored):
    home, dv = install("home", clock), install("dv", clock)
    home.create()
    remote_dv(home, dv)
    backup, waiting = back_up(dv), dv.run("dv", "renew", "UTDV2", "-o", "-").raw
    new = restored(backup, clock=clock)
    new.configure("token", softhsm=token_copy(dv))
    new.run(*NOTHING_LOST)
    third = home.issue(new.run("dv", "renew", "UTDV2", "-o", "-").raw, "UTCVCA")
    new.run("dv", "install", "UTDV2", "-", stdin=third.encoded)
    clock.advance(days=1)
    new.run("recovery", "begin")
    new.run("dv", "adopt", new.scratch("late", home.issue(waiting, "UTCVCA").encoded))
    new.run(*NOTHING_LOST)
    fourth = home.issue(new.run("dv", "renew", "UTDV2", "-o", "-").raw, "UTCVCA")
    assert (third.chr, fourth.chr) == ("UTDV200003", "UTDV200004")


def test_no_key_takes_the_chr_of_one_in_the_token(pki, restored):
    """The token comes back after the hold, and has whole series that the records lack."""
    steps = [(["cvca", "create", "UTCVCB", *CVCA_TERMS], "UTCVCB00002"),
             (["dv", "create", "UTDVB", "--parent", "UTCVCA", *DV_TERMS], "UTDVB00003"),
             (["dv", "create", "UTDVC", "--parent", "UTCVCA", *DV_TERMS,
               "--first-sequence", "00007"], "UTDVC00008"),
             (["dv", "renew", "UTDV"], "UTDV00003"),
             (["dv", "add-parent", "UTDV", "--parent", "UTCVCB", *DV_TERMS], "UTDVUT002"),
             (["cvca", "rollover", "UTCVCA"], "UTCVCA00003")]
    new = restored(back_up(pki))
    for command, _ in steps:
        # As if the first key of UTDVB had been destroyed since.
        pki.run(*command, *(["--first-sequence", "00002"] if "UTDVB" in command else []))
    new.run(*NOTHING_LOST)
    new.configure("token", softhsm=token_copy(pki))
    for command, expected in steps:
        result = new.run(*command)
        assert expected in result.out and "that the records lack" in result.err


def test_import_does_not_hide_a_cvca_key_that_can_be_taken_back(pki, restored):
    new = restored(back_up(pki))
    pki.run("cvca", "rollover", "UTCVCA")
    next_chr(pki)
    new.configure("token", softhsm=token_copy(pki))
    new.run("cert", "import", "--issuer", "UTCVCA", pki.chain_directory())
    assert "cvca adopt" in new.refused("conflict", *NOTHING_LOST)
    new.run("cvca", "adopt", pki.chain_directory("UTCVCA"))
    new.run(*NOTHING_LOST)
    assert next_chr(new) == "UTDV00003" and new.chain()[-1].car == "UTCVCA00002"


def test_later_number_counts_although_its_certificate_is_older(clock, timed, restored):
    timed.create()
    backup = back_up(timed)
    assert [next_chr(timed) for _ in range(2)] == ["UTDV00002", "UTDV00003"]
    clock.advance(days=2)
    new = restored(backup, clock=clock)
    new.run(*NOTHING_LOST)
    next_chr(new)
    new.run("cert", "import", "--issuer", "UTCVCA", timed.chain_directory())
    assert next_chr(new) == "UTDV00004"


def test_missing_dv_whose_keys_have_wrapped(pki, restored):
    new = restored(back_up(pki))
    create = "dv", "create", "UTDVB", "--parent", "UTCVCA", *DV_TERMS
    pki.run(*create, "--first-sequence", "UT999")
    pki.run("dv", "renew", "UTDVB")
    new.configure("token", softhsm=token_copy(pki))
    new.run(*NOTHING_LOST)
    assert "UTDVBUT002" in new.run(*create, "--sequence", "country").out


def test_sequence_goes_on_after_an_adopted_key_that_is_far_ahead(clock, timed, restored):
    numbered_from(timed, "UT001")
    new = restored(back_up(timed), clock=clock)
    clock.advance(days=1)
    timed.run("recovery", "begin")
    timed.run(*finish("UTCVCA00001", "UTDVUT251", "UTDVUT501", "UTDVUT504"))
    assert next_chr(timed) == "UTDVUT505"
    new.configure("token", softhsm=token_copy(timed))
    assert "used up" not in new.run("dv", "adopt", timed.chain_directory()).err
    new.run(*NOTHING_LOST)
    assert next_chr(new) == "UTDVUT506"


def test_number_that_is_used_up_during_a_renewal(pki):
    with (concurrent.futures.ThreadPoolExecutor() as pool,
          contextlib.closing(pki.connect()) as other):
        other.cursor().execute(
            "SELECT pg_advisory_xact_lock(hashtext('cvpki authority'), hashtext('UTDV'));"
            " UPDATE branch SET used_up = 'UTDV00005'"
            " WHERE authority_id = (SELECT id FROM authority WHERE name = 'UTDV')")
        renewal = pool.submit(pki.refused, "conflict", "dv", "renew", "UTDV")
        wait_for(lambda: pki.sql("SELECT 1 FROM pg_locks WHERE NOT granted"), "the renewal")
        other.commit()
        assert "UTDV00005" in renewal.result()
    assert next_chr(pki) == "UTDV00006"
