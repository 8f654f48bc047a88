"""The audit trail, against a database superuser, and the limits of the service's role."""
import concurrent.futures
import contextlib
import csv
import hashlib
import io
import json
import os
import tempfile

import psycopg2
import psycopg2.errors
import pytest
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils

from conftest import copy_of
from harness import Installation, cvpki, wait_for

MEMBERS = "id at actor action authority subject outcome detail request_id".split()
TABLES = "audit_event", "audit_link", "audit_checkpoint", "audit_key"
ADD = ("INSERT INTO audit_event (actor, action, authority, subject, outcome, detail, request_id)"
       " SELECT 'test', 'test', '', '', 'ok', %s, 'r' || n FROM generate_series(1, %s) n")
SLIP = ("INSERT INTO audit_event OVERRIDING SYSTEM VALUE"
        " VALUES ({}, now(), 'x', 'x', '', '', 'ok', '')")


def fields(*values):
    raw = [value if isinstance(value, bytes) else str(value).encode() for value in values]
    return b"".join(len(value).to_bytes(4, "big") + value for value in raw)


def link(previous, event):
    return hashlib.sha256(fields("cvpki audit event 1", previous, event["position"],
                                 *(event[name] for name in MEMBERS))).digest()


def signed_part(line):
    return fields("cvpki audit checkpoint 1", bytes.fromhex(line["hash"]), line["position"],
                  line["settled"], line["at"])


def export(pki):
    return pki.run("audit", "export", "-o", "-").rows


def text_of(lines):
    return "".join(json.dumps(line) + "\n" for line in lines).encode()


def root(pki, statement, *parameters):
    return pki.sql(statement, *parameters, user="postgres")


@pytest.fixture(scope="module")
def sealed(template, tmp_path_factory):
    """Events 1 to 4 and 6 to 9, with a checkpoint after each half."""
    with contextlib.closing(copy_of(template, tmp_path_factory.mktemp("audit") / "pki")) as pki:
        pki.key, pki.checkpoint = pki.scratch("key.pem"), pki.scratch("checkpoint")
        pki.run("audit", "key", "-o", pki.key)
        pki.sql(ADD, 'Zoë said "no"\n', 2)
        pki.run("audit", "checkpoint")
        pki.sql("SELECT nextval('audit_event_id_seq')")
        pki.sql(ADD, "later", 4)
        pki.run("audit", "checkpoint", "-o", pki.checkpoint)
        root(pki, "CREATE SCHEMA saved;" + "".join(
            f"CREATE TABLE saved.{table} AS TABLE {table};" for table in TABLES))
        yield pki


@pytest.fixture
def trail(sealed):
    root(sealed, "SELECT setval('audit_event_id_seq', 9);" + "".join(
        f"DELETE FROM {table}; INSERT INTO {table} OVERRIDING SYSTEM VALUE TABLE saved.{table};"
        for table in TABLES))
    assert sealed.rows("audit", "verify", "--checkpoint", sealed.checkpoint)[0]["events"] == 8
    return sealed


def rehash(pki):
    previous = b""
    for event in export(pki):
        if event["type"] == "event":
            previous = link(previous, event)
            root(pki, "UPDATE audit_link SET hash = %s WHERE position = %s", previous,
                 event["position"])


def test_export_verifies_independently_and_without_an_installation(trail, tmp_path):
    trail.sql(ADD, "more than one batch", 2100)
    lines = export(trail)
    key = serialization.load_pem_public_key(trail.key.read_bytes())
    previous, count = b"", 0
    for line in lines:
        if line["type"] == "event":
            previous, count = link(previous, line), count + 1
        else:
            r, s = (int(half, 16) for half in (line["signature"][:64], line["signature"][64:]))
            key.verify(utils.encode_dss_signature(r, s), signed_part(line),
                       ec.ECDSA(hashes.SHA256()))
        assert (line["position"], bytes.fromhex(line["hash"])) == (count, previous)
    assert (count, lines[-1]["type"]) == (2108, "checkpoint")
    assert cvpki("--json", "audit", "verify", "-", "--key", trail.key, "--checkpoint",
                 trail.checkpoint, stdin=text_of(lines), cwd=tmp_path).json["events"] == 2108
    assert trail.last_event()["request_id"] == "r2100"
    cvpki("audit", "verify", "-", status=2)


@pytest.mark.parametrize("statement, named", [
    *((f"UPDATE audit_event SET {column} = 'x' WHERE id = 6", "event 6 at position 5 was changed")
      for column in MEMBERS[2:]),
    ("UPDATE audit_event SET at = at + '1 microsecond' WHERE id = 3", "event 3 at"),
    ("DELETE FROM audit_event WHERE id = 7", "event 7 at position 6 was removed"),
    ("DELETE FROM audit_event WHERE id = 7; DELETE FROM audit_link WHERE event_id = 7",
     "removed, added or moved at position 6"),
    ("UPDATE audit_link SET position = -position WHERE position IN (2, 3);"
     "UPDATE audit_link SET position = 5 + position WHERE position < 0",
     "event 3 at position 2 was changed or moved"),
    ("DELETE FROM audit_link WHERE position = 8", "follows event 8 at position 7"),
    ("DELETE FROM audit_checkpoint WHERE position = 8", "covers positions 5 to 8"),
    *((SLIP.format(number), f"event {number} was slipped in") for number in (5, 0, 999999)),
])
def test_tampering_is_named(trail, statement, named):
    root(trail, statement)
    assert named in trail.refused("chain", "audit", "verify")
    assert named in trail.refused("chain", "audit", "verify", "-", "--key", trail.key,
                                  stdin=text_of(export(trail)))


def test_recomputed_hashes(trail):
    root(trail, "UPDATE audit_event SET detail = '' WHERE id = 7")
    rehash(trail)
    assert "positions 5 to 8 were rewritten" in trail.refused("chain", "audit", "verify")


def test_forged_checkpoint_is_not_built_on(trail):
    root(trail, "UPDATE audit_checkpoint SET hash = sha256('x') WHERE position = 8")
    trail.sql(ADD, "new", 1)
    trail.refused("signature", "audit", "checkpoint")
    assert trail.sql("SELECT max(position) FROM audit_link") == [(8,)]


def test_swapped_key(trail):
    forger = ec.generate_private_key(ec.SECP256R1())
    ours = serialization.load_pem_public_key(trail.key.read_bytes())
    old, new = (key.public_bytes(serialization.Encoding.X962,
                                 serialization.PublicFormat.UncompressedPoint)
                for key in (ours, forger.public_key()))
    for line in export(trail):
        if line["type"] == "checkpoint":
            halves = utils.decode_dss_signature(
                forger.sign(signed_part(line), ec.ECDSA(hashes.SHA256())))
            root(trail, "UPDATE audit_checkpoint SET signature = %s WHERE position = %s",
                 b"".join(half.to_bytes(32, "big") for half in halves), line["position"])
    [(stored,)] = trail.sql("SELECT public_key FROM audit_key")
    root(trail, "UPDATE audit_key SET public_key = %s", bytes(stored).replace(old, new))
    trail.run("audit", "verify")
    assert "position 4" in trail.refused("signature", "audit", "verify", "--key", trail.key)


@pytest.mark.parametrize("change, named", [
    ("DELETE FROM audit_event WHERE id > 4", "tail was cut: the trail ends at position 4"),
    ("UPDATE audit_event SET detail = '' WHERE id = 7", "up to position 8 was rewritten")])
def test_cut_tail_needs_an_earlier_checkpoint(trail, change, named):
    root(trail, "DELETE FROM audit_link WHERE position > 4;"
                "DELETE FROM audit_checkpoint WHERE position > 4;" + change)
    trail.run("audit", "verify")
    assert named in trail.refused("chain", "audit", "verify", "--checkpoint", trail.checkpoint)


def test_spoiled_files(trail):
    lines = export(trail)
    for outcome, text in [
            ("chain", b""), ("chain", text_of(lines[:-1])), ("malformed", text_of(lines)[:-9]),
            ("chain", text_of([lines[1], lines[0], *lines[2:]])),
            ("chain", text_of([*lines, {**lines[0], "type": "unsealed"}])),
            ("malformed", text_of([{**lines[0], "note": "x"}, *lines[1:]])),
            ("malformed", b'{"actor": "x", ' + text_of(lines)[1:])]:
        trail.refused(outcome, "audit", "verify", "-", "--key", trail.key, stdin=text)
    trail.refused("invalid", "audit", "verify", "--checkpoint", trail.scratch("empty", b""))
    trail.refused("malformed", "audit", "verify", "--key", trail.checkpoint)


def test_key_as_windows_saves_it(trail):
    text = trail.key.read_text().replace("\n", "\r\n")
    key = trail.scratch("key.txt", text.encode("utf-16"))
    assert trail.rows("audit", "verify", "--key", key)[0]["events"] == 8


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_export_and_checkpoint_as_windows_saves_them(trail, encoding):
    def saved(text):
        return trail.scratch("saved", f"{text}\n".replace("\n", "\r\n").encode(encoding))

    export = saved(trail.run("audit", "export", "-o", "-").out)
    assert trail.rows("audit", "verify", export, "--key", trail.key, "--checkpoint",
                      saved(trail.checkpoint.read_text()))[0]["events"] == 8


def test_open_event_holds_nobody_up_and_is_sealed_later(trail):
    with contextlib.closing(trail.connect()) as slow:
        slow.cursor().execute(ADD, ("slow", 1))
        trail.sql(ADD, "quick", 1)
        assert trail.rows("audit", "verify")[0]["events"] == 9
        slow.commit()
    assert [line["id"] for line in export(trail) if "id" in line][-2:] == [11, 10]
    trail.run("audit", "verify")


def test_several_seal_at_once(trail):
    trail.sql(ADD, "many", 3000)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        sealed_to = pool.map(lambda _: trail.rows("audit", "checkpoint")[0]["position"], range(3))
        assert list(sealed_to) == 3 * [3008]
    trail.run("audit", "verify")


def test_verify_fails_while_it_cannot_seal(trail):
    trail.sql(ADD, "new", 1)
    result = trail.run("audit", "verify", env={"CVPKI_PIN": "wrong"}, status=3)
    assert "intact" in result.out and "cannot be sealed" in result.err


def test_csv_keeps_text_as_text(trail):
    cells = {"=1+1": "'=1+1", " @x": "' @x", "-1": "'-1", "007": "'007", 'a,"b"': 'a,"b"',
             "a; +1": "a;' +1", "a; b": "a; b", "\t=1": "'\\u0009=1", "Zoë": "Zoë"}
    for text in cells:
        trail.sql(ADD, text, 1)
    out = trail.run("audit", "export", "--format", "csv", "-o", "-").out
    rows = list(csv.DictReader(io.StringIO(out)))
    assert list(rows[0]) == MEMBERS
    assert [row["detail"] for row in rows[8:]] == list(cells.values())


@pytest.mark.parametrize("table", ["certificate", *TABLES])
def test_service_role_cannot_alter_records(sealed, table):
    column = {"certificate": "state", "audit_event": "detail", "audit_key": "token_id"}.get(
        table, "hash")
    for statement in (f"UPDATE {table} SET {column} = {column}", f"DELETE FROM {table}",
                      f"TRUNCATE {table}", f"DROP TABLE {table} CASCADE",
                      f"ALTER TABLE {table} DISABLE TRIGGER USER"):
        with pytest.raises(psycopg2.errors.InsufficientPrivilege):
            sealed.sql(statement)


def test_service_role_has_the_rest_and_no_more(trail):
    for statement in (SLIP.format(5), "DROP TRIGGER certificate_guard ON certificate",
                      "TRUNCATE authority CASCADE", "DROP SCHEMA public CASCADE"):
        with pytest.raises(psycopg2.errors.InsufficientPrivilege):
            trail.sql(statement)
    trail.sql("CREATE TABLE future (id serial)", user="cvpki_owner")
    trail.sql("INSERT INTO future DEFAULT VALUES; UPDATE future SET id = 2; DELETE FROM future")
    trail.sql("SELECT list_analyze()")
    assert trail.sql("SELECT reltuples FROM pg_class WHERE relname = 'list_entry'") == [(0,)]
    assert "too strong" not in trail.run("doctor").out


def test_server_seals_and_officers_do_not_read(pki):
    pki.serve()
    wait_for(lambda: pki.sql("SELECT count(*) FROM audit_link")
             == pki.sql("SELECT count(*) FROM audit_event"), "the seal")
    pki.sql("INSERT INTO operator (name, role, authorities, account, certificate) VALUES"
            " ('o', 'officer', '{}', 'o', ''), ('a', 'auditor', '{UTCVCA}', 'a', '')")
    for who in "oa":
        for command in (["list"], ["verify"], ["checkpoint"], ["export", "-o", "-"]):
            pki.refused("not_authorized", "audit", *command, env={"SUDO_USER": who})
    own = pki.run("audit", "list", "--authority", "UTCVCA", env={"SUDO_USER": "a"})
    assert "cvca.create" in own.out


def test_external_database(empty, tmp_path):
    empty.run("status")
    for statement in ("CREATE DATABASE split OWNER cvpki_owner",
                      "CREATE DATABASE single OWNER cvpki"):
        root(empty, statement)
    with tempfile.TemporaryDirectory() as short:
        os.symlink(empty.directory / "db", f"{short}/db")
        at = f"host={short}/db dbname="
        split, single = Installation(tmp_path / "split"), Installation(tmp_path / "single")
        init = "init", split.directory, "--database", f"{at}split user=cvpki", "--owner"
        split.refused("invalid", *init, f"{at}single user=cvpki_owner")
        split.run(*init, f"{at}split user=cvpki_owner")
        split.create()
        split.run("audit", "verify")
        assert "too strong" not in split.run("doctor").out

        single.run("init", single.directory, "--database", f"{at}single user=cvpki")
        assert "too strong" in single.run("doctor").out
        with contextlib.closing(psycopg2.connect(f"{at}single user=postgres")) as connection:
            connection.cursor().execute("REASSIGN OWNED BY cvpki TO cvpki_owner")
            connection.commit()
        single.run("migrate", "--owner", f"{at}single user=cvpki_owner")
        single.create()
        assert "too strong" not in single.run("doctor").out
