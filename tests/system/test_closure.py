"""An authority that is no longer needed can end, and its items with it."""
import cv
import ri
from advice import holdings, items
from states import remote_dv
from test_operators import by_two, staff


def kinds(pki):
    return sorted((item["kind"], item["subject"]) for item in items(pki))


def test_a_dv_leaves_one_of_its_cvcas(timed, clock):
    timed.create()
    timed.run("cvca", "create", "XACVCA", "--type", "at", "--rights", "all", "--days", 1000)
    timed.run("dv", "add-parent", "UTDV", "--parent", "XACVCA", "--rights", "all", "--days", 80)
    for name, car in ("UTHOME", "UTDV00001"), ("UTAWAY", "UTDVXA001"):
        timed.add_holder(name)
        timed.issue(cv.request(f"{name}00001", cv.Key(), car))
    close = "authority", "close", "UTDV", "--parent", "XACVCA"
    warning = timed.run(*close).err
    assert "UTAWAY at UTDV: after 2031-05-28" in warning and "UTHOME" not in warning
    timed.refused("invalid", *close)

    clock.advance(days=60)
    timed.run("jobs", "run")
    assert [row["chr"] for row in timed.rows("status") if row["name"] == "UTDV"] == [
        "UTDV00002", "UTDVXA001"]
    clock.advance(days=30)
    assert kinds(timed) == []
    assert [row["subject"] for row in holdings(timed) if "closed" in row["what"]] == ["XACVCA/UTDV"]
    timed.run(*close, "--undo")
    assert kinds(timed) == [("dv-expired", "XACVCA/UTDV")]

    timed.run(*close)
    timed.run("dv", "renew", "UTDV", "--parent", "XACVCA")
    clock.advance(days=100)
    assert ("dv-expired", "XACVCA/UTDV") in kinds(timed)


def test_revocations_are_watched_while_a_closed_dv_is_valid(timed, install, clock):
    timed.run("cvca", "create", "UTCVCA", "--type", "at", "--rights", "all", "--days", 200)
    office, far = ri.Office(timed).init(), install("far", clock)
    remote_dv(timed, far)
    far.run("revocation", "follow", "UTDV2", "--anchor", office.anchor("UTCVCA"), "--key",
            far.scratch("key", office.written("revocation", "show", "UTCVCA")))
    far.run("authority", "close", "UTDV2")
    clock.advance(days=79)
    assert kinds(far) == [("list-missing", "UTCVCA")]
    clock.advance(days=150)
    assert kinds(far) == []
    far.run("jobs", "run")

    timed.run("holder", "suspend", "UTDV2")
    staff(timed)
    timed.run("two-person", "on")
    assert ("cvca-expired", "UTCVCA") in kinds(timed)
    by_two(timed, "authority", "close", "UTCVCA")
    assert kinds(timed) == []
