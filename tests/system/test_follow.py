"""A DV follows the list of a CVCA that runs elsewhere."""
import time

import pytest

import ri
import x509
from followers import carry, follow_by_files, follow_over_soap, follower, items
from harness import wait_for
from list_peers import server
from soap import enrolled_client, envelope
from states import connect


@pytest.fixture
def far(office, install):
    """The DV UTDV2, in an installation of its own."""
    return follower(office, install("far"))


def test_from_the_cvca_to_a_terminal_over_soap(office, far):
    office.revoke([2, 3])
    office.installation.serve()
    follow_over_soap(office, far)
    assert far.written("revocation", "show", "UTCVCA") == office.key.encoded
    sector = far.sector()
    far.installation.configure("schedule", list_poll_seconds=1)
    far.installation.serve()
    client = enrolled_client(far.installation, "UTTERM", "--sector", "shop", issuer="UTDV2")
    anchor = far.anchor()

    def holds(chips):
        reply = client.block_list()
        return reply.code == "ok_list_available" and (
            ri.BlockList(client.download(reply), anchor).entries == sector.identifiers(chips))

    wait_for(lambda: holds([2, 3]), "the first list")
    office.revoke([4])
    office.reinstate([2])
    wait_for(lambda: holds([3, 4]), "the change")
    assert "delta list" in far.installation.rows("audit", "list", "--authority", "UTCVCA")[0][
        "detail"]


def test_wrong_count_falls_back_to_the_complete_list(office, far):
    office.revoke([2, 3])
    office.installation.serve()
    follow_over_soap(office, far)
    sector = far.sector()

    # A copy that lacks an entry, as after a fault of either side.
    far.installation.sql("UPDATE list_version SET entries = 0, slots = 0", user="postgres")
    far.installation.sql("DELETE FROM list_entry", user="postgres")
    office.revoke([4])
    assert "complete list is fetched" in far.installation.run("blocklist", "build", "UTDV2").err
    assert far.complete().entries == sector.identifiers([2, 3, 4])


def test_cvca_that_is_down_leaves_the_last_list(office, far):
    office.revoke([2])
    office.installation.serve()
    follow_over_soap(office, far)
    sector = far.sector()
    office.installation.servers[0].stop()
    far.installation.refused("network", "blocklist", "build", "UTDV2", status=3)
    assert far.complete().entries == sector.identifiers([2])


def test_signer_that_is_not_trusted_over_soap(office, far):
    office.installation.serve()
    connect(office.installation, far.installation)
    far.installation.refused("chain", "revocation", "follow", "UTDV2", "--anchor", office.anchor())


def test_lists_carried_in_as_files(office, far, tmp_path):
    """Another vendor's CVCA, which shares only the revocation key with ours."""
    signer, stranger = (x509.foreign_credentials(tmp_path / name) for name in ("signer", "other"))
    there, key = far.installation, office.key
    there.run("revocation", "follow", "UTDV2", "--anchor", signer / "client.pem", "--key", "-",
              stdin=key.encoded)
    sector = far.sector()
    there.refused("not_ready", "blocklist", "export", "shop", "-o", "-")

    def file(kind, number, chips, by=signer, sector_id=key.id, extra=(), **fields):
        entries = [*map(key.transformed, chips), *extra]
        return there.scratch("list.der", ri.signed_list(by, kind, bytes([number]), sector_id,
                                                        entries, **fields))

    def delta(number, base, added, removed, final):
        return [file(kind, number, chips, base=bytes([base]), final=final)
                for kind, chips in ((ri.REMOVED, removed), (ri.ADDED, added))]

    def refused(outcome, *files):
        return there.refused(outcome, "revocation", "import", "UTCVCA", *files)

    there.run("revocation", "import", "UTCVCA", file(ri.COMPLETE, 10, [2, 3, 4]))
    assert far.built() == sector.identifiers([2, 3, 4])

    refused("stale", file(ri.COMPLETE, 9, []))
    refused("chain", file(ri.COMPLETE, 11, [], by=stranger))
    refused("invalid", file(ri.COMPLETE, 11, [], sector_id=sector.id))
    refused("invalid", delta(11, 10, [5], [], 4)[1])
    assert "3 entries remain, and 4" in refused("invalid", *delta(11, 10, [5], [], 3))
    assert "starts from" in refused("invalid", *delta(12, 11, [5], [], 4))
    assert "both adds and removes" in refused("invalid", *delta(11, 10, [5], [5], 3))
    assert "entry 2" in refused("domain_parameters",
                                file(ri.COMPLETE, 11, [5], extra=[b"\x04" + bytes(64)]))
    forged = file(ri.COMPLETE, 11, [5])
    forged.write_bytes(forged.read_bytes().replace(key.transformed(5), key.transformed(6)))
    refused("signature", forged)
    assert far.built() == sector.identifiers([2, 3, 4])

    there.run("revocation", "import", "UTCVCA", *delta(11, 10, [5], [2], 3))
    assert far.built() == sector.identifiers([3, 4, 5])
    assert "unblocks 2 of the cards" in there.run("revocation", "import", "UTCVCA",
                                                  file(ri.COMPLETE, 20, [2, 5, 6])).err
    assert far.built() == sector.identifiers([2, 5, 6])

    # IDs that are not counted up say nothing about age.
    def opaque(first_octet, chips):
        return there.scratch("list.der", ri.signed_list(
            signer, ri.COMPLETE, bytes([first_octet]) * 8, key.id, map(key.transformed, chips)))

    oldest = opaque(0x7B, [])
    time.sleep(1.1)
    for newer in (opaque(0x7A, [7]), opaque(0x1B, [7, 8])):
        there.run("revocation", "import", "UTCVCA", newer)
    refused("stale", oldest)
    assert far.built() == sector.identifiers([7, 8])

    # Nor does a lower ID unblock a card by itself.
    lower = opaque(0x1A, [7])
    assert "--any-id" in refused("stale", lower)
    assert there.rows("revocation", "import", "UTCVCA", lower, "--any-id")[0]["kept"] == 1
    assert far.built() == sector.identifiers([7, 8])
    there.run("revocation", "unblock", "UTCVCA")
    assert far.built() == sector.identifiers([7])


def test_reinstatement_in_a_complete_list_from_a_file(office, far):
    follow_by_files(office, far)
    sector = far.sector()
    office.revoke([2, 3])
    carry(office, far)
    office.reinstate([2])
    assert carry(office, far).err == "" and far.built() == sector.identifiers([3])


def test_provider_without_deltas(office, far, mock, tmp_path):
    signer, key, there = x509.foreign_credentials(tmp_path / "signer"), office.key, far.installation
    published = []

    def publish(chips):
        published.append(ri.signed_list(signer, ri.COMPLETE, bytes([1 + len(published)]), key.id,
                                        map(key.transformed, chips)))

    def answer(path, body):
        return 200, published[-1] if path == "/list" else envelope(
            "getBlockListResult", f"<completeListURL><string>{provider.url}/list</string>"
            "</completeListURL><returnCode>ok_complete_list</returnCode>")

    provider = server(office.installation, mock, answer)
    there.run("dv", "connect", "UTDV2", "--url", provider.url, "--credentials",
              office.installation.credentials("UTDV2", "UTCVCA"))
    publish([2, 3])
    there.run("revocation", "follow", "UTDV2", "--anchor", signer / "client.pem", "--key", "-",
              stdin=key.encoded)
    sector = far.sector()

    # Its answer confirms the copy, although the list was signed before the hold.
    time.sleep(1.1)
    there.run("recovery", "begin")
    there.run("recovery", "finish", "--nothing-lost")
    assert far.built() == sector.identifiers([2, 3])
    publish([3, 4])
    assert far.built() == sector.identifiers([2, 3, 4])
    assert list(items(there)) == [("list-kept", "UTCVCA")]
