"""Clients of two nodes renew and fetch lists while faults strike; then the records are judged.

The seed fixes the faults, their order and the pauses between them. What each one hits depends on
timing too."""
import collections
import concurrent.futures
import contextlib
import itertools
import random
import threading
import time

import requests

import cv
import ri
from harness import killed_at, wait_for
from soap import Client, Reply, request_message
from token_faults import Faults

TERMINALS = ("UTTERMA", "UTTERMB", "UTTERMC")
SECTORS = {"UTTERMA": "token", "UTTERMB": "host"}
TRY_AGAIN = "failure_internal_error"
IN_USE = "failure_certificate_holder_reference_in_use"


class Terminal:
    def __init__(self, run, name):
        self.run, self.name = run, name
        self.random = random.Random(f"{run.seed} {name}")
        credentials = run.nodes[0].credentials(name)
        self.clients = [Client(node, credentials) for node in run.nodes]
        self.list_id, self.blocked = None, set()

    def ask(self, request):
        """The certificate, or else the code."""
        try:
            reply = Reply(self.random.choice(self.clients).post(request_message(request)), "ta")
        except requests.ConnectionError:
            return TRY_AGAIN
        if reply.code != "ok_cert_available":
            assert reply.code in (TRY_AGAIN, IN_USE), (reply.code, reply.message)
            return reply.code
        self.run.received.append(reply.certificates[0])
        return reply.certificates[0]

    def renew(self, name, signer):
        """After a failure, some terminals make another key for the same CHR. Only one may win."""
        def candidate():
            key = cv.Key()
            plain = cv.request(name, key)
            return key, cv.authenticate(plain, *signer) if signer else plain

        candidates = [candidate()]
        while not self.run.over.is_set():
            key, request = self.random.choice(candidates)
            answer = self.ask(request)
            if isinstance(answer, cv.Certificate):
                for other, rival in candidates:
                    assert other is key or self.ask(rival) in (TRY_AGAIN, IN_USE)
                return name, key
            assert answer == TRY_AGAIN or len(candidates) > 1
            self.run.counts["requests that failed and were sent again"] += 1
            if signer and len(candidates) == 1 and self.random.random() < 0.3:
                self.run.counts["rival keys for a CHR"] += 1
                candidates.append(candidate())
            time.sleep(0.05)

    def update_list(self):
        """Whether the list was current."""
        client = self.random.choice(self.clients)
        reply = client.block_list(self.list_id)
        if reply.code in (TRY_AGAIN, "ok_no_update_needed"):
            return reply.code != TRY_AGAIN
        if self.list_id:
            assert reply.code == "ok_list_available", (reply.code, reply.message)
            added, removed = (ri.BlockList(half, self.run.anchor)
                              for half in reply.binaries("binary"))
            assert added.base == removed.base == self.list_id
            assert removed.entries <= self.blocked and not added.entries & self.blocked
            self.list_id, self.blocked = added.id, (self.blocked | added.entries) - removed.entries
            self.run.counts["deltas applied"] += 1
        else:
            whole = ri.BlockList(client.download(reply), self.run.anchor)
            self.list_id, self.blocked = whole.id, whole.entries
        return False

    def work(self):
        signer = None
        for number in itertools.count(1):
            signer = self.renew(f"{self.name}{number:05}", signer)
            if self.run.over.wait(0.02):
                return
            if self.name in SECTORS and number % 4 == 0:
                with contextlib.suppress(requests.ConnectionError):
                    self.update_list()


class FaultRun:
    def __init__(self, nodes, seed):
        self.nodes, self.seed, self.cluster = nodes, seed, nodes[0].cluster
        self.random = random.Random(seed)
        self.over = threading.Event()
        self.received, self.revoked = [], set()
        self.counts, self.faults = collections.Counter(), collections.Counter()
        self.longest_outage = 0

        first = nodes[0]
        first.create()
        self.office = ri.Office(first).init()
        self.sectors = {name: self.office.sector(name.lower(), "--custody", custody)
                        for name, custody in SECTORS.items()}
        self.anchor = self.office.anchor()
        for name in TERMINALS:
            first.add_holder(name, "--initial", "auto",
                             *(["--sector", name.lower()] if name in SECTORS else []))
        self.tokens = [Faults(node, sealing=True) for node in nodes]
        for node in nodes:
            node.configure("token", timeout_seconds=5)
            node.serve()
        self.terminals = [Terminal(self, name) for name in TERMINALS]
        for terminal in self.terminals[:len(SECTORS)]:
            terminal.update_list()

    def change_list(self):
        generator = random.Random(f"{self.seed} chips")
        while not self.over.wait(0.5):
            verb = "remove" if self.revoked and generator.random() < 0.3 else "add"
            chips = (generator.sample(sorted(self.revoked), 1) if verb == "remove"
                     else self.office.key.chips(3, seed=generator.random()))
            keys = "".join(f"{self.office.key.chip_key(chip).hex()}\n" for chip in chips).encode()
            wait_for(lambda: generator.choice(self.nodes).run(
                "revocation", verb, "UTCVCA", "-", stdin=keys, status=None).status == 0, verb)
            self.revoked ^= set(chips)

    def kill(self, *nodes):
        """A supervisor starts it again."""
        for node in nodes:
            node.servers[-1].kill()
        for node in nodes:
            node.serve()

    def restart(self, server):
        server.crash()
        server.start()

    def disturb(self, fault):
        with self.random.choice(self.tokens).during(fault):
            time.sleep(0.3)

    def interrupt(self, *command):
        """If it ends before the chosen point, it is run again with an earlier one."""
        node, point = self.random.choice(self.nodes), self.random.randrange(8, 60)
        while not killed_at(point, node, *command, status=None):
            point //= 2

    def kinds(self):
        """Each with its share."""
        return {
            "a node killed": (5, lambda: self.kill(self.random.choice(self.nodes))),
            "both nodes killed": (1, lambda: self.kill(*self.nodes)),
            "the standby promoted": (3, self.cluster.fail_over),
            "the primary crashed": (1, lambda: self.restart(self.cluster.primary)),
            "the standby crashed": (1, lambda: self.restart(self.cluster.standby)),
            "token sessions dropped": (1, lambda: self.random.choice(self.tokens)
                                       .turn_on("drop-sessions")),
            "the token removed": (1, lambda: self.disturb("removed")),
            "wrong signatures": (1, lambda: self.disturb("wrong-signature")),
            "`dv renew` killed": (1, lambda: self.interrupt("dv", "renew", "UTDV")),
            "`cvca rollover` killed": (1, lambda: self.interrupt(
                "cvca", "rollover", "UTCVCA", "--emergency", "a drill")),
        }

    def strike(self, count, workers):
        """Faults are dealt from a shuffled deck, so that a short run has every kind."""
        kinds = self.kinds()
        deck = [name for name, (share, _) in kinds.items() for _ in range(share)]
        for number in range(count):
            if number % len(deck) == 0:
                self.random.shuffle(deck)
            name = deck[number % len(deck)]
            time.sleep(self.random.uniform(0, 0.3))
            began = time.monotonic()
            kinds[name][1]()
            self.faults[name] += 1
            before = len(self.received)
            wait_for(lambda: len(self.received) > before or any(w.done() for w in workers),
                     f"a certificate after fault {number + 1}, {name}")
            if any(worker.done() for worker in workers):
                return
            self.longest_outage = max(self.longest_outage, time.monotonic() - began)

    def run(self, count):
        with concurrent.futures.ThreadPoolExecutor() as pool:
            workers = [pool.submit(self.change_list),
                       *(pool.submit(terminal.work) for terminal in self.terminals)]
            try:
                self.strike(count, workers)
            finally:
                self.over.set()
                for worker in workers:
                    worker.result()
        assert sum(self.faults.values()) == count

    def check_certificates(self):
        stored = [cv.Certificate(bytes(encoded)) for encoded, in self.nodes[0].sql(
            "SELECT encoded FROM certificate WHERE state = 'issued'")]
        assert {cert.encoded for cert in self.received} <= {cert.encoded for cert in stored}
        keys = collections.defaultdict(set)
        for cert in stored:
            keys[cert.chr].add(cert.key.objects[0x86])
        assert all(len(points) == 1 for points in keys.values())

        above = [cert for cert in stored if not cert.chr.startswith("UTTERM")]
        issuers = {cert.chr: cv.verify_chain(cv.path_to(cert, above)) for cert in above}
        assert all(issuers[cert.car].verifies(cert.body, cert.signature) for cert in self.received)
        self.counts["certificates received"] = len({cert.encoded for cert in self.received})

    def check_lists(self):
        """The nodes have to finish the lists by themselves."""
        wait_for(lambda: all(row["list"] == "current"
                             for row in self.nodes[1].rows("sector", "list")), "the lists")
        assert self.office.complete("UTCVCA").entries == {
            even(self.office.key, chip) for chip in self.revoked}
        for terminal in self.terminals[:len(SECTORS)]:
            wait_for(terminal.update_list, "a current list")
            assert terminal.blocked == self.sectors[terminal.name].identifiers(self.revoked)
            assert self.office.complete(terminal.name.lower()).entries == terminal.blocked
        self.counts["chips on the list"] = len(self.revoked)

    def check_trail(self):
        self.nodes[1].run("audit", "verify")
        recorded = {subject for subject, in self.nodes[0].sql(
            "SELECT subject FROM audit_event e JOIN audit_link ON event_id = e.id"
            " WHERE action = 'certificate.issue' AND outcome = 'ok'")}
        assert {cert.chr for cert in self.received} <= recorded
        [(self.counts["events in the verified trail"],)] = self.nodes[0].sql(
            "SELECT count(*) FROM audit_link")
        self.counts["stray keys that `doctor` lists"] = sum(
            row["check"] == "stray-key" for row in self.nodes[0].rows("doctor"))

    def report(self):
        rows = [("Faults", sum(self.faults.values())), *sorted(self.faults.items()),
                *sorted(self.counts.items()),
                ("longest time from a fault to a certificate, s", f"{self.longest_outage:.1f}")]
        return "".join(f"| {name} | {value} |\n" for name, value in rows)


def even(key, chip):
    """The transformed key in the form that the CVCA lists."""
    point = key.transformed(chip)
    y = cv.integer(point[1 + key.width:])
    return point[:1 + key.width] + cv.number(key.prime - y if y % 2 else y, key.width)
