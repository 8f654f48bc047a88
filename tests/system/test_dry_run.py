"""`cvca rollover --dry-run`."""
import pytest

from token_faults import Faults
from upkeep import token_keys

ROLLOVER = ("cvca", "rollover", "UTCVCA")


def forecast(pki, *options):
    rows = pki.rows(*ROLLOVER, "--dry-run", *options)
    return [[row for row in rows if row["kind"] == kind] for kind in ("link", "chip", "dv")]


@pytest.mark.parametrize("options", [(), ("--curve", "secp521r1", "--algorithm", "ecdsa-sha512"),
                                     ("--algorithm", "rsa-pss-sha256", "--bits", 2048)])
def test_it_changes_nothing_and_foretells_the_link(timed, options):
    timed.create()
    faults = Faults(timed)

    def state():
        return token_keys(timed), [timed.sql(f"SELECT t::text FROM {table} t ORDER BY 1") for table
                                   in ("authority_key", "certificate", "audit_event")]

    before = state()
    [link], _, [dv] = forecast(timed, *options)
    dry = timed.run(*ROLLOVER, "--dry-run", *options)
    assert state() == before and faults.count("login") == 0
    assert dv["must_renew"] and not dv["cut_off"] and dv["new_parameters"] == bool(options)
    assert "Would issue the link UTCVCA00002" in dry.out

    real = timed.run("--json", *ROLLOVER, *options)
    del link["kind"]
    assert link == {name: real.rows[0][name] for name in link}
    assert dry.err.splitlines()[:-1] == real.err.splitlines()


def test_it_refuses_what_the_rollover_refuses(timed):
    timed.create(kind="is")

    def both(outcome, *options):
        assert (timed.refused(outcome, *ROLLOVER, "--dry-run", *options)
                == timed.refused(outcome, *ROLLOVER, *options))

    both("rights", "--rights", "read-dg3")
    both("policy", "--days", 5)
    both("lint", "--algorithm", "ecdsa-sha1")
    timed.run(*ROLLOVER)
    both("third_key")


def test_chips_and_dvs(timed, clock):
    timed.create(rights="read-dg1,read-dg2")
    clock.advance(days=1)
    timed.run(*ROLLOVER, "--rights", "read-dg1,read-dg2,read-dg3")
    timed.add_holder("UTFAR", issuer="UTCVCA", role="dv-domestic", rights="read-dg1")
    clock.advance(days=1)
    _, [old, new], [ours, far] = forecast(timed, "--emergency", "drill", "--drop-rights",
                                          "--rights", "read-dg1,read-dg3")
    assert old == {
        "kind": "chip", "personalised_with": "UTCVCA00001", "links": 2, "dropped": "UTCVCA00001",
        "trust_points": ["UTCVCA00003", "UTCVCA00002"], "rights": ["read-dg1"],
        "rights_withheld": ["read-dg3"], "date": "2031-03-12"}
    assert (new["links"], new["dropped"], new["rights"]) == (1, None, ["read-dg1", "read-dg3"])
    assert ours["local"] and ours["cut_off"] and ours["rights_lost"] == ["read-dg2"]
    assert not (far["local"] or far["must_renew"] or far["rights_lost"])
