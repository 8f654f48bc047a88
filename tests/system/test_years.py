"""Two states through seven years, in which operators only roll keys over and renew TLS."""
import datetime

import pytest

import cv
from chips import Chip
from soap import Client
from spoc import State
from states import connect_both_ways, remote_dv, settle, trust

STEP = 10
ROLLOVERS = {
    800: ("UT", "--algorithm", "rsa-pss-sha256", "--bits", 2048),
    900: ("XA", "--algorithm", "ecdsa-sha384", "--curve", "secp384r1"),
    1600: ("UT", "--algorithm", "ecdsa-sha256", "--curve", "brainpoolP256r1"),
    1800: ("XA", "--algorithm", "ecdsa-sha256", "--curve", "secp256r1"),
    2300: ("UT",),
}
# The days on which a server is down for one step. Some are those of the other state's rollover.
OUTAGES = {"UT": (60, 420, 900, 1250, 1700, 2150, 2500), "XA": (120, 480, 800, 1300, 1600, 2100),
           "DV": (300, 660, 1020, 1380, 1800, 2200)}


class Terminal:
    """Keeps a key under each CVCA, and renews when it has to."""

    def __init__(self, pki, dv):
        self.pki, self.dv, self.name = pki, dv, dv[:2] + "GATE"
        pki.add_holder(self.name, "--initial", "auto", issuer=dv, rights="read-dg3", days=30)
        self.paths, self.signer, self.count = {}, None, 0
        self.renew_tls()

    def renew_tls(self):
        self.client = Client(self.pki, self.pki.credentials(self.name, self.dv), self.dv)

    def keep_up(self, today):
        chain = self.client.get().certificates
        for dv in (cert for cert in chain if cert.chr.startswith(self.dv)):
            country, above = dv.car[:2], cv.path_to(dv, chain)
            held = self.paths.get(country)
            if held and held[-1].car == dv.chr and (held[-1].expiry - today).days >= 2 * STEP - 1:
                continue
            model = above[-2].key
            key = cv.Key(model.algorithm, None if "rsa" in model.algorithm else model.curve)
            self.count += 1
            request = cv.request(f"{self.name}{country}{self.count:03}", key, dv.chr)
            if self.signer:
                request = cv.authenticate(request, *self.signer)
            [issued] = self.client.request(request).certificates
            self.paths[country], self.signer = above + [issued], (issued.chr, key)


@pytest.mark.once
def test_seven_years(install, clock, mock):
    states = {country: State(country, install(country, clock), mock, lambda: clock.now)
              for country in ("UT", "XA")}
    ut, xa = states.values()
    sites = {"UT": ut.pki, "XA": xa.pki, "DV": install("DV", clock)}
    ut.meet(xa, "--initial", "auto")
    xa.meet(ut, "--initial", "auto", "--dialect", "icao")

    # One DV runs beside its CVCA, and the other by itself.
    xa.pki.run("dv", "create", "XADV", "--parent", "XACVCA", "--rights", "all", "--days", 90)
    xa.pki.run("dv", "add-parent", "XADV", "--parent", "UTCVCA")
    remote_dv(ut.pki, sites["DV"], "UTDV", days=90)
    trust(sites["DV"], xa.roots())
    sites["DV"].run("dv", "add-parent", "UTDV", "--parent", "XACVCA")
    for site in sites.values():
        site.serve()
    connect_both_ways(ut.pki, sites["DV"], "UTDV")
    terminals = {"DV": Terminal(sites["DV"], "UTDV"), "XA": Terminal(xa.pki, "XADV")}

    chips, start = [], clock.today
    for day in range(0, 7 * 366, STEP):
        down = {name for name, days in OUTAGES.items() if day in days}
        for name, site in sites.items():
            if name in down:
                site.servers[-1].stop()
                site.run("tls", "renew")
            elif day - STEP in OUTAGES[name]:
                site.serve()
        if day % 360 == 200:
            connect_both_ways(ut.pki, sites["DV"], "UTDV")
            for terminal in terminals.values():
                terminal.renew_tls()
        clock.advance(days=STEP if day else 0, seconds=0 if day else 100)
        today = start + datetime.timedelta(day)
        if day in ROLLOVERS:
            state = states[ROLLOVERS[day][0]]
            assert "cvca-due" in state.pki.run("status", "--check", status=1).out or day == 2300
            state.pki.run("cvca", "rollover", state.cvca, *ROLLOVERS[day][1:])
        settle(*(site for name, site in sites.items() if name not in down))
        if day % 360 == 30:
            chips += [(country, Chip(state.pki.chain(state.cvca)[-1], today))
                      for country, state in states.items()]

        for name, terminal in terminals.items():
            if name not in down:
                terminal.keep_up(today)
            assert set(terminal.paths) == set(states), day
            for cert in (cert for path in terminal.paths.values() for cert in path[-3:]):
                assert cert.effective <= today and (cert.expiry - today).days >= STEP - 1, (
                    day, cert.chr)
            for country, chip in chips:
                assert chip.accepts(terminal.paths[country]), (day, terminal.name, country)

    assert {chip.trusted[0].chr for _, chip in chips} == {"UTCVCA00004", "XACVCA00003"}
    for site in sites.values():
        assert not site.rows("request", "list")
        assert not [row for row in site.rows("schedule", "--since", start) if row["span"] == "gap"]
        kept = [row for row in site.rows("key", "list") if row["state"] != "destroyed"]
        assert len(kept) <= 6
