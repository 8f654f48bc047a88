"""A world that is set up once and stopped, so that each sequence starts from a copy."""
import contextlib
import copy
import shutil

from harness import Clock


class Origin:
    """A subclass fills the world in `set_up`, and puts it together again in `resume`."""

    def __init__(self, sites, clock):
        self.sites, self.clock = sites, clock
        try:
            self.model = self.set_up()
        finally:
            for site in self.sites.values():
                site.stop()
                site.disconnect()
                site.run("db", "stop")
        self.moment = clock.now.isoformat(" ", "seconds")

    @contextlib.contextmanager
    def world(self, directory, checks):
        with contextlib.ExitStack() as stack:
            directory.mkdir()
            stack.callback(shutil.rmtree, directory)
            clock = stack.enter_context(contextlib.closing(Clock(self.moment)))
            clock.advance(seconds=2)
            sites = {name: stack.enter_context(contextlib.closing(
                site.copy_to(directory / name, clock))) for name, site in self.sites.items()}
            yield self.resume(sites, clock, copy.deepcopy(self.model), checks)
