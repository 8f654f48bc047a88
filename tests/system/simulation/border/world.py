"""Time, and what can go wrong."""
from simulation.border.clients import Reader
from simulation.border.judge import Judge
from simulation.border.model import SITES
from simulation.border.operators import Operators
from simulation.guarantees import CHECKS
from simulation.lists.model import parsed
from states import settle

DAYS = 5  # between two looks at `status --check`, and for a letter
LONGEST_RECOVERY = 14  # visits


class World:
    def __init__(self, sites, clock, model, spoc_cas, checks=CHECKS):
        self.sites, self.clock, self.model, self.spoc_cas = sites, clock, model, spoc_cas
        self.judge = Judge(sites, clock, model, checks)
        self.operators = Operators(self, DAYS)

    def site_of(self, authority):
        return self.sites[SITES[authority]]

    def settle(self):
        settle(*(site for site in self.sites.values() if site.servers))

    def pass_minutes(self):
        """A new DV or terminal sends its first request after a minute."""
        self.clock.advance(seconds=120)
        self.settle()

    def pass_days(self, attended=True):
        """The servers and the clients work, and then the operators, unless they are away."""
        self.clock.advance(days=DAYS)
        self.settle()
        self.model.disturbed |= not attended
        self.judge.after_step()
        if attended:
            self.operators.visit()

    def recover(self):
        """Every obstacle goes, and the advice alone has to bring everything back."""
        for name in sorted(self.model.down):
            self.set_down(name, False)
        for name in sorted(self.model.suspended_states):
            self.set_state_suspended(name, False)
        for holder, issuer in sorted(self.model.suspended):
            self.set_suspended(holder, issuer, False)
        for _ in range(LONGEST_RECOVERY):
            self.pass_days()
            if self.judge.all_is_well():
                break
        self.judge.require("3", self.judge.all_is_well(),
                           f"the advice does not mend {self.judge.stopped or self.judge.items}")
        self.model.disturbed = False

    def set_down(self, name, down):
        if down:
            self.sites[name].stop()
            self.model.down.add(name)
            self.model.disturbed = True
        else:
            self.sites[name].start()
            self.model.down.remove(name)

    def note_what_is_abroad(self):
        """A suspension cannot call back a request that the other state has already."""
        for name in "ut", "xa":
            self.model.sent_in_time |= {chr for chr, in self.sites[name].sql(
                "SELECT chr FROM request WHERE state_id IS NOT NULL")}

    def set_suspended(self, holder, issuer, suspended):
        self.site_of(issuer).run("holder", "suspend" if suspended else "resume", holder,
                                 "--issuer", issuer)
        if suspended:
            self.note_what_is_abroad()
            self.model.suspended.add((holder, issuer))
            self.model.needs_approval.add((holder, issuer))
            self.model.disturbed = True
        else:
            self.model.suspended.remove((holder, issuer))

    def set_state_suspended(self, name, suspended):
        other = {"ut": "XA", "xa": "UT"}[name]
        self.sites[name].run("state", "suspend" if suspended else "resume", other)
        if suspended:
            self.note_what_is_abroad()
            self.model.suspended_states.add(name)
            self.model.disturbed = True
        else:
            self.model.suspended_states.remove(name)

    def roll_over(self, cvca, *options):
        """Out of turn. A third key pushes out one that a DV may still need."""
        site = self.site_of(cvca)
        if "third_key" in site.run("cvca", "rollover", cvca, "--dry-run", status=None).err:
            options += "--emergency", "a drill"
            self.model.disturbed = True
        site.run("cvca", "rollover", cvca, *options)

    def add_reader(self, name):
        gate = self.sites["gate"]
        self.model.readers[name] = Reader(name, gate.scratch(name))
        gate.run("reader", "add", name, "--terminal", "UTGATE",
                 "-o", self.model.readers[name].credentials)

    def remove_reader(self, name):
        self.sites["gate"].run("reader", "remove", name, "--terminal", "UTGATE")
        self.model.removed_readers.append(self.model.readers.pop(name))

    def revoke(self, card):
        key = parsed(self.model.revocation_key).chip_key(card.secret)
        self.sites["root"].run("revocation", "add", "UTROOT", "-", stdin=key.hex().encode())
        self.model.revoked.setdefault(card, self.clock.today)
