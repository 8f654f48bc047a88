"""Items say what stops and what to do, and reach whoever has to know."""
import contextlib
import datetime
import html

import cv
import x509
from advice import follow, holdings, items
from harness import free_port, wait_for
from monitor import Monitor
from soap import Client
from states import connect, remote_dv
from test_console import Console


def as_operator(name):
    return {"env": {"SUDO_USER": name}}


def test_a_proposal_is_an_item_until_it_is_carried_out(pki):
    for name in "ada", "ben":
        pki.run("operator", "add", name, "--role", "administrator", "--account", name,
                **as_operator("ada"))
    pki.run("two-person", "on", **as_operator("ada"))
    rollover = "cvca", "rollover", "UTCVCA"
    pki.refused("proposed", *rollover, **as_operator("ada"))
    [item] = items(pki)
    assert (item["kind"], item["authority"]) == ("proposal-waiting", "UTCVCA")
    for name in "ada", "ben":
        follow(pki, item, **as_operator(name))

    pki.run("proposal", "approve", item["subject"], **as_operator("ben"))
    [item] = items(pki)
    assert item["kind"] == "proposal-approved" and "unless ada gives" in item["message"]
    pki.run(*rollover, **as_operator("ada"))
    assert not items(pki, "proposal-approved")


def test_a_waiting_request_names_its_authority_and_a_command(pki):
    pki.add_holder()
    pki.serve()
    Client(pki, pki.credentials()).request(cv.request("UTTERM00001", cv.Key()))
    [item] = items(pki)
    [row] = pki.rows("request", "list")
    assert (item["authority"], item["command"], item["needs_file"]) == (
        "UTDV", ["cvpki", "request", "show", str(row["id"])], False)
    assert item["message"].endswith(f"run `cvpki request show {row['id']}`")
    follow(pki, item)


def test_a_failing_job_says_whose_it_is_and_what_stands_still(pki, install):
    far = install("far")
    remote_dv(pki, far)
    pki.port = free_port()
    connect(pki, far)
    far.run("jobs", "run", status=3)
    [item] = items(far, "job-failing")
    assert (item["authority"], item["command"]) == ("UTDV2", None)
    assert item["message"].startswith("the renewal under UTCVCA has failed 1 time, and until it "
                                      "works no new certificate or link arrives")


def test_a_limited_operator_sees_its_own_items_and_hears_of_general_ones(empty):
    empty.create(dv="UTOTHER")
    empty.create(cvca="XACVCA", dv="XADV")
    ending = x509.foreign_credentials(empty.scratch("client"), last=3) / "client.pem"
    empty.add_holder("UTMINE", "--tls-cert", ending, issuer="UTOTHER")
    empty.add_holder("XATHEIRS", "--tls-cert", ending, issuer="XADV")
    with contextlib.ExitStack() as stack:
        console = Console(empty, stack)

        def page(name, path="/"):
            return html.unescape(console.session(name).get(console.url + path).text)

        for path in "/", "/timeline":
            assert "UTMINE" in page("otto", path) and "XATHEIRS" not in page("otto", path)
            assert "XATHEIRS" in page("ada", path)
        assert "Nothing needs attention" not in page("otto")
        assert "whole installation" not in page("otto")
        empty.run("recovery", "begin")
        assert "Items that concern the whole installation: 1." in page("otto")


def test_metrics_follow_the_inventory(pki):
    monitor = Monitor(pki)
    found = monitor.metrics()
    assert [found[f'attention{{severity="{one}"}}'] for one in ("warning", "critical")] == [0, 0]
    for name, days in ("UTONE", 3), ("UTTWO", 5), ("UTTHREE", 20):
        client = x509.foreign_credentials(pki.scratch("client"), last=days)
        pki.add_holder(name, "--tls-cert", client / "client.pem")

    # After a slow stocktaking, the server rests before the next.
    found = wait_for(lambda: (now := monitor.metrics())['attention{severity="warning"}'] and now,
                     "the items", 300)
    labels = 'authority="UTDV",kind="tls-client"'
    assert [found[f'attention_items{{{labels},severity="{one}"}}']
            for one in ("warning", "critical")] == [1, 2]
    first = datetime.datetime.utcfromtimestamp(
        found[f"inventory_end_timestamp_seconds{{{labels}}}"])
    rows = holdings(pki, "tls-client")
    assert [row["state"] for row in rows] == ["critical", "critical", "warning"]
    assert "UTONE" in rows[0]["subject"] and rows[0]["ends"] == first.date().isoformat()
