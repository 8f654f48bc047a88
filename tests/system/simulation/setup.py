"""The world that every sequence starts from.

    home  UTCVCA, UTCVCB, and the DV UTHOME
    far   two nodes; UTFAR is connected to UTCVCA over SOAP, and UTNEAR is not
    post  UTPOST, which gets everything as files
"""
import contextlib
import copy
import shutil

from harness import Clock
from simulation.actions import World
from simulation.model import CARDS, CVCAS, SITES, Customer, Dv, Model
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
        model.list_anchors[cvca] = world.anchor(home, cvca)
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
        dv.anchor = world.anchor(world.sites[site], name)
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


class Origin:
    """The world, stopped. `install` makes an empty installation that follows `clock`."""

    def __init__(self, install, clock):
        self.clock = clock
        self.sites = {name: Site.new(install(name, clock), clock, 2 if name == "far" else 1)
                      for name in dict.fromkeys(SITES.values())}
        world = World(self.sites, clock, Model())
        try:
            found(world)
            populate(world)
            world.observe()
        finally:
            for site in self.sites.values():
                site.stop()
                site.disconnect()
                site.run("db", "stop")
        self.model, self.moment = world.model, clock.now.isoformat(" ", "seconds")
        for customer in self.model.customers:
            customer.terminal.client = None
            customer.terminal.on_list = customer.terminal.on_answer = None

    @contextlib.contextmanager
    def world(self, directory, checks):
        with contextlib.ExitStack() as stack:
            directory.mkdir()
            stack.callback(shutil.rmtree, directory)
            clock = stack.enter_context(contextlib.closing(Clock(self.moment)))
            clock.advance(seconds=2)
            sites = {name: stack.enter_context(contextlib.closing(
                site.copy_to(directory / name, clock))) for name, site in self.sites.items()}
            for site in sites.values():
                site.start()
            world = World(sites, clock, copy.deepcopy(self.model), checks)
            for customer in world.model.customers:
                world.attach(customer)
            yield world
