"""An installation is lost, and its operator follows docs/backup.md."""
import shutil

from restores import finish
from simulation.lists.model import CVCAS


class Evidence:
    """What the operator gets back from peers: certificates, and with them the last CHRs."""

    def __init__(self, world, name):
        site, model = world.sites[name], world.model
        for row in site.rows("key", "list"):
            series = row["authority"], row["cvca"]
            model.last_chr[series] = max(model.last_chr.get(series, ""), row["chr"])
        self.series = {(row["authority"], row["cvca"]) for row in site.rows("key", "list")}
        self.chains = {cvca: world.home.chain_directory(cvca) for cvca in CVCAS}
        self.dv_certificates = {}
        for cvca in CVCAS:
            out = self.dv_certificates[cvca] = site.scratch("dvs")
            out.mkdir()
            if any(cvca in dv.parents for dv in model.dvs.values()):
                world.home.run("cert", "export", "--issuer", cvca, "--kind", "dv", "--limit", 10000,
                               "-o", out)

    def chains_of(self, dv):
        return [*(self.chains[cvca] for cvca in dv.parents),
                *(file for cvca in dv.parents
                  for file in self.dv_certificates[cvca].glob(f"*_{dv.name}*"))]


def put_back_cvcas(world, evidence, forgetful):
    home, model = world.home, world.model
    newest = {row["chr"] for row in home.rows("key", "list")}
    for cvca in CVCAS:
        if model.last_chr[cvca, cvca] not in newest:
            home.run("cvca", "adopt", evidence.chains[cvca])
        if any(evidence.dv_certificates[cvca].iterdir()):
            home.run("cert", "import", "--issuer", cvca, evidence.dv_certificates[cvca])
    for dv in model.dvs.values():
        if dv.site != "home":
            world.set_dv_suspended(dv, dv.suspended)

    before, model.revoked = model.revoked, set(model.backups["home"].revoked)
    if forgetful:
        # Nothing can protect the terminals of this installation from that; those of others are.
        model.forgotten |= before - model.revoked
        model.excuse(before - model.revoked, model.customers_at("home"))
    else:
        world.change("add", before - model.revoked)
    world.change("remove", model.revoked - before)


def put_back_terminals(world, evidence, dv):
    site = world.sites[dv.site]
    for customer in world.model.customers:
        if files := [site.scratch("terminal.cvcert", cert.encoded)
                     for cert in customer.received[dv.name]]:
            site.run("cert", "import", "--issuer", dv.name, *files, *evidence.chains_of(dv))
        if customer.dv == dv.name:
            world.assign(customer, customer.sectors)
            world.set_suspended(customer, customer.suspended)


def recover(world, name, keeps_token, forgetful, while_on_hold):
    """A forgetful operator leaves out the revocations that the backup lacks."""
    site, model = world.sites[name], world.model
    world.observe()
    evidence = Evidence(world, name)
    has_rolled_over = name == "home" and any(
        model.last_chr[cvca, cvca] != f"{cvca}00001" for cvca in CVCAS)
    site.restore(model.backups[name].path, keeps_token or has_rolled_over)
    world.judge.restart_waits(name)
    if not (name == "home" and model.home_is_down):
        site.start()
    site.settle()
    while_on_hold()

    if name == "home":
        put_back_cvcas(world, evidence, forgetful)
    else:
        model.excuse(model.forgotten, model.customers_at(name))
        model.certificate_post = [sent for sent in model.certificate_post
                                  if model.dvs[sent[0]].site != name]
    for dv in model.dvs_at(name):
        put_back_terminals(world, evidence, dv)
    site.run(*finish(*(f"{cvca}:{model.last_chr[authority, cvca]}"
                       for authority, cvca in sorted(evidence.series))))
    for directory in evidence.dv_certificates.values():
        shutil.rmtree(directory)
