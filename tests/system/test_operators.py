"""Roles and two-person control on the command line."""
import re

import pytest

import cv
import ri
from states import trust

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

    clock.advance(days=30)
    by_two(pki, "key", "destroy", "UTDV00001")
    by_two(pki, "operator", "add", "eve", "--role", "auditor")
    by_two(pki, "operator", "credentials", "eve", "-o", pki.scratch("eve.p12"))
    by_two(pki, "operator", "remove", "eve")
    pki.refused("policy", "operator", "remove", "ben")
    by_two(pki, "two-person", "off")
    pki.run("operator", "remove", "ben")
