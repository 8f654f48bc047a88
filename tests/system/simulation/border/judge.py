"""The guarantees, judged by what readers, the eID server and chips see.

1  A revoked card stays blocked.
2  A revocation arrives, or `status --check` says where it is held up.
3  Nothing stops while the operators follow the advice. After a mishap, what stops is named, and the
   advice alone brings it back. No advised command is refused.
4  A CHR names one key, and a key outlives the wait for its certificate.
5  Nobody gets a certificate while suspended, or afterwards without an approval or its state's
   countersignature. A reader that is removed gets no signature.
"""
import concurrent.futures

import cv
from simulation.border.clients import Stopped, connection
from simulation.border.model import CVCAS, SITES
from simulation.guarantees import HELD_UP, Guarantees

DISTRIBUTION_DAYS = 45  # from a CVCA's new key until documents are made with it
DOCUMENT_DAYS = 3650
LONGEST_SILENCE = 46  # the age that the DV allows a copy, and one more visit
ABOVE = {"reader": ("UTGATE", "UTDV", "UTCVCA", "XACVCA"), "shop": ("UTEID", "UTROOT")}
UNDER_EU_TRAVEL = "UTCVCA", "XACVCA", "UTDV"


def outer_signer(request):
    authentication = cv.fields(request).get(0x67)
    return authentication and cv.fields(authentication)[0x42].decode()[:-5]


class Judge(Guarantees):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.items, self.stopped, self.blocked = {}, {}, set()
        self.days = self.quiet_days = 0

    def after_step(self):
        self.observe()
        self.stopped = {name: complaint for name in (*self.model.readers, "UTSHOP")
                        if (complaint := self.try_client(name))}
        self.observe()
        with concurrent.futures.ThreadPoolExecutor() as pool:
            found = zip(self.sites, pool.map(lambda site: site.items(), self.sites.values()))
        self.items = {name: items for name, items in found if items}
        self.days += 1
        self.quiet_days += not self.items
        self.stops_are_named()
        self.revocations_arrive()
        self.removed_readers_are_refused()
        for letter in self.model.post:
            if letter.chr:
                self.key_is_kept(self.sites[SITES[letter.chr[:-5]]], letter.chr)

    def all_is_well(self):
        return not self.stopped and not self.items

    def observe(self):
        """Judges every certificate that has been signed since the last time."""
        for name, site in self.sites.items():
            for id, issuer, encoded, request in site.sql(
                    "SELECT c.id, a.name, encoded, request FROM certificate c JOIN authority a"
                    " ON a.id = issuer_id WHERE state = 'issued'"
                    f" AND c.id > {self.model.last_seen.get(name, 0)} ORDER BY c.id"):
                cert = cv.Certificate(bytes(encoded))
                self.model.last_seen[name] = id
                self.key_seen(cert.chr, cert.key.objects[0x86])
                if cert.chr == cert.car:
                    self.model.roots[issuer].append(cert)
                if outer_signer(bytes(request)) in CVCAS:
                    self.model.needs_approval.discard((cert.chr[:-5], issuer))
                self.was_allowed(cert.chr, issuer)

    def was_allowed(self, chr, issuer):
        model, holder = self.model, chr[:-5]
        self.require("5", (holder, issuer) not in model.suspended,
                     f"{issuer} has certified {chr}, which is suspended")
        self.require("5", (holder, issuer) not in model.needs_approval
                     or issuer not in UNDER_EU_TRAVEL,
                     f"{issuer} has certified {chr} after a suspension, without an approval")
        if holder[:2] != issuer[:2]:
            self.require("5", SITES[issuer] not in model.suspended_states,
                         f"{issuer} has certified {chr}, whose state is suspended")
            home = holder[:2] + "CVCA"
            self.require("5", chr in model.sent_in_time or not (
                (holder, home) in model.suspended or SITES[home] in model.suspended_states),
                f"{home} has forwarded {chr} during a suspension")

    def documents(self, cvca):
        """The roots in the oldest document that is still valid, and in the newest."""
        first, *later = self.model.roots[cvca]

        def made(days_ago):
            return [first, *(root for root in later if (self.clock.today - root.effective).days
                             >= days_ago + DISTRIBUTION_DAYS)][-1]
        return list({root.chr: root for root in (made(DOCUMENT_DAYS), made(0))}.values())

    def try_client(self, name):
        try:
            if name == "UTSHOP":
                self.model.shop.work(self.sites["dv"], self.clock, self.documents("UTROOT"))
            else:
                self.model.readers[name].inspect(
                    self.sites["gate"], self.clock,
                    [root for cvca in CVCAS[:2] for root in self.documents(cvca)])
        except Stopped as complaint:
            return str(complaint)
        return None

    def names(self, *names, kinds=""):
        return any(name in (item["authority"], *item["subject"].split("/"))
                   for items in self.items.values() for item in items for name in names
                   if item["kind"].startswith(kinds))

    def stops_are_named(self):
        """A server that is down is for its monitoring to find, and a suspension is meant."""
        for name, complaint in self.stopped.items():
            is_shop = name == "UTSHOP"
            what = f"{name} stops on {self.clock.today}: {complaint}; the items are {self.items}"
            self.require("3", self.model.disturbed, what)
            self.require("3", ("dv" if is_shop else "gate") in self.model.down
                         or (name, "UTEID") in self.model.suspended
                         or self.names(name, *ABOVE["shop" if is_shop else "reader"]), what)

    def revocations_arrive(self):
        model = self.model
        blocked = {card for card in model.revoked
                   if model.shop.blocks(None, card.identifier(model.sector_key))}
        self.require("1", self.blocked <= blocked, f"UTSHOP lets {self.blocked - blocked} pass")
        self.blocked = blocked
        for card, day in model.revoked.items():
            self.require("2", card in blocked or (self.clock.today - day).days <= LONGEST_SILENCE
                         or "UTSHOP" in self.stopped
                         or self.names("UTROOT", "UTSHOP", "shop", kinds=HELD_UP),
                         f"{card} has passed since {day}, and the items are {self.items}")

    def removed_readers_are_refused(self):
        keys = self.sites["gate"].sql("SELECT chr FROM authority_key WHERE certificate IS NOT NULL"
                                      " ORDER BY id DESC LIMIT 1")
        for reader in self.model.removed_readers:
            try:
                with connection(self.sites["gate"], reader.credentials, "UTGATE", self.clock) as to:
                    reader.sign(to, keys[0][0], bytes(8))
            except Stopped:
                continue
            self.require("5", False, f"{reader.name} is removed, and has got a signature")
