"""Replacing the audit key."""
import concurrent.futures
import contextlib
import os
import tarfile
import tempfile

import psycopg2.errors
import pytest
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils

import cv
from harness import ROOT, Installation, cvpki, wait_for
from test_audit import ADD, export, fields, root, signed_part, text_of

REPLACE = "audit", "key", "--replace", "-o", "-"


def written(pki, *command, **options):
    return pki.scratch("file", pki.run(*command, **options).raw)


def first_key(pki):
    return written(pki, "audit", "key", "-o", "-")


def check(path, signature, message):
    halves = (int(half, 16) for half in (signature[:64], signature[64:]))
    serialization.load_pem_public_key(path.read_bytes()).verify(
        utils.encode_dss_signature(*halves), message, ec.ECDSA(hashes.SHA256()))


def point_of(path):
    return serialization.load_pem_public_key(path.read_bytes()).public_bytes(
        serialization.Encoding.X962, serialization.PublicFormat.UncompressedPoint)


def test_any_of_the_keys_verifies_the_whole_trail(empty):
    pki, keys, checkpoints = empty, [first_key(empty)], []
    for _ in range(2):
        checkpoints.append(written(pki, "audit", "checkpoint", "-o", "-"))
        keys.append(written(pki, *REPLACE))
    checkpoints.append(written(pki, "audit", "checkpoint", "-o", "-"))
    assert first_key(pki).read_bytes() == keys[2].read_bytes()
    lines = export(pki)
    one, two, *rest = lines

    for line, old, new in (one, *keys[:2]), (two, *keys[1:]):
        named = [bytes.fromhex(line[name]) for name in ("previous", "key")]
        assert [cv.fields(cv.split(key)[0][1])[0x86] for key in named] == [point_of(old),
                                                                           point_of(new)]
        message = fields("cvpki audit key 1", bytes.fromhex(line["hash"]), line["position"],
                         line["at"], *named)
        check(old, line["signature"], message)
        check(new, line["countersignature"], message)
    for line in rest:
        if line["type"] == "checkpoint":
            key = keys[sum(line["position"] > change["position"] for change in (one, two))]
            check(key, line["signature"], signed_part(line))

    for key, checkpoint in zip(keys, reversed(checkpoints)):
        for source in [], ["-"]:
            verdict = pki.run("--json", "audit", "verify", *source, "--key", key, "--checkpoint",
                              checkpoint, stdin=text_of(lines)).json
            assert (verdict["key_changes"], verdict["keys_lost"]) == (2, 0)
    assert len(pki.run("audit", "export", "--format", "csv", "-o", "-").out.splitlines()) == (
        1 + verdict["events"])
    assert "stray-key" not in pki.run("doctor").out

    stranger = pki.scratch("stranger", ec.generate_private_key(ec.SECP256R1()).public_key(
        ).public_bytes(serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo))
    before = [line for line in rest if line["position"] <= one["position"]]
    for outcome, key, spoiled in [
            ("signature", stranger, lines), ("signature", keys[0], rest),
            ("signature", keys[0], [one, *rest]), ("signature", keys[2], [two, *rest]),
            ("chain", keys[0], [two, one, *rest]), ("chain", keys[2], [one, two, *before]),
            ("chain", keys[0], [rest[0], one, two, *rest[1:]]),
            ("signature", keys[2], [{**one, "signature": ""}, two, *rest]),
            ("signature", keys[0], [{**one, "signature": two["signature"]}, two, *rest]),
            ("signature", keys[2], [one, {**two, "countersignature": two["signature"]}, *rest]),
            ("malformed", keys[0], [{**one, "note": "x"}, two, *rest])]:
        result = cvpki("audit", "verify", "-", "--key", key, stdin=text_of(spoiled), status=1)
        assert f"cvpki: {outcome}: " in result.err


def test_trail_of_a_released_version_goes_on_under_a_new_key(restored, clock, tmp_path):
    with tarfile.open(ROOT / "tests/system/released/lists/015.tar.xz") as archive:
        archive.extractall(tmp_path)
    pki = restored(tmp_path / "home-backup", clock=clock)
    old, before = first_key(pki), export(pki)
    assert {line["type"] for line in before} == {"event", "checkpoint"}
    new = written(pki, *REPLACE)
    cvpki("audit", "verify", "-", "--key", old, stdin=text_of(before))
    for key in old, new:
        assert pki.rows("audit", "verify", "--key", key)[0]["key_changes"] == 1


def test_lost_key_vouches_for_no_successor(empty):
    pki, old = empty, first_key(empty)
    checkpoint = written(pki, "audit", "checkpoint", "-o", "-")
    pki.refused("invalid", *REPLACE, "--old-key-lost")
    root(pki, "UPDATE audit_key SET token_id = 'gone'")
    for command in ["audit", "checkpoint"], REPLACE:
        assert "--old-key-lost" in pki.refused("token", *command, status=3)
    new = written(pki, *REPLACE, "--old-key-lost")
    [verdict] = pki.rows("audit", "verify", "--key", new, "--checkpoint", checkpoint)
    assert (verdict["keys_lost"], verdict["unsealed"]) == (1, 0)
    assert "replaced as lost" in pki.refused("signature", "audit", "verify", "--key", old)


def test_it_takes_two_administrators(empty):
    pki, old = empty, first_key(empty)
    ada, ben, ida = ({"SUDO_USER": name} for name in ("ada", "ben", "ida"))
    for name, role in ("ada", "administrator"), ("ben", "administrator"), ("ida", "auditor"):
        pki.run("operator", "add", name, "--role", role, "--account", name, env=ada)
    pki.run("two-person", "on", env=ada)
    pki.refused("not_authorized", *REPLACE, env=ida)
    pki.refused("proposed", *REPLACE, env=ada)
    pki.run("proposal", "approve", 1, env=ben)
    assert pki.run(*REPLACE, env=ada).raw != old.read_bytes()
    pki.refused("proposed", *REPLACE, env=ada)
    assert pki.sql("SELECT count(*) FROM audit_key") == [(2,)]


def test_service_role_cannot_replace_it(empty, tmp_path):
    with pytest.raises(psycopg2.errors.InsufficientPrivilege):
        empty.sql("INSERT INTO audit_key (token_id, public_key, generation) VALUES ('', '', 2)")
    root(empty, "CREATE DATABASE split OWNER cvpki_owner")
    with tempfile.TemporaryDirectory() as short:
        os.symlink(empty.directory / "db", f"{short}/db")
        at, split = f"host={short}/db dbname=split user=cvpki", Installation(tmp_path / "split")
        split.run("init", split.directory, "--database", at, "--owner", f"{at}_owner")
        old = first_key(split)
        assert "--owner" in split.refused("usage", *REPLACE, status=2)
        split.run(*REPLACE, "--owner", f"{at}_owner")
        assert split.rows("audit", "verify", "--key", old)[0]["key_changes"] == 1


def test_node_that_seals_across_the_change_starts_again(empty):
    """The node has signed with the old key, and is held up until that has been replaced."""
    pki, old = empty, first_key(empty)
    position = pki.rows("audit", "checkpoint")[0]["position"]
    with (concurrent.futures.ThreadPoolExecutor() as pool,
          contextlib.closing(pki.connect("postgres")) as gate,
          contextlib.closing(pki.connect("postgres")) as links):
        def waiting(count):
            wait_for(lambda: len(root(pki, "SELECT 1 FROM pg_locks WHERE NOT granted")) == count,
                     "the commands to wait")

        gate.cursor().execute("LOCK audit_checkpoint IN ROW EXCLUSIVE MODE")
        links.cursor().execute("LOCK audit_link IN SHARE MODE")
        replacing = pool.submit(pki.run, *REPLACE)
        waiting(1)
        pki.sql(ADD, "meanwhile", 1)
        sealing = pool.submit(pki.run, "audit", "checkpoint")
        waiting(2)
        gate.commit()
        replacing.result()
        links.commit()
        sealing.result()
    assert pki.sql("SELECT max(position) FROM audit_key") == [(position,)]
    pki.run("audit", "verify", "--key", old)
