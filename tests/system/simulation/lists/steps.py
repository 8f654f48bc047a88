"""The steps of this world, and who asks for a list after each."""
from hypothesis import strategies as st

from simulation.lists.model import CARDS, CVCAS, SITES
from simulation.lists.recovery import recover
from simulation.lists.setup import TERMINALS
from simulation.sequence import Menu, pick

NAMES = [name for _, name, _, _ in TERMINALS]

cards = st.lists(st.sampled_from(CARDS), min_size=1, max_size=3, unique=True).map(tuple)
cvcas = st.sampled_from(CVCAS)
dvs = st.sampled_from(list(SITES))
remote_dvs = st.sampled_from([name for name, site in SITES.items() if site != "home"])
sites = st.sampled_from(list(dict.fromkeys(SITES.values())))
terminals = st.sampled_from(NAMES)
picks = st.integers(0, 5)
flags = st.booleans()
step = Menu(NAMES)


class Steps:
    menu, length = step, 50

    def __init__(self, world):
        self.world, self.model = world, world.model
        self.customers = {one.terminal.name: one for one in self.model.customers}

    def take(self, step, later):
        """Guarantee 1, and 4 for lists, are judged at each answer to a terminal."""
        self.world.to_be_restored = {dict(one.arguments)["site"] for one in later
                                     if one.action == "restore"}
        getattr(self, step.action)(**dict(step.arguments))
        for site in self.world.sites.values():
            site.settle()
        self.world.observe()
        self.ask(step.then_ask)
        self.world.judge.keys_are_kept()
        self.world.judge.revocations_arrive()

    def ask(self, names):
        for name in names:
            self.world.poll(self.customers[name])

    @step(2, cards=cards)
    def revoke(self, cards):
        self.world.change("add", cards)

    @step(2, cards=cards)
    def revoke_and_deliver(self, cards):
        self.world.change("add", cards)
        for dv in self.model.dvs.values():
            if dv.site == "post":
                self.world.refresh(dv)
            self.world.build(dv)

    @step(cards=cards)
    def reinstate(self, cards):
        self.world.reinstate(cards)

    @step(2, dv=dvs)
    def build(self, dv):
        self.world.build(self.model.dvs[dv])

    @step(2, dv=dvs, messages=st.integers(10, 130))
    def kill_a_build(self, dv, messages):
        self.world.build_partly(self.model.dvs[dv], messages)

    @step(dv=dvs, parent=picks, custody=st.sampled_from(["token", "host"]))
    def create_sector(self, dv, parent, custody):
        dv = self.model.dvs[dv]
        self.world.create_sector(dv, pick(dv.parents, parent), custody)

    @step(3, terminal=terminals, sectors=st.lists(picks, min_size=1, max_size=2).map(tuple))
    def assign_sectors(self, terminal, sectors):
        customer = self.customers[terminal]
        newest_first = list(self.model.dvs[customer.dv].sectors)[::-1]
        self.world.assign(customer, list(dict.fromkeys(pick(newest_first, n) for n in sectors)))

    @step(terminal=terminals)
    def swap_sectors(self, terminal):
        self.world.assign(self.customers[terminal], self.customers[terminal].sectors[::-1])

    @step(terminal=terminals, to=dvs)
    def move_with_sector(self, terminal, to):
        self.world.move(self.customers[terminal], self.model.dvs[to])

    @step(3, renewing=st.lists(terminals, min_size=1, unique=True).map(tuple), parent=picks,
          reply=st.sampled_from(["installed", "delayed", "lost"]))
    def renew_terminals(self, renewing, parent, reply):
        for customer in map(self.customers.get, renewing):
            cert = self.world.request(customer, pick(self.model.dvs[customer.dv].parents, parent))
            if reply != "lost":
                self.world.send(customer, cert)
            if reply == "installed":
                self.world.install(customer)

    @step()
    def install_delayed_certificates(self):
        for customer in self.model.customers:
            self.world.install(customer)

    @step(terminal=terminals, complete=flags, lost=flags)
    def ask_for_a_list(self, terminal, complete, lost):
        self.world.poll(self.customers[terminal], complete=complete, lost=lost)

    @step(terminal=terminals)
    def suspend_or_resume_terminal(self, terminal):
        self.world.set_suspended(self.customers[terminal], not self.customers[terminal].suspended)

    @step(dv=dvs, parent=picks)
    def renew_dv(self, dv, parent):
        self.world.renew_dv(self.model.dvs[dv], pick(self.model.dvs[dv].parents, parent))

    @step(cvca=cvcas, algorithm=st.sampled_from(["ecdsa-sha256", "ecdsa-sha224"]))
    def roll_over(self, cvca, algorithm):
        self.world.roll_over(cvca, algorithm)

    @step(dv=dvs)
    def add_parent(self, dv):
        if CVCAS[1] not in self.model.dvs[dv].parents:
            self.world.add_parent(self.model.dvs[dv], CVCAS[1])

    @step(dv=remote_dvs, parent=picks)
    def follow(self, dv, parent):
        dv = self.model.dvs[dv]
        self.world.follow(dv, pick(dv.parents, parent))

    @step(dv=st.sampled_from(["UTFAR", "UTNEAR"]))
    def connect_or_disconnect(self, dv):
        self.world.set_connected(self.model.dvs[dv], not self.model.dvs[dv].connected)

    @step(dv=remote_dvs)
    def suspend_or_resume_dv(self, dv):
        self.world.set_dv_suspended(self.model.dvs[dv], not self.model.dvs[dv].suspended)

    @step()
    def lose_or_regain_the_cvcas(self):
        self.world.set_home_down(not self.model.home_is_down)

    @step(dv=remote_dvs, parent=picks, as_delta=flags)
    def post_a_list(self, dv, parent, as_delta):
        dv = self.model.dvs[dv]
        self.world.post_list(dv, pick(dv.parents, parent), as_delta)

    @step(letter=picks, again=flags)
    def deliver_post(self, letter, again):
        """One list, perhaps out of order and perhaps to be imported again, and all certificates."""
        if post := self.model.list_post:
            dv, cvca, files = sent = pick(post, letter)
            self.world.take_list(self.model.dvs[dv], cvca, files)
            if not again:
                post.remove(sent)
        while self.model.certificate_post:
            self.world.take_certificate(*self.model.certificate_post.pop(0))

    @step(site=sites)
    def back_up(self, site):
        self.world.back_up(site)

    @step(2, site=sites, keeps_token=flags, forgetful=flags, ask_on_hold=step.askers)
    def restore(self, site, keeps_token, forgetful, ask_on_hold):
        recover(self.world, site, keeps_token, forgetful, lambda: self.ask(ask_on_hold))

    @step(dv=remote_dvs, waives=flags)
    def overrule(self, dv, waives):
        (self.world.waive if waives else self.world.unblock)(self.model.dvs[dv])

    @step(2, hours=st.sampled_from([1, 20, 52, 100]))
    def pass_time(self, hours):
        self.world.pass_time(hours)

    @step()
    def let_everything_arrive(self):
        self.world.let_everything_arrive()
