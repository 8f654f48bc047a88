"""The world that every sequence starts from.

    ut    UTCVCA, with a SPOC
    xa    XACVCA with a SPOC, and XADV under both CVCAs
    root  UTROOT, a CVCA for eID cards, which is offline
    dv    UTDV under UTCVCA and XACVCA, over SOAP; UTEID under UTROOT, by files
    gate  the control centre UTGATE, under UTDV, with two readers
"""
import datetime

from simulation.border.clients import EidServer
from simulation.border.model import CARDS, CVCAS, Model
from simulation.border.world import World
from simulation.origin import Origin
from simulation.site import Site
from spoc import State
from states import connect_both_ways, remote_dv, trust

# Even a short run has to replace the TLS CAs, which are from 2020, and the SPOCs' certificates.
START = "2037-03-10 09:00:00"
SPOC_AGE = datetime.timedelta(3250)
LIST_MAX_AGE = 40 * 86400


def found_states(world, mock):
    sites = world.sites
    states = [State(name.upper(), sites[name], mock, lambda: world.clock.now - SPOC_AGE)
              for name in ("ut", "xa")]
    for state in states:
        state.ca.now = lambda: world.clock.now
    states[0].meet(states[1], "--initial", "auto")
    states[1].meet(states[0], "--initial", "auto", "--dialect", "icao")
    sites["xa"].run("dv", "create", "XADV", "--parent", "XACVCA", "--rights", "all", "--days", 90)
    sites["xa"].run("dv", "add-parent", "XADV", "--parent", "UTCVCA")
    remote_dv(sites["ut"], sites["dv"], "UTDV", days=90)
    trust(sites["dv"], states[1].roots())
    sites["dv"].run("dv", "add-parent", "UTDV", "--parent", "XACVCA")
    connect_both_ways(sites["ut"], sites["dv"], "UTDV")
    return {state.country: state.ca for state in states}


def open_border(world):
    dv, gate = world.sites["dv"], world.sites["gate"]
    dv.add_holder("UTGATE", rights="read-dg3", days=30)
    for cvca in CVCAS[:2]:
        trust(gate, sorted(world.site_of(cvca).chain_directory(cvca).iterdir()))
        gate.run("terminal", "create", "UTGATE", "--parent", cvca)
    connect_both_ways(dv, gate, "UTGATE", "UTDV", kind="terminal")
    for name in "lane-1", "lane-2":
        world.add_reader(name)


def open_shop(world):
    root, dv, model = world.sites["root"], world.sites["dv"], world.model
    root.run("cvca", "create", "UTROOT", "--type", "at", "--rights", "all", "--days", 1095)
    model.revocation_key = root.run("revocation", "init", "UTROOT", "-o", "-").raw
    world.revoke(CARDS[0])
    remote_dv(root, dv, "UTEID", "UTROOT", days=90)
    dv.run("revocation", "follow", "UTEID", "--key", dv.scratch("key", model.revocation_key),
           "--anchor", root.list_anchor("UTROOT"))
    dv.run("revocation", "import", "UTROOT", world.operators.export_list())
    model.sector_key = dv.run("sector", "create", "shop", "--dv", "UTEID", "-o", "-").raw
    dv.run("blocklist", "build", "UTEID")
    shop = model.shop = EidServer("UTSHOP", now=world.clock.now)
    shop.credentials = shop.register(dv, "UTEID", "shop", days=30)
    shop.anchor = dv.list_anchor("UTEID")


class Border(Origin):
    """`install` makes an empty installation that follows `clock`, and `mock` a peer."""

    def __init__(self, install, clock, mock):
        clock.set(START)
        self.mock, self.spoc_cas = mock, {}
        super().__init__({name: Site.new(install(name, clock), clock, int(name != "root"),
                                         list_max_age=LIST_MAX_AGE, backup_days=90)
                          for name in ("ut", "xa", "root", "dv", "gate")}, clock)

    def set_up(self):
        world = World(self.sites, self.clock, Model(), self.spoc_cas)
        self.spoc_cas |= found_states(world, self.mock)
        for site in self.sites.values():
            site.start()
        world.pass_minutes()
        open_border(world)
        open_shop(world)
        world.pass_minutes()
        for row in self.sites["dv"].rows("request", "list"):
            self.sites["dv"].run("request", "approve", row["id"])
        world.settle()
        world.judge.after_step()
        return world.model

    def resume(self, sites, clock, model, checks):
        for ca in self.spoc_cas.values():
            ca.now = lambda: clock.now
        for site in sites.values():
            site.start()
        return World(sites, clock, model, self.spoc_cas, checks)
