"""What `doctor` finds in the token."""
import pytest

from token_faults import Faults
from upkeep import token_keys


def failures(pki, *options, status):
    return [(row["check"], row["detail"])
            for row in pki.run("--json", "doctor", *options, status=status).rows
            if row["outcome"] != "ok"]


def test_every_feature_is_probed_and_no_key_stays(pki):
    details = [row["detail"] for row in pki.rows("doctor", "--all") if row["outcome"] == "ok"]
    for start, count in (("ecdsa-sha256 on", 11), ("rsa-", 2), ("key agreement on", 14),
                         ("AES", 1), ("key wrap", 1)):
        assert sum(detail.startswith(start) for detail in details) == count
    assert token_keys(pki) == {"UTCVCA00001", "UTDV00001"}


@pytest.mark.parametrize("fault, check, custody, cause", [
    ("no-derive", "token-agreement", "token", "CKR_MECHANISM_INVALID"),
    ("wrong-derive", "token-agreement", "token", "answer is wrong"),
    ("no-aes", "token-sealing", "host", "CKR_MECHANISM_INVALID")])
def test_missing_feature_fails_once_it_is_used(pki, fault, check, custody, cause):
    faults = Faults(pki)
    with faults.during(fault):
        [(found, detail)] = failures(pki, status=0)
    assert found == check and "nothing here uses yet" in detail and cause in detail

    pki.run("revocation", "init", "UTCVCA")
    pki.run("sector", "create", "shop", "--dv", "UTDV", "--custody", custody)
    assert failures(pki, status=0) == []
    with faults.during(fault):
        detail = dict(failures(pki, status=3))[check]
    assert "cannot serve" in detail and "uses yet" not in detail


def test_every_key_has_to_match_its_record(office):
    pki = office.installation
    office.sector()
    office.anchor()
    pki.run("dv", "renew", "UTDV")
    for table, where, check in (("authority_key", "chr = 'UTDV00001'", "UTDV"),
                                ("revocation_list", "true", "revocation-key"),
                                ("sector", "true", "sector-keys"),
                                ("service_key", "id = 4", "list-signer"),
                                ("audit_key", "true", "audit-key")):
        [(was,)] = pki.sql(f"SELECT token_id FROM {table} WHERE {where}")
        other = "sector" if table != "sector" else "revocation_list"
        pki.sql(f"UPDATE {table} SET token_id = (SELECT token_id FROM {other}) WHERE {where}",
                user="postgres")
        assert [found for found, _ in failures(pki, status=3)] == [check]
        pki.sql(f"UPDATE {table} SET token_id = %s WHERE {where}", was, user="postgres")
