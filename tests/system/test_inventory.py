"""The inventory knows every certificate that a table or a configured file holds."""
import base64
import contextlib
import hashlib
import re

import pytest
from cryptography import x509

import cv
import passive
from advice import holdings
from harness import ROOT
from simulation.border.setup import Border

X509_COLUMNS = {"crl.encoded", "operator.certificate", "operator.successor", "outer_signer.encoded",
                "passive_list.encoded", "passive_trust.anchors", "peer.ca", "peer.callers",
                "peer.certificate", "reader.certificate", "reader.successor",
                "revocation_list.anchors", "service_key.certificates", "tls_binding.certificate",
                "tls_former.certificate"}
CV_COLUMNS = {"authority_key.certificate", "certificate.encoded", "cvca_certificate.encoded",
              "dv_certificate.encoded"}

# Copies of what was sent or shown. Nothing relies on the certificates in these.
MESSAGES = {"outbox.payload", "outer_signer.predecessor", "request.answer",
            "shown_certificate.encoded"}

# Keys, requests, digests and identifiers.
OTHER_COLUMNS = set("""
    audit_checkpoint.hash audit_checkpoint.signature audit_key.countersignature audit_key.hash
    audit_key.public_key audit_key.signature audit_key.token_id audit_link.hash
    authority_key.public_key authority_key.request authority_key.token_id certificate.body
    certificate.fingerprint certificate.public_key certificate.request control.backup_keys
    description.encoded description.sha256 former_sector.sector_keys holder.description
    holder.extensions holder.sector_keys list_edition.scope list_edition.versions list_entry.element
    list_entry.value list_reader.announced list_reader.given outer_signer.public_key peer.sealed_key
    peer.token_id request.client request.encoded request.fingerprint revocation_list.public_key
    revocation_list.sector_id revocation_list.token_id revocation_list.upstream_id sector.public_key
    sector.sealed_key sector.seed sector.token_id sector_chunk.identifiers service_key.public_key
    service_key.token_id tls_binding.fingerprint tls_binding.replaces tls_binding.request
    tls_former.sealed_key tls_former.token_id""".split())

X509_SETTINGS = {"tls.certificate", "tls.ca_certificate", "spoc.certificate",
                 "spoc.client_certificate"}
OTHER_SETTINGS = {"database.embedded", "database.programs", "token.module", "token.pin_file",
                  "token.softhsm", "tls.key", "tls.ca_key", "spoc.key", "spoc.client_key"}


def columns(pki, *types):
    return {f"{table}.{column}" for table, column, kind in pki.sql(
        "SELECT table_name, column_name, udt_name FROM information_schema.columns"
        " WHERE table_schema = current_schema()") if kind.lstrip("_") in types}


def path_settings():
    """The keys of the configuration that name a file, with their defaults."""
    return {f"{section}.{key}": default for section, key, default in re.findall(
        r'KEY\((\w+), (\w+)\), PATH, (?:NULL|"(.*?)")', (ROOT / "config/config.c").read_text())}


def certificates_in(data):
    """Each X.509 certificate and CRL, wherever it stands in DER or PEM."""
    for text in re.findall(rb"-----BEGIN [A-Z0-9 ]+-----([^-]+)", data):
        yield from certificates_in(base64.b64decode(text))
    for start in re.finditer(rb"(?=\x30(\x81.|\x82..)\x30)", data, re.S):
        der = data[start.start():][:1 + len(start[1]) + cv.integer(start[1][1:])]
        for load in x509.load_der_x509_certificate, x509.load_der_x509_crl:
            with contextlib.suppress(ValueError, x509.InvalidVersion):
                load(der)
                yield der


def contents(pki):
    """Each value of each column that could hold a certificate, and each configured file."""
    for name in columns(pki, "bytea", "text") - MESSAGES:
        table, column = name.split(".")
        for value, in pki.sql(f'SELECT "{column}" FROM "{table}" WHERE "{column}" IS NOT NULL'):
            for one in value if isinstance(value, list) else [value]:
                yield name, one.encode() if isinstance(one, str) else bytes(one)
    for name, default in path_settings().items():
        if name != "token.module" and (pki.directory / default).is_file():
            yield name, (pki.directory / default).read_bytes()


def test_every_place_for_a_certificate_has_been_considered(empty):
    """Put a new column or key into one of the sets, and its certificates into a survey."""
    assert columns(empty, "bytea") == X509_COLUMNS | CV_COLUMNS | MESSAGES | OTHER_COLUMNS
    assert set(path_settings()) == X509_SETTINGS | OTHER_SETTINGS


def use_the_remaining_places(sites, directory, clock):
    dv, gate = sites["dv"], sites["gate"]
    csca = passive.Csca(directory / "csca")
    dv.run("passive", "trust", "UTDV", "--parent", "UTCVCA", "--anchor", csca.anchor)
    dv.run("passive", "import", "UTDV", dv.scratch("list", csca.master_list(env=clock.env)))
    for verb in "credentials", "renew":
        dv.run("operator", verb, "administrator", "-o", dv.scratch("operator.p12"))
    gate.run("reader", "renew", "lane-1", "--terminal", "UTGATE", "-o", gate.scratch("lane"))
    dv.run("connection", "update", "UTDV", "--parent", "UTCVCA",
           "--caller", sites["ut"].directory / "tls/server.pem")
    dv.run("tls", "renew")


@pytest.mark.once
def test_every_certificate_is_in_the_inventory(install, clock, mock, tmp_path):
    sites = Border(install, clock, mock).sites
    use_the_remaining_places(sites, tmp_path, clock)
    places, unknown = set(), []
    for name, pki in sites.items():
        inventory = holdings(pki)
        known = {one for row in inventory for one in row["fingerprints"]}
        described = " ".join(row["what"] for row in inventory)
        for place, value in contents(pki):
            for der in certificates_in(value):
                places.add(place)
                if hashlib.sha256(der).hexdigest().upper() not in known:
                    unknown.append((name, place))

            # Nothing has been renewed yet, so every CV certificate is the newest of its holder.
            if value.startswith(b"\x7f\x21") and place in CV_COLUMNS:
                places.add(place)
                if (chr := cv.Certificate(value).chr) not in described:
                    unknown.append((name, place, chr))
        pki.disconnect()
    assert not unknown
    assert places == X509_COLUMNS | CV_COLUMNS | X509_SETTINGS
