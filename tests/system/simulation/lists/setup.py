"""The world that every sequence starts from.

    home  UTCVCA, UTCVCB, and the DV UTHOME
    far   two nodes; UTFAR is connected to UTCVCA over SOAP, and UTNEAR is not
    post  UTPOST, which gets everything as files
"""
from simulation.lists.actions import World
from simulation.lists.model import CARDS, CVCAS, SITES, Customer, Dv, Model
from simulation.origin import Origin
from simulation.site import Site
from terminals import Middleware, Terminal, TerminalBySector

TERMINALS = [(Middleware, "UTALFA", "1.4", "UTHOME"), (Middleware, "UTBRAVO", "1.1", "UTFAR"),
             (Terminal, "UTCHARLY", "1.4", "UTFAR"), (Terminal, "UTDELTA", "1.1", "UTPOST"),
             (TerminalBySector, "UTECHO", "1.4", "UTHOME")]
SIGNER_AGE_DAYS = 727  # A list signer is renewed from its 730th day on.


def found(world):
    home, model = world.home, world.model
    for cvca in CVCAS:
        home.run("cvca", "create", cvca, "--type", "at", "--rights", "all", "--days", 2000)
        model.revocation_keys[cvca] = home.run("revocation", "init", cvca, "-o", "-").raw
        model.list_anchors[cvca] = home.list_anchor(cvca)
    world.clock.advance(days=SIGNER_AGE_DAYS)
    for site in world.sites.values():
        site.run("tls", "renew")
        site.run("operator", "add", "officer", "--role", "officer", "--account", "officer")
        site.start()
    world.change("add", [CARDS[0], CARDS[1]])


def populate(world):
    for name, site in SITES.items():
        dv = world.model.dvs[name] = Dv(name, site, connected=name == "UTFAR")
        world.sites[site].run("operator", "add", name, "--role", "administrator", "--account", name,
                              "--authority", name)
        world.add_parent(dv, CVCAS[0], follows=name != "UTNEAR")
        dv.anchor = world.sites[site].list_anchor(name)
        for custody in "token", "host":
            world.create_sector(dv, CVCAS[0], custody)
        world.build(dv)
    for kind, name, dialect, dv in TERMINALS:
        customer = Customer(kind(name, dialect, world.clock.now))
        world.model.customers.append(customer)
        world.register(customer, world.model.dvs[dv], [min(world.model.dvs[dv].sectors)])
        world.poll(customer)
        assert customer.had == {CARDS[0]}
    for site in world.sites:
        world.back_up(site)


class Lists(Origin):
    """`install` makes an empty installation that follows `clock`."""

    def __init__(self, install, clock):
        # No list is computed unless a step does it, so that sectors are behind for as long as
        # Hypothesis likes.
        super().__init__({name: Site.new(install(name, clock), clock, 2 if name == "far" else 1,
                                         list_workers=0)
                          for name in dict.fromkeys(SITES.values())}, clock)

    def set_up(self):
        world = World(self.sites, self.clock, Model())
        found(world)
        populate(world)
        world.observe()
        for customer in world.model.customers:
            customer.terminal.client = None
            customer.terminal.on_list = customer.terminal.on_answer = None
        return world.model

    def resume(self, sites, clock, model, checks):
        for site in sites.values():
            site.start()
        world = World(sites, clock, model, checks)
        for customer in model.customers:
            world.attach(customer)
        return world
