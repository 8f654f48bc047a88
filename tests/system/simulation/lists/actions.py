"""What operators and terminals do, by the manual. Commands succeed unless a peer is away."""
import functools
import os
import subprocess

import requests

import cv
import ri
from harness import BINARY, BUILD, ENVIRONMENT
from restores import back_up
from simulation.guarantees import CHECKS
from simulation.lists.judge import Judge
from simulation.lists.model import CARDS, CVCAS, SITES, Backup, parsed
from simulation.site import ADMINISTRATOR, POLL_SECONDS
from states import trust, wrap_for
from terminals import ANSWERED, sectors_of

DV_TERMS = "--rights", "all", "--days", 600
TERMINAL_DAYS = 6


class World:
    def __init__(self, sites, clock, model, checks=CHECKS):
        self.sites, self.clock, self.model = sites, clock, model
        self.home = sites["home"]
        self.judge = Judge(sites, clock, model, checks)
        self.to_be_restored = set(sites)  # No other is backed up, which saves time.

    def operator_of(self, dv):
        """An administrator who is limited to that DV."""
        return dv.name if "roles" in self.judge.checks else ADMINISTRATOR

    def at(self, dv, *arguments, **options):
        return self.sites[dv.site].by(self.operator_of(dv), *arguments, **options)

    def back_up(self, site):
        if site in self.to_be_restored:
            self.model.backups[site] = Backup(back_up(self.sites[site]), set(self.model.revoked))

    def observe(self):
        """Notes every certificate that a CVCA has signed, whoever asked for it."""
        for encoded, in self.home.sql("SELECT encoded FROM certificate"
                                      " WHERE state = 'issued' AND kind <> 'terminal'"):
            cert = cv.Certificate(bytes(encoded))
            self.judge.key_seen(cert.chr, cert.key.objects[0x86])
            self.model.cvca_of[cert.chr] = cert.car[:-5]

    # The CVCAs

    def change(self, verb, cards):
        for cvca in CVCAS:
            key = parsed(self.model.revocation_keys[cvca])
            keys = [key.chip_key(card.secret).hex() for card in cards if card.cvca == cvca]
            if keys:
                self.home.run("revocation", verb, cvca, "-", stdin="\n".join(keys).encode())
        if verb == "add":
            self.model.revoked |= set(cards)
        else:
            self.model.revoked -= set(cards)

    def reinstate(self, cards):
        self.model.excuse(self.model.revoked & set(cards), self.model.customers)
        self.change("remove", cards)

    def roll_over(self, cvca, algorithm):
        self.home.run("cvca", "rollover", cvca, "--algorithm", algorithm, "--emergency", "a drill")

    def set_home_down(self, down):
        if down != self.model.home_is_down:
            self.home.stop() if down else self.home.start()
            self.model.home_is_down = down
            self.sites["far"].run_jobs()

    def set_dv_suspended(self, dv, suspended):
        for cvca in dv.parents:
            self.home.run("holder", "suspend" if suspended else "resume", dv.name, "--issuer", cvca)
        dv.suspended = suspended

    # Lists on their way to the DVs

    def export(self, cvca, since=None):
        """The complete list, or a delta if the CVCA knows its base."""
        operator = "officer" if "roles" in self.judge.checks else ADMINISTRATOR
        out = self.home.scratch("list")
        if since and self.home.by(operator, "blocklist", "export", cvca, "--since", since,
                                  "-o", out, status=None).status == 0:
            return sorted(out.iterdir())
        self.home.by(operator, "blocklist", "export", cvca, "-o", out)
        whole = ri.BlockList(out.read_bytes(), self.model.list_anchors[cvca], "-no_check_time")
        self.judge.list_seen(whole.id, whole.sectors)
        return [out]

    def post_list(self, dv, cvca, as_delta):
        [copy] = self.sites[dv.site].rows("revocation", "show", cvca)
        self.model.list_post.append((dv.name, cvca,
                                     self.export(cvca, as_delta and copy["upstream_id"])))

    def take_list(self, dv, cvca, files):
        """A file that has been overtaken in the post is refused."""
        result = self.at(dv, "revocation", "import", cvca, *files, status=None)
        assert result.status == 0 or any(
            cause in result.err for cause in ("stale:", "the complete list is needed")), result.err

    def refresh(self, dv):
        for cvca in dv.parents if dv.site != "home" else ():
            self.at(dv, "revocation", "import", cvca, *self.export(cvca))

    def unblock(self, dv):
        """Gives an operator's word for the cards that the CVCA's list no longer has."""
        site = self.sites[dv.site]
        for item in site.items():
            if item["kind"] == "list-kept":
                site.run("revocation", "unblock", item["subject"])
                self.model.excuse(self.model.forgotten, self.model.customers_at(dv.site))

    def waive(self, dv):
        """The operator would rather serve an old list than none, and answers for that."""
        if any(row["list"] == "unconfirmed"
               for row in self.sites[dv.site].rows("sector", "list", "--dv", dv.name)):
            self.at(dv, "blocklist", "waive", dv.name)
            self.model.excuse(CARDS, [one for one in self.model.customers if one.dv == dv.name])

    def may_fail(self, result):
        assert result.status == 0 or (
            (self.model.home_is_down or any(dv.suspended for dv in self.model.dvs.values()))
            and "not_authorized: operator" not in result.err), result.err

    def follow(self, dv, cvca):
        key = self.home.scratch("key", self.model.revocation_keys[cvca])
        self.may_fail(self.sites[dv.site].run(
            "revocation", "follow", dv.name, "--parent", cvca, "--key", key,
            "--anchor", self.model.list_anchors[cvca], status=None))

    def set_connected(self, dv, connected):
        for cvca in dv.parents:
            route = ((self.home.url(f"/{cvca}"), "--credentials",
                      self.home.credentials(dv.name, cvca), "--dialect",
                      "1.4" if dv.name == "UTFAR" else "1.1") if connected else ("none",))
            self.at(dv, "dv", "connect", dv.name, "--parent", cvca, "--url", *route)
        dv.connected = connected
        self.back_up("home")
        self.back_up(dv.site)

    def build(self, dv):
        self.may_fail(self.at(dv, "blocklist", "build", dv.name, status=None))

    def build_partly(self, dv, messages):
        """Kills the build before that message to the database. One core makes that one place."""
        env = {**ENVIRONMENT, **self.sites[dv.site].env, "KILL_POINT": str(messages)}
        env["LD_PRELOAD"] += f" {BUILD / 'kill-point.so'}"
        subprocess.run(["taskset", "--cpu-list", str(min(os.sched_getaffinity(0))), BINARY,
                        "blocklist", "build", dv.name], env=env, capture_output=True, timeout=300)

    # The DVs' certificates

    def add_parent(self, dv, cvca, follows=True):
        site = self.sites[dv.site]
        verb = "add-parent" if dv.parents else "create"
        if dv.site == "home":
            site.run("dv", verb, dv.name, "--parent", cvca, *DV_TERMS)
            dv.parents.append(cvca)
            return self.back_up("home")
        trust(site, sorted(self.home.chain_directory(cvca).iterdir()))
        self.home.add_holder(dv.name, issuer=cvca, role="dv-domestic", days=DV_TERMS[-1])
        request = site.run("dv", verb, dv.name, "--parent", cvca, "-o", "-").raw
        site.run("dv", "install", dv.name, "-", stdin=self.home.issue(request, cvca).encoded)
        dv.parents.append(cvca)
        self.set_dv_suspended(dv, dv.suspended)
        if follows:
            self.follow(dv, cvca)
            site.run("revocation", "import", cvca, *self.export(cvca))
        self.set_connected(dv, dv.connected)

    def renew_dv(self, dv, cvca):
        command = "dv", "renew", dv.name, "--parent", cvca
        if dv.site == "home" or dv.connected:
            return self.may_fail(self.sites[dv.site].run(*command, status=None))
        if dv.suspended or any(sent[:2] == (dv.name, cvca) for sent in self.model.certificate_post):
            return
        site, chain = self.sites[dv.site], self.home.chain_directory(cvca)
        site.run("trust", "add", chain)
        cert = self.home.issue(site.run(*command, "-o", "-").raw, cvca)
        self.model.certificate_post.append(
            (dv.name, cvca, cert.chr, [chain, self.home.scratch("dv.cvcert", cert.encoded)]))

    def take_certificate(self, name, cvca, chr, files):
        """A DV that has been connected meanwhile has fetched it by itself."""
        site = self.sites[SITES[name]]
        if any((row["chr"], row["state"]) == (chr, "pending")
               for row in site.rows("key", "list", name)):
            site.run("dv", "install", name, *files)

    # Sectors

    def create_sector(self, dv, cvca, custody):
        name = f"{dv.name.lower()}-{len(dv.sectors):02}"
        self.model.add_sector(dv.name, name, cvca, self.at(
            dv, "sector", "create", name, "--dv", dv.name, "--parent", cvca, "--custody", custody,
            "-o", "-").raw)
        self.back_up(dv.site)

    def assign(self, customer, sectors):
        dv = self.model.dvs[customer.dv]
        self.at(dv, "holder", "update", customer.terminal.name, "--issuer", dv.name,
                *customer.terminal.choice_of(sectors))
        customer.sectors = sectors

    def set_suspended(self, customer, suspended):
        self.at(self.model.dvs[customer.dv], "holder", "suspend" if suspended else "resume",
                customer.terminal.name, "--issuer", customer.dv)
        customer.suspended = suspended

    def move(self, customer, new):
        """The terminal takes its first sector to another DV (TR-03110 Part 3, 2.7.5)."""
        old = self.model.dvs[customer.dv]
        cvca, key = old.sectors[customer.sectors[0]]
        if new is old or cvca not in new.parents:
            return
        name = next((name for name, one in new.sectors.items() if one[1] == key), None)
        if name:
            self.refresh(new)
        else:
            name = f"{new.name.lower()}-{len(new.sectors):02}"
            wrapped = wrap_for(self.sites[old.site], customer.sectors[0], self.sites[new.site],
                               new.name, "--parent", cvca)
            self.at(new, "sector", "import", name, wrapped, "--dv", new.name, "--parent", cvca)
            self.model.add_sector(new.name, name, cvca, key)
        self.model.excuse(self.model.forgotten, [customer])
        self.register(customer, new, [name])

    # Terminals

    def register(self, customer, dv, sectors):
        terminal, customer.dv = customer.terminal, dv.name
        if dv.name not in customer.credentials:
            customer.credentials[dv.name] = terminal.register(self.sites[dv.site], dv.name,
                                                              *sectors, days=TERMINAL_DAYS)
        self.assign(customer, sectors)
        self.set_suspended(customer, False)
        self.back_up(dv.site)
        terminal.certificates, customer.on_its_way, customer.owes_poll = [], None, True
        self.attach(customer)
        self.renew(customer)

    def attach(self, customer):
        dv, terminal = self.model.dvs[customer.dv], customer.terminal
        terminal.connect(self.sites[dv.site], dv.name, customer.credentials[dv.name], dv.anchor)
        terminal.on_list = self.judge.list_seen
        terminal.on_answer = functools.partial(self.judge.answered, customer)

    def request(self, customer, cvca=None):
        """By default under the CVCA of its first sector. A refusal leaves it as it was."""
        cvca = cvca or self.model.dvs[customer.dv].sectors[customer.sectors[0]][0]
        try:
            reply = customer.terminal.request(cvca)
        except requests.ConnectionError:
            return None
        return reply.certificates[0] if reply.code == "ok_cert_available" else None

    def send(self, customer, cert):
        """The certificate has left the DV, and the terminal will install it."""
        if cert:
            self.judge.key_seen(cert.chr, cert.key.objects[0x86])
            customer.received[customer.dv].append(cert)
            customer.on_its_way = cert

    def install(self, customer):
        cert, customer.on_its_way = customer.on_its_way, None
        if cert:
            if cert.car not in self.model.cvca_of:
                self.observe()
            before = customer.terminal.certificates[-1:]
            customer.owes_poll |= not before or sectors_of(before[0]) != sectors_of(cert)
            customer.terminal.install(cert)

    def renew(self, customer, cvca=None):
        self.send(customer, self.request(customer, cvca))
        self.install(customer)

    def poll(self, customer, **manner):
        site = self.sites[SITES[customer.dv]]
        site.port = site.ports[(site.ports.index(site.port) + 1) % len(site.ports)]
        code = customer.terminal.poll(self.clock.today, **manner)
        if code in (*ANSWERED, "delta", "lost"):
            customer.owes_poll = code == "lost"

    def pass_time(self, hours):
        """The nodes poll in the first hour, and need not in the others, as nothing changes."""
        for seconds in POLL_SECONDS + 60, (hours - 1) * 3600:
            self.clock.advance(seconds=seconds)
            for site in self.sites.values():
                site.settle()
        for customer in self.model.customers:
            if not customer.terminal.valid(self.clock.today):
                self.renew(customer)

    def let_everything_arrive(self):
        """Every obstacle goes, and everybody does their part once."""
        self.set_home_down(False)
        for dv in self.model.dvs.values():
            if dv.suspended:
                self.set_dv_suspended(dv, False)
        self.pass_time(1)
        self.model.list_post.clear()
        for dv in self.model.dvs.values():
            if not dv.connected:
                self.refresh(dv)
            self.build(dv)
            self.unblock(dv)
        for customer in self.model.customers:
            if customer.suspended:
                self.set_suspended(customer, False)
            self.renew(customer)
            self.poll(customer)
        self.judge.all_have_arrived()
