"""Several nodes on one PostgreSQL with a synchronous standby."""
import concurrent.futures
import json
import subprocess

import pytest

import cv
import ri
from cluster import PROGRAMS, two_nodes
from fault_run import FaultRun
from harness import wait_for
from soap import Client, enrolled_client
from token_faults import Faults

pytestmark = pytest.mark.threads


@pytest.fixture
def nodes(tmp_path):
    with two_nodes(tmp_path) as both:
        yield both


def test_fault_run(nodes, pytestconfig):
    run = FaultRun(nodes, pytestconfig.getoption("seed"))
    run.run(pytestconfig.getoption("faults"))
    run.check_certificates()
    run.check_lists()
    run.check_trail()
    print(f"\n{run.report()}")


def test_nodes_share_the_work(nodes, mock):
    first, second = nodes
    first.create()
    office = ri.Office(first).init()
    sectors = [office.sector(f"shop{number}") for number in range(4)]
    first.add_holder("UTTERM", "--initial", "auto", "--sector", "shop0")
    credentials, chips = first.credentials(), office.key.chips(5)
    hook = mock(lambda path, body: (200, b""))
    tokens = [Faults(node, sealing=True) for node in nodes]
    first.run("cvca", "rollover", "UTCVCA")
    first.run("cvca", "create", "UTOLD", "--type", "at", "--rights", "all", "--days", 1)
    office.revoke(chips)

    # Neither node can finish a chunk until both have begun one.
    with tokens[0].during("hang-derive"), tokens[1].during("hang-derive"):
        for node in nodes:
            node.configure("schedule", webhook=hook.url)
            node.serve()
        wait_for(lambda: all(token.count("derive") for token in tokens), "both to take a chunk")
    wait_for(lambda: {row["list"] for row in first.rows("sector", "list")} == {"current"}, "lists")
    for number, sector in enumerate(sectors):
        assert office.complete(f"shop{number}").entries == sector.identifiers(chips)

    wait_for(lambda: second.chain()[-1].car == "UTCVCA00002", "the DV's renewal")
    first.sql("UPDATE job SET run_at = now()")
    wait_for(lambda: not first.sql("SELECT 1 FROM job WHERE run_at <= now()"), "every job")
    assert [row["chr"] for row in first.rows("key", "list", "UTDV")] == ["UTDV00002", "UTDV00001"]
    told = [(item["kind"], item["subject"])
            for _, body, _ in hook.calls for item in json.loads(body)["items"]]
    assert len(told) == len(set(told)) and "UTOLD" in dict(map(reversed, told))

    one, other = (Client(node, credentials) for node in nodes)
    request = cv.request("UTTERM00001", cv.Key())
    with concurrent.futures.ThreadPoolExecutor() as pool:
        replies = list(pool.map(lambda client: client.request(request), (one, other)))
    assert len({reply.certificates[0].encoded for reply in replies}) == 1
    url = one.block_list().element.findtext("{*}completeListURL/{*}string")
    signed = other.session.get(url.replace(str(first.port), str(second.port))).content
    assert ri.BlockList(signed, office.anchor()).entries == sectors[0].identifiers(chips)


def test_certificate_is_released_only_from_the_standbys_disk(nodes):
    node, cluster = nodes[0], nodes[0].cluster
    node.create()
    cluster.primary.sql("ALTER ROLE cvpki SET synchronous_commit = local")
    faults = Faults(node)
    node.serve()
    client, request = enrolled_client(node), cv.request("UTTERM00001", cv.Key())
    waiting = "FROM pg_stat_activity WHERE wait_event = 'SyncRep' AND query LIKE '%COMMIT%'"
    with concurrent.futures.ThreadPoolExecutor() as pool:
        with faults.during("hang"):
            pending = pool.submit(client.request, request)
            wait_for(lambda: faults.count("sign"), "the signature")
            cluster.standby.crash()
        while not concurrent.futures.wait([pending], 0.05).done:
            cluster.primary.sql(f"SELECT pg_cancel_backend(pid) {waiting}")
        assert pending.result().code == "failure_internal_error"
    cluster.standby.start()
    certificate = client.request(request).certificates[0]
    cluster.fail_over()
    assert client.request(request).certificates[0].encoded == certificate.encoded


def test_database_out_of_reach_and_a_dump_loaded_elsewhere(nodes):
    node, cluster = nodes[0], nodes[0].cluster
    node.create()
    client = enrolled_client(node)
    request = cv.request("UTTERM00001", cv.Key())
    cluster.primary.crash()
    with concurrent.futures.ThreadPoolExecutor() as pool:
        starting = pool.submit(node.serve, None, "--wait")
        wait_for(lambda: any("waiting: cannot connect" in log.read_text()
                             for log in node.directory.parent.glob("*server.log")), "the wait")
        cluster.primary.start()
        starting.result()
    cluster.primary.crash()
    assert client.request(request).code == "failure_internal_error"
    assert all(f"port {server.port} failed" in node.refused("database", "status", status=3)
               for server in (cluster.primary, cluster.standby))
    cluster.primary.start()
    assert client.request(request).certificates

    primary = f"host=127.0.0.1 port={cluster.primary.port} user=cvpki_owner"
    dump = subprocess.run([PROGRAMS / "pg_dump", "--format=custom", f"{primary} dbname=cvpki"],
                          check=True, capture_output=True).stdout
    node.run("cvca", "rollover", "UTCVCA")
    cluster.primary.sql("CREATE DATABASE restored OWNER cvpki_owner")
    subprocess.run([PROGRAMS / "pg_restore", "--dbname", f"{primary} dbname=restored"], input=dump,
                   check=True)
    node.configure("database", connection=cluster.conninfo(database="restored"))
    node.refused("on_hold", "cvca", "rollover", "UTCVCA", status=3)
    assert "UTCVCA00002" in node.refused("conflict", "recovery", "finish", "--nothing-lost")
    node.run("recovery", "finish", "--last", "UTCVCA00002", "--last", "UTDV00001")
    node.run("cvca", "rollover", "UTCVCA")
    assert node.chain("UTCVCA")[-1].chr == "UTCVCA00003"


def test_dump_loaded_under_a_running_server(nodes):
    node, server = nodes[0], f"host=127.0.0.1 port={nodes[0].cluster.primary.port} user=cvpki_owner"
    node.create()
    node.serve()
    client = enrolled_client(node)
    dump = subprocess.run([PROGRAMS / "pg_dump", "--format=custom", f"{server} dbname=cvpki"],
                          check=True, capture_output=True).stdout
    assert client.request(cv.request("UTTERM00001", cv.Key())).certificates
    wait_for(lambda: subprocess.run([PROGRAMS / "pg_restore", "--clean", "--single-transaction",
                                     "--dbname", f"{server} dbname=cvpki"],
                                    input=dump).returncode == 0, "a restore without a deadlock")
    rival = cv.request("UTTERM00001", cv.Key())
    assert client.request(rival).code == "failure_internal_error"
    assert node.last_event()["outcome"] == "on_hold"
    node.run("recovery", "finish", "--nothing-lost")
    assert client.request(rival).code == "failure_synchronous_processing_not_possible"
    node.run("request", "approve", node.rows("request", "list")[0]["id"])
    assert client.request(rival).certificates
