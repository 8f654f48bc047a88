"""The steps of this world. Every reader and the eID server try to work after each."""
from hypothesis import strategies as st

from simulation.border.model import CARDS, CVCAS, HOLDERS
from simulation.sequence import Menu

step = Menu()


class Steps:
    menu, length = step, 25

    def __init__(self, world):
        self.world, self.model = world, world.model

    def take(self, step, later):
        getattr(self, step.action)(**dict(step.arguments))
        self.world.settle()
        self.world.judge.after_step()
        if not later:
            self.world.recover()

    @step(6, visits=st.sampled_from([1, 2, 5]))
    def follow_the_advice(self, visits):
        for _ in range(visits):
            self.world.pass_days()

    @step(2, visits=st.sampled_from([2, 7]))
    def leave_unattended(self, visits):
        for _ in range(visits):
            self.world.pass_days(attended=False)

    @step(4, registration=st.sampled_from(HOLDERS))
    def suspend_or_resume_holder(self, registration):
        self.world.set_suspended(*registration, registration not in self.model.suspended)

    @step(site=st.sampled_from(["ut", "xa"]))
    def suspend_or_resume_state(self, site):
        self.world.set_state_suspended(site, site not in self.model.suspended_states)

    @step(2, site=st.sampled_from(["ut", "xa", "dv", "gate"]))
    def stop_or_start_server(self, site):
        self.world.set_down(site, site not in self.model.down)

    @step(2, cvca=st.sampled_from(CVCAS), curve=st.sampled_from(["brainpoolP256r1", "secp256r1"]))
    def roll_over(self, cvca, curve):
        """The revocation key stays on its curve, and so does the CVCA that has one."""
        self.world.roll_over(cvca, *(() if cvca == "UTROOT" else ("--curve", curve)))

    @step(days=st.sampled_from([10, 40]))
    def delay_the_post(self, days):
        self.world.operators.delay_post(days)

    @step()
    def remove_or_add_reader(self):
        if "lane-2" in self.model.readers:
            self.world.remove_reader("lane-2")
        else:
            self.world.add_reader("lane-2")

    @step(card=st.sampled_from(CARDS))
    def revoke(self, card):
        self.world.revoke(card)

    @step()
    def recover(self):
        self.world.recover()
