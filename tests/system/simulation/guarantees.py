"""The checks that a run can leave out, and the one that both worlds make alike."""

CHECKS = "1", "2", "3", "4", "5", "roles"

# The kinds of items that can say where a revocation is held up.
HELD_UP = "list-missing", "list-stale", "list-kept", "sector-", "terminal-", "job-", "on-hold"


class Guarantees:
    def __init__(self, sites, clock, model, checks):
        self.sites, self.clock, self.model, self.checks = sites, clock, model, checks

    def require(self, guarantee, holds, complaint):
        assert holds or guarantee not in self.checks, f"guarantee {guarantee}: {complaint}"

    def key_seen(self, name, fingerprint):
        self.require("4", self.model.keys.setdefault(name, fingerprint) == fingerprint,
                     f"{name} names two keys")

    def key_is_kept(self, site, name):
        self.require("4", (name,) in site.sql("SELECT chr FROM authority_key"
                                              " WHERE destroyed_at IS NULL"),
                     f"the certificate of {name} is in the post, and its key is destroyed")
