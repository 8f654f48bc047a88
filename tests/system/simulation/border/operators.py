"""People who do what `status --check` advises, a few days late, and nothing else.

They run an item's command as it stands. Beyond that they only do what its sentence tells them: hand
a file that the command wrote to whoever needs it, or ask somebody for something. Both go by post.
"""
import collections
import datetime
import shutil

import cv
from containers import RequestSigner
from simulation.border.model import Letter

# The letter with which each question is answered.
ANSWERS = {"send_chain": "install", "send_list": "take_list", "send_anchor": "take_anchor"}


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
                                         and (one["kind"], one["subject"]) not in done), None):
                done.add((item["kind"], item["subject"]))
                self.act(name, item)
        self.world.settle()

    def act(self, name, item):
        task = getattr(self, "on_" + item["kind"].replace("-", "_"), None)
        if item["command"] and not item["needs_file"]:
            written = self.run(name, item)
            if item["command"][2:3] == ["renew"] and item["command"][1] == "dv" and written:
                self.post_request(written)
            elif task:
                task(name, item, written)
        elif item["command"] and item["command"][1:3] == ["dv", "install"]:
            if not any(letter.chr for letter in self.model.post):
                self.send("send_chain")
        elif task:
            task(name, item, None)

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

    def send(self, task, *arguments, chr=None):
        """Nobody asks for the same thing again while the question or its answer is on its way."""
        if chr or not any(one.task in (task, ANSWERS.get(task)) for one in self.model.post):
            day = self.world.clock.today + datetime.timedelta(self.days)
            self.model.post.append(Letter(day, task, arguments, chr))

    def delay_post(self, days):
        for letter in self.model.post:
            letter.arrives += datetime.timedelta(days)
            self.model.disturbed = True

    def post_request(self, file):
        self.send("answer_request", file, chr=name_in(file))

    def answer_request(self, file):
        """The chain goes back in any case, as a request may be refused for old parameters."""
        root = self.sites["root"]
        answer = root.chain_directory("UTROOT")
        result = root.run("issue", "--issuer", "UTROOT", file, "-o", answer / "answer.cvcert",
                          status=None)
        self.send("install", answer, chr=name_in(file) if result.status == 0
                  else None)

    def send_chain(self):
        self.send("install", self.sites["root"].chain_directory("UTROOT"))

    def install(self, directory):
        self.run("dv", {"kind": "post", "command": ["cvpki", "dv", "install", "UTEID", "FILE"]},
                 directory)

    def export_list(self):
        file = self.sites["root"].scratch("list")
        self.sites["root"].run("blocklist", "export", "UTROOT", "-o", file)
        return file

    def send_list(self, item):
        self.send("take_list", item, self.export_list())

    def take_list(self, item, file):
        self.run("dv", item, file)

    def send_anchor(self, item):
        self.send("take_anchor", item, self.sites["root"].list_anchor("UTROOT"))

    def take_anchor(self, item, file):
        self.run("dv", item, file)

    # What an item's sentence asks for, beyond its command

    def on_request_waiting(self, name, item, written):
        """The sender is one of ours, so the fingerprint is right."""
        if item["command"]:
            site, number = self.sites[name], item["command"][-1]
            [row] = [row for row in site.rows("request", "list") if str(row["id"]) == number]
            self.run(name, {**item, "command": ["cvpki", "request", "approve", number,
                                                "--fingerprint", row["fingerprint"]]})
            self.model.needs_approval.discard((row["chr"][:-5], item["authority"]))

    def on_dv_needs_approval(self, name, item, written):
        self.model.needs_approval.discard((item["authority"], item["subject"].split("/")[0]))

    def on_dv_refused(self, name, item, written):
        if name == "root":
            self.send_chain()

    def on_trust(self, name, item, written):
        if item["subject"] == "UTROOT":
            self.send("send_chain")

    def on_list_stale(self, name, item, written):
        self.send("send_list", item)

    def on_list_anchor(self, name, item, written):
        self.send("send_anchor", item)

    def on_list_ca(self, name, item, written):
        if item["authority"] == "UTEID":
            self.model.shop.anchor = written

    def on_request_signer(self, name, item, written):
        shop = self.model.shop
        number = int(shop.signer.name[-2:]) + 1
        shop.signer = RequestSigner(f"{shop.name}RSC{number:02}", now=self.world.clock.now)
        self.run(name, item, self.sites[name].scratch("signer.pem", shop.signer.pem))
