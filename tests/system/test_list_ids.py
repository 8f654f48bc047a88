"""An ID names one list, and tells a terminal nothing about any other."""
import psycopg2
import pytest

import cv
from soap import enrolled_client


def test_ids_of_sectors_have_nothing_in_common(office):
    ids = {name: [] for name in ("a", "b", "UTCVCA")}
    office.sector("a"), office.sector("b")
    for chip in range(2, 14):
        office.revoke([chip])
        office.build()
        for name, seen in ids.items():
            seen.append(cv.integer(office.complete(name).id))
    assert office.complete("a", "--list-version", 1).id == cv.number(ids["a"][-1])
    assert ids["UTCVCA"] == sorted(set(ids["UTCVCA"]))
    assert ids["a"] != sorted(ids["a"]) and all(0 < one < 1 << 63 for one in sum(ids.values(), []))

    # Of 24 random numbers of 62 bits, two share the upper or the lower 40 once in 2^31 runs.
    both = ids["a"] + ids["b"]
    assert len({one >> 22 for one in both}) == len({one % (1 << 40) for one in both}) == 24


def test_no_delta_from_before_the_sector(office):
    pki = office.installation
    office.sector("old")
    office.revoke([2])
    office.build()
    others = [office.complete(name).id for name in ("old", "UTCVCA")]
    office.reinstate([2])
    sector = office.sector()
    office.build()
    pki.serve()
    client = enrolled_client(pki, "UTTERM", "--sector", "shop")
    own = cv.integer(office.complete().id)
    suffix = (cv.integer(sector.id[:3]) + 32) % (1 << 20)
    guesses = [version << 20 | low for version, in pki.sql("SELECT version FROM list_version")
               for low in (suffix, own % (1 << 20))]
    for base in *others, *map(cv.number, [*guesses, own - 1, own - (1 << 20)]):
        assert client.block_list(base).code == "ok_complete_list"


def test_doctor_says_what_a_shared_database_shows(office):
    def notes():
        return [row["detail"] for row in office.installation.rows("doctor")
                if row["check"] == "privacy"]

    office.sector("keyless", "--custody", "none")
    assert notes() == []
    office.sector()
    [note] = notes()
    assert "UTCVCA shares this database with the sectors of UTDV" in note


def test_chip_key_cannot_stand_in_for_its_transformation(office):
    office.revoke([2])
    with pytest.raises(psycopg2.errors.NotNullViolation):
        office.installation.sql("UPDATE list_entry SET value = NULL")
