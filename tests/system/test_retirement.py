"""Keys leave the token when they are no longer needed, and never before."""
import pytest

from harness import Clock
from states import remote_dv
from upkeep import run_job, token_keys

ALL = {"UTCVCA00001", "UTDV00001", "UTDV00002"}


def states(pki):
    return {row["chr"]: row["state"] for row in pki.rows("key", "list")}


def destructions(pki):
    return pki.sql("SELECT subject FROM audit_event WHERE action = 'key.destroy' ORDER BY 1")


@pytest.fixture
def renewed(timed, clock):
    """UTDV00001 expired yesterday, and was replaced a month before."""
    timed.create()
    clock.advance(days=50)
    timed.run("dv", "renew", "UTDV")
    clock.advance(days=30)
    return timed


def test_a_key_is_kept_through_its_last_day(renewed, clock):
    clock.advance(days=-1)
    assert "2031-05-28" in renewed.refused("policy", "key", "destroy", "UTDV00001")
    assert renewed.last_event()["outcome"] == "policy"
    clock.advance(days=1)
    renewed.refused("policy", "key", "destroy", "UTDV00002")
    renewed.refused("not_found", "key", "destroy", "UTDV00003")
    assert token_keys(renewed) == ALL
    renewed.run("key", "destroy", "UTDV00001")
    assert token_keys(renewed) == ALL - {"UTDV00001"}
    assert "already" in renewed.refused("policy", "key", "destroy", "UTDV00001")
    assert destructions(renewed) == [("UTDV00001",)]
    renewed.run("dv", "renew", "UTDV")


def test_a_jump_of_the_clock_spares_the_newest_keys(renewed, clock):
    renewed.run("cvca", "rollover", "UTCVCA")
    clock.advance(days=9000)
    server = renewed.serve()
    assert run_job(renewed, "retire-keys") is None
    assert token_keys(renewed) == {"UTCVCA00002", "UTDV00002"}
    assert destructions(renewed) == [("UTCVCA00001",), ("UTDV00001",)]
    server.stop()  # or it would destroy the key before its state is read
    renewed.run("cvca", "rollover", "UTCVCA")
    clock.advance(days=7)
    assert states(renewed)["UTCVCA00002"] == "previous"
    clock.advance(days=1)
    assert states(renewed)["UTCVCA00002"] == "retired"


def test_nothing_is_destroyed_while_the_clocks_differ(renewed):
    ahead = Clock("2035-01-01 00:00:00")
    try:
        renewed.refused("clock", "key", "destroy", "UTDV00001", env=ahead.env)
        server = renewed.serve(ahead.env)
        assert "clock" in run_job(renewed, "retire-keys")
        server.stop()
    finally:
        ahead.close()
    assert token_keys(renewed) == ALL and not destructions(renewed)


def test_a_destruction_that_failed_is_retried(renewed):
    renewed.refused("pin", "key", "destroy", "UTDV00001", status=3, env={"CVPKI_PIN": "wrong"})
    assert states(renewed)["UTDV00001"] == "destroying" and token_keys(renewed) == ALL
    renewed.serve()
    assert run_job(renewed, "retire-keys") is None
    assert states(renewed)["UTDV00001"] == "destroyed"
    assert token_keys(renewed) == ALL - {"UTDV00001"}
    assert destructions(renewed) == [("UTDV00001",)]


def test_a_shared_object_stays(renewed):
    renewed.sql("INSERT INTO service_key (authority_id, purpose, token_id, public_key,"
                " certificates) SELECT 1, 'transport', token_id, public_key, ''"
                " FROM authority_key WHERE chr = 'UTDV00001'")
    assert "same ID" in renewed.refused("policy", "key", "destroy", "UTDV00001")
    assert token_keys(renewed) == ALL


@pytest.mark.parametrize("token_id", [b"elsewhere", b""])
def test_an_id_without_an_object_is_on_the_record(renewed, token_id):
    renewed.sql("UPDATE authority_key SET token_id = %s WHERE chr = 'UTDV00001'", token_id)
    renewed.run("key", "destroy", "UTDV00001")
    assert "held nothing" in renewed.last_event()["detail"]
    assert token_keys(renewed) == ALL


def test_a_superseded_key_stays_while_its_certificate_may_come(timed, install, clock):
    timed.create()
    far = install("far", clock)
    remote_dv(timed, far)
    far.run("dv", "renew", "UTDV2", "-o", "-")
    clock.advance(days=100)
    third = far.run("dv", "renew", "UTDV2", "-o", "-").raw
    assert states(far) == {
        "UTDV200001": "current", "UTDV200002": "awaited", "UTDV200003": "pending"}
    far.refused("policy", "key", "destroy", "UTDV200002")
    far.run("dv", "install", "UTDV2", "-", stdin=timed.issue(third, "UTCVCA").encoded)
    clock.advance(days=79)
    assert states(far)["UTDV200002"] == "awaited"
    clock.advance(days=1)
    assert states(far)["UTDV200002"] == "unused"
    far.serve()
    assert run_job(far, "retire-keys") is None
    assert token_keys(far) == {"UTDV200003"}
