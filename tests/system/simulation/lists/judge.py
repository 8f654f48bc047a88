"""The guarantees, judged by what terminals and cards see.

1  A revoked card stays blocked.
2  A revocation arrives, or `status --check` says where it is held up.
4  A CHR names one key, a list ID names one list, and a key outlives the wait for its certificate.
"""
import datetime
import functools

from simulation.guarantees import HELD_UP, Guarantees
from simulation.lists.model import CARDS, SITES

# By default a copy may age for a day, and a terminal may then wait a day to ask.
LONGEST_SILENCE = datetime.timedelta(hours=50)
MOMENT = datetime.timedelta(minutes=30)


class Judge(Guarantees):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.silent_since = {}

    def passing(self, customer, only=None):
        """Each card that the terminal would let through, with the sector in which it would."""
        terminal = customer.terminal
        return {(card, sector) for cert in terminal.valid(self.clock.today)
                for sector in terminal.sectors(cert) if only in (None, sector)
                for card in CARDS if card.cvca == self.model.cvca_of[cert.car]
                and not terminal.blocks(sector, card.identifier(self.model.sector_keys[sector]))}

    def answered(self, customer, sector):
        """After a list, a delta or "no update", for this sector or with None for all."""
        terminal = customer.terminal
        for card in customer.had & {card for card, _ in self.passing(customer, sector)}:
            self.require("1", customer.excuses[card] > 0,
                         f"{terminal.name} had {card} on its list, and lets it pass now")
            customer.excuses[card] -= 1
            customer.had.remove(card)
        customer.had |= {card for one, entries in terminal.lists.items() if sector in (None, one)
                         for card in CARDS
                         if card.identifier(self.model.sector_keys[one]) in entries}

    def list_seen(self, list_id, parts):
        """A terminal may keep only some parts of a list, so those of one ID add up."""
        known = self.model.lists.setdefault(list_id, {})
        for sector, entries in parts.items():
            self.require("4", known.setdefault(sector, entries) == entries,
                         f"the ID {list_id.hex()} names two lists")

    def keys_are_kept(self):
        for dv, _, name, _ in self.model.certificate_post:
            self.key_is_kept(self.sites[SITES[dv]], name)

    def is_reported(self, items, customer, card):
        names = (card.cvca, customer.terminal.name, "follow/", "database",
                 *self.model.dvs[customer.dv].sectors)
        return any(name in item["subject"] for item in items for name in names
                   if item["kind"].startswith(HELD_UP))

    def revocations_arrive(self):
        now, silent = self.clock.now, {}
        items = functools.cache(lambda site: site.items())
        for customer in self.model.customers:
            site = SITES[customer.dv]
            for card, sector in self.passing(customer):
                if card not in self.model.revoked or customer.owes_poll:
                    continue
                key = site, customer.dv, customer.terminal.name, card, sector
                silent[key] = self.silent_since.get(key, now)
                if now - silent[key] < MOMENT:
                    continue
                if self.is_reported(said := items(self.sites[site]), customer, card):
                    silent[key] = now
                self.require("2", now - silent[key] <= LONGEST_SILENCE,
                             f"{card} has passed at {customer.terminal.name} since {silent[key]}, "
                             f"and `status --check` says only {said}")
        self.silent_since = silent

    def restart_waits(self, site):
        """A restored installation counts from its recovery."""
        self.silent_since = {key: since for key, since in self.silent_since.items()
                             if key[0] != site}

    def all_have_arrived(self):
        """Once nothing is held up, each terminal blocks the revoked cards and no others."""
        for customer in self.model.customers:
            name = customer.terminal.name
            self.require("2", customer.terminal.valid(self.clock.today), f"{name} cannot renew")
            passing = {card for card, _ in self.passing(customer)}
            self.require("2", not passing & self.model.revoked,
                         f"{name} never gets {passing & self.model.revoked}")
            cvcas = {self.model.cvca_of[cert.car]
                     for cert in customer.terminal.valid(self.clock.today)}
            wronged = {card for card in CARDS if card.cvca in cvcas} - passing - self.model.revoked
            self.require("2", not wronged, f"{name} blocks {wronged}, which is not revoked")
            customer.had &= self.model.revoked
            customer.excuses.clear()
