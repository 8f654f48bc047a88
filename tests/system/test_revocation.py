"""Revoking and reinstating chips at the CVCA."""
import codecs

import pytest

import cv
import ri


@pytest.fixture(scope="module")
def desk(shared):
    shared.create()
    return ri.Office(shared).init()


def compressed(point):
    return bytes([2 + point[-1] % 2]) + point[1:33]


def listed(office, key):
    return office.installation.rows("revocation", "list", "UTCVCA", "--key", key.hex())


FORMS = {
    "lines": lambda a, b: f"{a}\n{b}".encode(),
    "upper case and blank lines": lambda a, b: f"\n{a.upper()}\n\n  \n{b}\n\n".encode(),
    "duplicates": lambda a, b: f"{a}\n{b}\n{a.upper()}\n".encode(),
    "compressed": lambda a, b: f"{compressed(bytes.fromhex(a)).hex()}\n{b}\n{a}\n".encode(),
    "header": lambda a, b: f"reference,key\r\n1,{a}\r\n2,{b}\r\n".encode(),
    "header alone": lambda a, b: f"Public key\n{a}\n{b}\n".encode(),
    "unknown header": lambda a, b: f"Nr;Schlüssel\n1;{a}\n2;{b}\n".encode("cp1252"),
    "title": lambda a, b: f"Lost cards, May;;\n;;\nkey;reason;\n{a};lost;\n{b};;\n;;\n".encode(),
    "separator line": lambda a, b: f"sep=;\r\nkey;reason\r\n{a};x\r\n{b};y\r\n".encode(),
    "byte-order mark": lambda a, b: codecs.BOM_UTF8 + f"{a}\r\n{b}\r\n".encode(),
    "UTF-16 with tabs": lambda a, b: f"key\treason\r\n{a}\tü\r\n{b}\t\r\n".encode("utf-16"),
    "UTF-16BE": lambda a, b: f"\ufeff{a}\n{b}\n".encode("utf-16-be"),
    "CR": lambda a, b: f"{a}\r{b}\r".encode(),
    "quotes": lambda a, b: f'"key","reason"\n"{a}","a,\n""b"""\n"\'{b}",""\n'.encode(),
    "colons": lambda a, b: f"{bytes.fromhex(a).hex(':')}\n0x{b}\n".encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_files_as_offices_save_them(desk, form):
    chips = desk.key.chips(2, seed=form)
    before = desk.complete("UTCVCA").entries
    file = desk.installation.scratch(
        "lost.csv", FORMS[form](*(desk.key.chip_key(chip).hex() for chip in chips)))
    assert desk.installation.rows("revocation", "add", "UTCVCA", file)[0]["added"] == 2
    assert ({point[1:33] for point in desk.complete("UTCVCA").entries - before}
            == {desk.key.agreement(chip) for chip in chips})


@pytest.mark.parametrize("line", [2, 3, 1500])
@pytest.mark.parametrize("damage", [
    lambda key: key[:-2], lambda key: key[:-1], lambda key: key[:60] + "O" + key[61:],
    lambda key: key[:-1] + "01"[key[-1] == "0"], lambda key: "4.07E+129", lambda key: "00",
    lambda key: ""])
def test_one_bad_key_refuses_the_file(desk, line, damage):
    key = desk.key.chip_key(77).hex()
    rows = ["key,reference"] + [f"{key},a"] * 1600
    rows[line - 1] = damage(key) + ",b"
    result = desk.installation.run("revocation", "add", "UTCVCA", "-", status=1,
                                   stdin="\n".join(rows).encode())
    assert f"line {line}:" in result.err
    assert not listed(desk, bytes.fromhex(key))


def test_damaged_first_key_is_no_title(desk):
    key = desk.key.chip_key(78).hex()
    assert "line 1:" in desk.installation.run("revocation", "add", "UTCVCA", "-", status=1,
                                              stdin=f"{key[:-1]}g\n{key}\n".encode()).err


@pytest.mark.parametrize("table", [
    'key,reference,reason\n{0},"17,lost\n{1},18,lost\n{2},"19",lost\n',
    'key,reference,reason\n{0},17,lost\n{1},18,"\n{2},19,"\n',
    'key,reference\n{0},"\n{1},"\n',
    "{0};{1}\n", "{0:.20} see mail\n{1}\n", "2031/1;n/a\n2031/2;{1}\n"])
def test_no_key_is_passed_over_in_silence(desk, table):
    keys = [desk.key.chip_key(chip) for chip in (81, 82, 83)]
    desk.installation.refused("invalid", "revocation", "add", "UTCVCA", "-",
                              stdin=table.format(*map(bytes.hex, keys)).encode())
    assert not any(listed(desk, key) for key in keys)


def test_reference_may_look_like_a_comment(desk):
    table = f"# Lost in May\nreference;key\n# 117;{desk.key.chip_key(84).hex()}\n"
    assert desk.installation.run("--json", "revocation", "add", "UTCVCA", "-",
                                 stdin=table.encode()).json["added"] == 1


def test_key_of_another_curve_is_refused(desk):
    other = cv.Key(curve="secp256r1").public.objects[0x86]
    desk.installation.refused("domain_parameters", "revocation", "add", "UTCVCA",
                              "--key", other.hex())


def test_dh_key_outside_the_subgroup_is_refused(shared):
    shared.create(cvca="UTCADH", dv="UTDVDH")
    key = ri.Office(shared, "UTCADH").init("--group", "dh-1024-160").key
    for value in (1, 2, key.prime - 1, key.prime + cv.integer(key.chip_key(5))):
        shared.refused("domain_parameters", "revocation", "add", "UTCADH",
                       "--key", cv.number(value).hex())
    shared.refused("invalid", "revocation", "add", "UTCADH", "-",
                   stdin=f"{key.chip_key(5).hex()},{key.chip_key(6).hex()}".encode())


def test_reference_and_reason_are_kept(desk):
    first, second = (desk.key.chip_key(chip) for chip in (901, 902))
    table = f"Reason;Key;Reference\ngestohlen, Köln;{first.hex()};=1+1\n;{second.hex()};\n"
    assert "line 2 is not UTF-8" in desk.installation.run(
        "revocation", "add", "UTCVCA", "-", "--reason", "lost", "--reference", "batch 7",
        stdin=table.encode("cp1252")).err
    assert [(row["reference"], row["reason"], row["state"])
            for key in (first, second) for row in listed(desk, key)] == [
        ("=1+1", "gestohlen, Köln", "revoked"), ("batch 7", "lost", "revoked")]
    assert desk.installation.last_event()["action"] == "revocation.add"

    assert desk.reinstate([901, 903])["removed"] == 1
    assert [(row["state"], row["reason"]) for row in listed(desk, first)] == [
        ("reinstated", "gestohlen, Köln")]
    assert desk.revoke([901, 902])["added"] == 1


def test_no_change_makes_no_new_list(desk):
    desk.revoke([950])
    before = desk.complete("UTCVCA").id
    assert desk.revoke([950])["added"] == desk.reinstate([951])["removed"] == 0
    assert desk.complete("UTCVCA").id == before


def test_revocation_key_is_made_once(desk):
    desk.installation.refused("exists", "revocation", "init", "UTCVCA")
    assert desk.written("revocation", "show", "UTCVCA") == desk.key.encoded
