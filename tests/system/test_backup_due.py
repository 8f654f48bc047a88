"""`status` asks for a backup after a new key, and a restore does not deny the keys it has lost."""
import shutil

import ri
from advice import follow, items
from restores import back_up, finish

NOTHING_LOST = "recovery", "finish", "--nothing-lost"


def test_backup_is_asked_for_after_each_key_that_lasts(timed, clock, restored):
    timed.configure("schedule", backup_days=90)
    timed.create()
    clock.advance(days=6)
    assert not items(timed)

    office, names = ri.Office(timed), set()
    for step, named in [
            (lambda: clock.advance(days=2), "the key UTCVCA00001 and 1 more"),
            (lambda: timed.run("cvca", "rollover", "UTCVCA"), "the key UTCVCA00002,"),
            (office.init, "the list CA of UTCVCA and 1 more"),
            (office.sector, "the key of the sector shop"),
            (lambda: timed.run("audit", "key", "--replace", "-o", "-"), "the new audit key")]:
        step()
        [item] = items(timed, "backup-due")
        assert named in item["message"]
        [backup] = follow(timed, item).iterdir()
        names.add(backup.name)
        assert not items(timed, "backup-due")
    assert len(names) == 5

    new = restored(backup, clock=clock)
    assert not items(new, "backup-due")
    new.run("audit", "verify")

    timed.run("dv", "renew", "UTDV")
    clock.advance(days=89)
    assert not items(timed, "backup-due")
    clock.advance(days=1, seconds=60)
    assert "UTDV00002" in items(timed, "backup-due")[0]["message"]
    timed.configure("schedule", backup_days=0)
    assert not items(timed, "backup-due")


def test_backup_of_an_external_token_takes_the_operators_word(timed, clock):
    timed.configure("schedule", backup_days=90)
    timed.create()
    [token] = (timed.directory / "token").rglob("token.object")
    timed.env["SOFTHSM2_CONF"] = str(timed.scratch(
        "softhsm2.conf", f"directories.tokendir = {token.parents[1]}\n".encode()))
    timed.configure("token", softhsm=None)
    clock.advance(days=8)
    timed.refused("usage", "backup", status=2)
    assert "--external-done" in timed.run("backup", "-o", timed.scratch("backup")).err
    [item] = items(timed, "backup-due")
    follow(timed, item)
    assert not items(timed, "backup-due")

    timed.run("cvca", "rollover", "UTCVCA")
    assert items(timed, "backup-due")
    timed.run("backup", "--external-done")
    assert not items(timed, "backup-due") and "other tools" in timed.last_event()["detail"]


def test_nothing_lost_is_not_believed_against_the_token(pki, restored):
    new = restored(back_up(pki))
    for _ in range(2):
        pki.run("dv", "renew", "UTDV")
    new.configure("token", softhsm=shutil.copytree(pki.directory / "token", pki.scratch("token")))
    assert "the token holds UTDV00003" in new.refused("conflict", *NOTHING_LOST)
    new.run("dv", "adopt", pki.chain_directory())
    new.run(*NOTHING_LOST)
    assert "UTDV00004" in new.run("dv", "renew", "UTDV").out


def test_nothing_lost_is_not_believed_against_the_calendar(timed, clock, restored):
    timed.create()
    backup = back_up(timed)
    for _ in range(2):
        clock.advance(days=50)
        timed.run("dv", "renew", "UTDV")
    new = restored(backup, clock=clock)
    assert "UTDV00001 under UTCVCA was due to be replaced on 2031-04-28" in new.refused(
        "conflict", *NOTHING_LOST)
    assert items(new, "on-hold")
    assert "UTDV00003" in new.run(*finish("UTCVCA00001", "UTDV00003")).out
