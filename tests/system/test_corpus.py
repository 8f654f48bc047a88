"""Other people's certificates, requests, descriptions and sector keys, with known answers."""
import collections
import json

import pytest

from harness import cvpki

SIGNED_FIELDS = ("kind", "profile", "car", "chr", "algorithm", "curve", "rsa_bits",
                 "domain_parameters", "terminal_type_oid", "role", "chat", "effective")
FIELDS = {
    "certificates": SIGNED_FIELDS,
    "requests": SIGNED_FIELDS + ("outer_car",),
    "descriptions": ("kind", "description_type", "format", "tagging", "issuer_name", "issuer_url",
                     "subject_name", "subject_url", "terms_of_usage", "redirect_url",
                     "comm_certificates"),
    "sector_keys": ("kind", "outer_tag", "algorithm", "curve", "domain_parameters", "public_point",
                    "sector_hash_sha256"),
}


class Corpus:
    def __init__(self, directory):
        self.directory = directory
        expected = json.loads((directory / "expected.json").read_text())
        self.groups = {group: expected[group] for group in FIELDS}
        self.entries = {entry["file"]: entry for group in FIELDS for entry in expected[group]}
        self.shown = {row["file"]: row for row in self.run("show", *self.entries).rows}

    def run(self, *arguments, **options):
        return cvpki("--json", *arguments, cwd=self.directory, **options)

    def select(self, group, condition=lambda entry: True):
        chosen = [entry for entry in self.groups[group] if condition(entry)]
        assert chosen
        return chosen

    def findings(self, entry):
        issuers = entry.get("chain") or filter(None, [entry.get("issuer")])
        result = self.run("lint", entry["file"], *(f"--issuer={file}" for file in issuers),
                          status=None)
        findings = result.json["findings"]
        assert result.status == any(finding["severity"] == "error" for finding in findings)
        return findings


@pytest.fixture(scope="module")
def corpus(reference):
    return Corpus(reference / "corpus")


def deviations(entry):
    return {deviation["code"] for deviation in entry["deviations"]}


@pytest.mark.parametrize("group", FIELDS)
def test_fields(corpus, group):
    for entry in corpus.select(group):
        shown = corpus.shown[entry["file"]]
        assert shown["sha256"] == entry["der_sha256"].upper()
        assert ({field: shown[field] for field in FIELDS[group]} ==
                {field: entry.get(field) for field in FIELDS[group]}), entry["file"]


@pytest.mark.parametrize("group", ["certificates", "requests"])
def test_type_expiry_and_extensions(corpus, group):
    for entry in corpus.select(group):
        shown = corpus.shown[entry["file"]]
        assert shown["expiry"] == entry["expires"]
        assert shown["terminal_type"] == entry["terminal_type"]
        found, expected = (
            [(extension["oid"], [(one["tag"], one["value"]) for one in extension["objects"]])
             for extension in source["extensions"]] for source in (shown, entry))
        assert found == expected, entry["file"]


def test_every_file_is_explained_in_words(corpus):
    lines = cvpki("show", *corpus.entries, cwd=corpus.directory).out.split("\n")
    assert [line.split(": ")[0] for line in lines if line[:1].strip()] == list(corpus.entries)


def test_own_signatures(corpus):
    roots = corpus.select("certificates", lambda entry: entry["car"] == entry["chr"])
    for entry in roots + corpus.select("requests"):
        assert (corpus.shown[entry["file"]]["signature_verifies"] is
                entry["signature_verifies"]), entry["file"]


def test_chains_verify_on_their_day(corpus):
    for entry in corpus.select("certificates", lambda entry: entry["valid_on"]):
        verdict = corpus.run("verify", "--trust", entry["chain"][0], "--at", entry["valid_on"],
                             *reversed(entry["chain"])).json
        assert verdict["valid"]
        assert ([step["chr"] for step in verdict["chain"]] ==
                [corpus.entries[file]["chr"] for file in entry["chain"]])


def test_good_signatures_without_a_root(corpus):
    for entry in corpus.select("certificates", lambda one: one["issuer"] and not one["chain"]):
        assert corpus.run("verify", "--trust", entry["issuer"], "--at", entry["effective"],
                          entry["file"]).json["valid"]


def test_another_key_of_the_issuers_name_fails(corpus):
    for entry in corpus.select("certificates", lambda entry: entry["fails_with"]):
        for other in entry["fails_with"]:
            result = corpus.run("verify", "--trust", other, "--at", entry["effective"],
                                entry["file"], status=1)
            assert not result.json["valid"]
            assert result.json["outcome"] not in ("expired", "not_yet_valid"), entry["file"]


def test_paths_are_found_in_the_whole_heap(corpus):
    roots = {entry["chain"][0] for entry in corpus.select("certificates", lambda e: e["chain"])}
    rows = corpus.run("verify", *(f"--trust={root}" for root in roots), "--at", "2013-02-16",
                      "certs", status=1).rows
    good = corpus.select("certificates", lambda entry: entry["role"] == "terminal" and
                         entry["valid_on"] == "2013-02-16")
    assert {entry["chr"] for entry in good} <= {row["chr"] for row in rows if row["valid"]}


def test_requests_verify_unless_a_signature_is_wrong_or_its_signer_unknown(corpus):
    for entry in corpus.select("requests"):
        signer = corpus.entries.get(entry.get("outer_signer"), {})
        trust = [f"--trust={file}" for file in signer.get("chain") or []]
        if signer:
            trust += ["--trust", signer["file"], "--at", signer.get("valid_on", "2020-01-01")]
        good = bool(entry["signature_verifies"] and entry.get("outer_signature_verifies", True))
        verdict = corpus.run("verify", *trust, entry["file"], status=int(not good)).json
        assert verdict["valid"] is good


def test_edited_files_and_the_point_off_its_curve_fail(corpus):
    genuine = [f"--trust={entry['file']}" for entry in corpus.select(
        "certificates", lambda entry: entry["role"] == "cvca" and entry["chain"])]
    for group in ("certificates", "requests"):
        for entry in corpus.select(group, lambda e: deviations(e) & {"edited", "invalid-point"}):
            day = entry["effective"] or "2013-01-01"
            assert not corpus.run("verify", *genuine, "--at", day, entry["file"],
                                  status=1).json["valid"]
            assert not corpus.run("lint", entry["file"], status=1).json["ok"]


@pytest.mark.parametrize("group", FIELDS)
def test_lint_finds_the_known_deviations_and_no_other_error(corpus, group):
    listed = set().union(*map(deviations, corpus.entries.values()))
    differences = collections.defaultdict(list)
    for entry in corpus.select(group):
        findings = corpus.findings(entry)
        assert all(finding["clause"] and finding["message"] for finding in findings)
        found = {finding["code"] for finding in findings
                 if finding["code"] in listed or finding["severity"] == "error"}
        expected = deviations(entry) - {"edited"}
        # The corpus does not compare key sizes along a chain, which 2.3 demands.
        issuer = corpus.entries.get(entry.get("issuer"), entry)
        if entry.get("role") != "cvca" and issuer.get("rsa_bits") != entry.get("rsa_bits"):
            expected.add("key-differs-from-issuer")
        if entry.get("signature_verifies") is False:
            found -= {"signature"}
        for code in found ^ expected:
            differences[entry["file"]] += [f["message"] for f in findings
                                           if f["code"] == code] or [f"no {code}"]
    assert not differences, json.dumps(differences, indent=1)


def test_descriptions_belong_to_the_certificates_that_hash_them(corpus):
    stranger = corpus.select("descriptions", lambda entry: not entry["hash_in"])[0]["file"]
    for entry in corpus.select("descriptions", lambda entry: entry["hash_in"]):
        for file in entry["hash_in"]:
            if corpus.entries[file]["kind"] == "certificate":
                check = ("description", "check", "--certificate", file)
                assert corpus.run(*check, entry["file"]).json["matches"]
                assert "names the description" in corpus.run(*check, stranger, status=1).err


@pytest.mark.parametrize("group, field, extension", [
    ("descriptions", "sha256", "0.4.0.127.0.7.3.1.3.1"),
    ("sector_keys", "sector_hash_sha256", "0.4.0.127.0.7.3.1.3.2")])
def test_hashes_are_those_in_the_extensions(corpus, group, field, extension):
    for entry in corpus.select(group, lambda entry: entry["hash_in"]):
        for file in entry["hash_in"]:
            [held] = [one for one in corpus.shown[file]["extensions"] if one["oid"] == extension]
            assert corpus.shown[entry["file"]][field] in [one["value"] for one in held["objects"]]
