"""Roles and two-person control on the command line."""
import re

import pytest

import cv
import ri
from passive import Csca
from states import connect, remote_dv, trust

BEN, OLGA, AUDREY = ({"SUDO_USER": name} for name in ("ben", "olga", "audrey"))


def staff(pki):
    pki.run("operator", "add", "ada", "--role", "administrator")
    for name, role in (("ben", "administrator"), ("olga", "officer"), ("audrey", "auditor")):
        pki.run("operator", "add", name, "--role", role, "--account", name)


def propose(pki, *command, **options):
    return int(re.search(r"is proposal (\d+)", pki.refused("proposed", *command, **options))[1])


def by_two(pki, *command):
    pki.run("proposal", "approve", propose(pki, *command), env=BEN)
    return pki.run(*command)


def test_roles(pki):
    pki.refused("policy", "operator", "add", "olga", "--role", "officer")
    staff(pki)
    pki.refused("not_authorized", "holder", "list", env={"SUDO_USER": "mallory"})
    pki.run("status", env={"SUDO_USER": "monitor"})
    add = ("holder", "add", "UTTERM", "--issuer", "UTDV", "--role", "terminal", "--rights", "all",
           "--days", 3)
    pki.refused("not_authorized", *add, env=AUDREY)
    assert pki.run("--json", "audit", "list", env=AUDREY).rows[0]["actor"] == "operator:audrey"
    pki.refused("not_authorized", "audit", "list", env=OLGA)
    pki.run(*add, env=OLGA)
    for command in (("cvca", "rollover", "UTCVCA"), ("revocation", "init", "UTCVCA"),
                    ("tls", "renew"), ("blocklist", "build", "UTDV"), ("passive", "fetch", "UTDV"),
                    ("operator", "update", "olga", "--role", "administrator")):
        pki.refused("not_authorized", *command, env=OLGA)

    pki.run("operator", "update", "olga", "--authority", "UTCVCA")
    pki.refused("not_authorized", "holder", "suspend", "UTTERM", env=OLGA)
    pki.run("holder", "suspend", "UTDV", env=OLGA)
    pki.run("operator", "update", "ben", "--authority", "UTDV")
    pki.refused("not_authorized", "operator", "update", "ben", "--authority", "all", env=BEN)
    pki.refused("policy", "operator", "remove", "ada")
    pki.refused("policy", "two-person", "on")
    pki.run("operator", "remove", "olga")
    pki.refused("exists", "operator", "add", "Olga", "--role", "officer")


def test_exactly_the_content_once_before_it_lapses(timed, clock):
    timed.create()
    timed.add_holder("UTDV2", issuer="UTCVCA", role="dv-domestic", rights="read-dg1")
    staff(timed)
    timed.run("two-person", "on")
    widen = ("holder", "update", "UTDV2", "--rights", "read-dg1,read-dg2")
    number = propose(timed, *widen)
    assert propose(timed, *widen) == number
    for who in ({}, AUDREY):
        timed.refused("not_authorized", "proposal", "approve", number, env=who)
    timed.run("proposal", "approve", number, env=OLGA)
    assert propose(timed, *widen[:-1], "read-dg1,read-dg3") != number
    assert propose(timed, *widen, env=BEN) != number
    timed.run(*widen)
    timed.run(*widen[:-1], "read-dg1")
    again = propose(timed, *widen)

    timed.run("proposal", "approve", again, env=BEN)
    clock.advance(days=1, seconds=60)
    later = propose(timed, *widen)
    timed.run("proposal", "reject", later, env=BEN)
    timed.refused("invalid", "proposal", "approve", later, env=BEN)
    assert timed.rows("holder", "show", "UTDV2")[0]["rights"] == ["read-dg1"]

    rollover = propose(timed, "cvca", "rollover", "UTCVCA")
    timed.refused("not_authorized", "proposal", "approve", rollover, env=OLGA)
    timed.run("proposal", "approve", rollover, env=BEN)
    by_two(timed, "operator", "update", "ben", "--account", "benjamin")
    assert propose(timed, "cvca", "rollover", "UTCVCA") != rollover


@pytest.mark.once
def test_every_critical_act_takes_two(timed, clock, install):
    pki = timed
    staff(pki)
    pki.run("two-person", "on")
    by_two(pki, "cvca", "create", "UTCVCA", "--type", "at", "--rights", "all", "--days", 900)
    for name in ("UTDV", "UTNEW"):
        by_two(pki, "dv", "create", name, "--parent", "UTCVCA", "--rights", "all", "--days", 20)
    by_two(pki, "cvca", "rollover", "UTCVCA")
    pki.run("dv", "renew", "UTDV")
    pki.add_holder()
    pki.issue(cv.request("UTTERM00001", cv.Key()))
    by_two(pki, "holder", "reopen", "UTNEW")
    by_two(pki, "state", "add", "XA", "--cvca", "UTCVCA", "--rights", "all", "--days", 20)

    ri.Office(pki).init().sector()
    transport = pki.scratch("transport")
    [key] = pki.rows("sector", "transport-key", "UTNEW", "-o", transport)
    by_two(pki, "sector", "export", "shop", "--to", transport, "--fingerprint", key["fingerprint"],
           "-o", pki.scratch("wrapped"))

    abroad = install("xa", clock)
    abroad.create(cvca="XACVCA", dv="XADV")
    roots = list(abroad.chain_directory("XACVCA").iterdir())
    with pytest.raises(AssertionError, match="is proposal"):
        trust(pki, roots)
    assert pki.rows("trust", "list") == []
    pki.run("proposal", "approve", pki.rows("proposal", "list")[0]["id"], env=BEN)
    trust(pki, roots)
    pki.run("dv", "add-parent", "UTDV", "--parent", "XACVCA", "-o", pki.scratch("request"))
    by_two(pki, "dv", "drop-request", "UTDV", "--parent", "XACVCA")

    clock.advance(days=30)
    by_two(pki, "key", "destroy", "UTDV00001")
    by_two(pki, "operator", "add", "eve", "--role", "auditor")
    pki.refused("policy", "operator", "credentials", "ben", "-o", pki.scratch("ben.p12"))
    by_two(pki, "operator", "credentials", "ada", "-o", pki.scratch("ada.p12"))
    by_two(pki, "operator", "remove", "eve")
    pki.refused("policy", "operator", "remove", "ben")
    by_two(pki, "two-person", "off")
    pki.run("operator", "remove", "ben")


def test_an_approval_covers_numbering_and_a_spoc(pki, tmp_path):
    staff(pki)
    pki.run("two-person", "on")
    ours, other = (Csca(tmp_path / name).anchor for name in ("first", "second"))
    state = ("state", "add", "XA", "--cvca", "UTCVCA", "--url", "https://127.0.0.1:1/spoc", "--ca")
    for command, approved, changed in (
            (("dv", "create", "UTNEW", "--parent", "UTCVCA", "--rights", "all", "--days", 20,
              "--first-sequence"), "00001", "99990"),
            (("cvca", "create", "UTCVCB", "--type", "at", "--rights", "all", "--days", 900,
              "--sequence"), "numeric", "alphanumeric"),
            (state, ours, other)):
        pki.run("proposal", "approve", propose(pki, *command, approved), env=BEN)
        propose(pki, *command, changed)
        pki.run(*command, approved)
    propose(pki, "state", "update", "XA", *state[-3:], other)


def test_a_limit_covers_the_dv_of_a_further_parent(pki):
    staff(pki)
    pki.run("cvca", "create", "XACVCA", "--type", "at", "--rights", "all", "--days", 900)
    pki.run("operator", "update", "ben", "--authority", "XACVCA")
    pki.refused("not_authorized", "dv", "add-parent", "UTDV", "--parent", "XACVCA",
                "--rights", "all", "--days", 20, env=BEN)


def test_an_auditor_sends_no_request(pki, install):
    there = install("there")
    remote_dv(pki, there)
    pki.serve()
    connect(pki, there)
    there.run("dv", "renew", "UTDV2", "-o", there.scratch("request"))
    staff(there)
    before = pki.sql("SELECT count(*) FROM certificate")
    there.refused("not_authorized", "dv", "renew", "UTDV2", env=AUDREY)
    assert pki.sql("SELECT count(*) FROM certificate") == before
    assert there.last_event()["actor"] == "operator:audrey"
