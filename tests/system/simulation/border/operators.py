"""People who do what `status --check` advises, a few days late, and nothing else.

They run an item's command as it stands. Beyond that they only do what its sentence tells them: hand
a file that the command wrote to whoever needs it, or ask somebody for something. Both go by post.
"""
import collections
import datetime
import shutil

import cv
from containers import RequestSigner
from simulation.border.model import SITES, Letter

ISSUERS = {"UTDV": "UTCVCA", "UTGATE": "UTDV"}  # of those that are connected to theirs


def key_of(item):
    return item["kind"], item["subject"]


def name_in(request):
    """The CHR in a request's file."""
    found = cv.fields(request.read_bytes())
    inner = cv.fields(found[0x67]) if 0x67 in found else found
    return cv.fields(cv.fields(inner[0x7F21])[0x7F4E])[0x5F20].decode()


class Operators:
    def __init__(self, world, days):
        self.world, self.sites, self.model, self.days = world, world.sites, world.model, days
        self.followed = collections.Counter()

    def visit(self):
        """They open the post, and then deal with each item that was there at their last visit."""
        today = self.world.clock.today
        for letter in [one for one in self.model.post if one.arrives <= today]:
            self.model.post.remove(letter)
            getattr(self, letter.task)(*letter.arguments)
        for name, site in self.sites.items():
            listed = self.world.judge.items.get(name, [])
            late = {item["subject"] for item in listed} & self.model.noted.get(name, set())
            self.model.noted[name] = {item["subject"] for item in listed}
            done = set()
            while item := late and next((one for one in site.items() if one["subject"] in late
                                         and key_of(one) not in done), None):
                done.add(key_of(item))
                self.act(name, item)
        self.world.settle()

    def act(self, name, item):
        words = item["command"][1:] if item["command"] else []
        written = self.run(name, item) if words and not item["needs_file"] else None
        if words[:2] == ["dv", "renew"] and written:
            self.send("answer_request", written, chr=name_in(written))
        elif words[:2] == ["dv", "renew"] and SITES[words[4]] == name:
            self.model.needs_approval.discard((words[2], words[4]))
        elif words[:2] == ["dv", "install"]:
            if not any(letter.chr for letter in self.model.post):
                self.send("send_chain", about="chain")
        elif task := getattr(self, "on_" + item["kind"].replace("-", "_"), None):
            task(name, item, written)

    def run(self, name, item, file=None):
        """At the same desk each time. It gives the path that the command has written, if any."""
        site, (_, *words) = self.sites[name], item["command"]
        desk = site.directory.with_name(f"{name}-desk")
        desk.mkdir(exist_ok=True)
        result = site.run(*(file if word == "FILE" else word for word in words), cwd=desk,
                          status=None)
        self.world.judge.require(
            "3", result.status == 0 or (result.status == 3 and self.model.down),
            f"{item} was advised on {self.world.clock.today}, and gives {result.err}")
        self.followed[f"{item['kind']}: {' '.join(words[:1 + words[1].islower()])}"] += 1
        if "-o" not in words or result.status:
            return None
        written = desk / words[words.index("-o") + 1]
        if words[0] == "backup":
            return shutil.rmtree(written)
        copy = site.scratch(written.name)
        return shutil.copytree(written, copy) if written.is_dir() else shutil.copy(written, copy)

    # The post

    def send(self, task, *arguments, about=None, chr=None):
        """Nobody asks again for what a letter in the post is about."""
        if not about or not any(one.about == about for one in self.model.post):
            day = self.world.clock.today + datetime.timedelta(self.days)
            self.model.post.append(Letter(day, task, arguments, about, chr))

    def ask(self, name, item, source, *arguments):
        """For the file that the item's command needs. `source` makes it, at the other end."""
        self.send("answer", name, item, source, arguments, about=(name, *key_of(item)))

    def answer(self, name, item, source, arguments):
        self.send("run", name, item, getattr(self, source)(*arguments), about=(name, *key_of(item)))

    def delay_post(self, days):
        for letter in self.model.post:
            letter.arrives += datetime.timedelta(days)
            self.model.disturbed = True

    def answer_request(self, file):
        """The chain goes back in any case, as a request may be refused for old parameters."""
        root = self.sites["root"]
        answer = root.chain_directory("UTROOT")
        result = root.run("issue", "--issuer", "UTROOT", file, "-o", answer / "answer.cvcert",
                          status=None)
        self.send("install", answer, chr=name_in(file) if result.status == 0
                  else None)

    def send_chain(self):
        self.send("install", self.sites["root"].chain_directory("UTROOT"), about="chain")

    def install(self, directory):
        self.run("dv", {"kind": "post", "command": ["cvpki", "dv", "install", "UTEID", "FILE"]},
                 directory)

    def export_list(self):
        file = self.sites["root"].scratch("list")
        self.sites["root"].run("blocklist", "export", "UTROOT", "-o", file)
        return file

    def list_anchor(self):
        return self.sites["root"].list_anchor("UTROOT")

    def tls_ca(self, authority):
        site = self.world.site_of(authority)
        site.run("tls", "export-ca", "-o", file := site.scratch("ca.pem"))
        return file

    def credentials(self, holder):
        return self.world.site_of(ISSUERS[holder]).credentials(holder, ISSUERS[holder])

    def spoc_root(self, country):
        return self.world.spoc_cas[country].renewed_root()

    def hand_over(self, client, credentials):
        if client in ISSUERS:
            self.run(SITES[client], {"kind": "post", "command": [
                "cvpki", "connection", "update", client, "--parent", "UTCVCA", "--credentials",
                "FILE"]}, credentials)
        elif client == "UTSHOP":
            self.model.shop.credentials = credentials
        elif client in self.model.readers:
            self.model.readers[client].credentials = credentials

    def hand_out_ca(self, name, file):
        for client in {"gate": self.model.readers.values(), "dv": [self.model.shop]}.get(name, ()):
            own = self.sites[name].scratch("tls")
            client.credentials = shutil.copytree(client.credentials, own)
            shutil.copy(file, client.credentials / "ca.pem")

    # What an item's sentence asks for, beyond its command

    def on_request_waiting(self, name, item, written):
        """The sender is one of ours, so the fingerprint is right."""
        if item["command"]:
            site, number = self.sites[name], item["command"][-1]
            [row] = [row for row in site.rows("request", "list") if str(row["id"]) == number]
            self.run(name, {**item, "command": ["cvpki", "request", "approve", number,
                                                "--fingerprint", row["fingerprint"]]})
            self.model.needs_approval.discard((row["chr"][:-5], item["authority"]))

    def on_dv_refused(self, name, item, written):
        if name == "root":
            self.send_chain()

    def on_trust(self, name, item, written):
        if item["subject"] == "UTROOT":
            self.send("send_chain", about="chain")

    def on_list_stale(self, name, item, written):
        self.ask(name, item, "export_list")

    def on_list_anchor(self, name, item, written):
        self.ask(name, item, "list_anchor")

    def on_tls_ca_old(self, name, item, written):
        self.send("hand_out_ca", name, written)

    def on_tls_reader(self, name, item, written):
        if written:
            self.send("hand_over", item["subject"].split("/")[1], written,
                      about=item["subject"].split("/")[1])

    on_tls_client = on_tls_reader

    def on_tls_peer(self, name, item, written):
        """Its issuer has the same item, and may have sent the credentials already."""
        if not any(letter.about == item["authority"] for letter in self.model.post):
            self.ask(name, item, "credentials", item["authority"])

    def on_tls_peer_ca(self, name, item, written):
        self.ask(name, item, "tls_ca", ISSUERS[item["authority"]])

    def on_tls_callback_ca(self, name, item, written):
        self.ask(name, item, "tls_ca", item["subject"].split("/")[1])

    def on_tls_spoc(self, name, item, written):
        side = "client" if "client" in item["subject"].rsplit("/")[-1] else "server"
        self.world.spoc_cas[name.upper()].issue(side, self.sites[name].directory / "spoc")

    def on_state_ca(self, name, item, written):
        self.ask(name, item, "spoc_root", item["subject"])

    def on_list_ca(self, name, item, written):
        if item["authority"] == "UTEID":
            self.model.shop.anchor = written

    def on_request_signer(self, name, item, written):
        shop = self.model.shop
        number = int(shop.signer.name[-2:]) + 1
        shop.signer = RequestSigner(f"{shop.name}RSC{number:02}", now=self.world.clock.now)
        self.run(name, item, self.sites[name].scratch("signer.pem", shop.signer.pem))
