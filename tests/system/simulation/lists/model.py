"""What is true in the world. It is plain data, and copied for each sequence."""
import collections
import functools
import hashlib
from dataclasses import dataclass, field

import ri

CVCAS = "UTCVCA", "UTCVCB"
SITES = {"UTHOME": "home", "UTFAR": "far", "UTNEAR": "far", "UTPOST": "post"}
CARDS_EACH = 4

parsed = functools.cache(ri.SectorKey)


@dataclass(frozen=True)
class Card:
    cvca: str
    secret: int

    def __repr__(self):
        return f"{self.cvca}:{self.secret}"

    @functools.cache
    def identifier(self, sector_key):
        """What the card shows a terminal that has this sector in its certificate."""
        return parsed(sector_key).identifier(self.secret)


CARDS = [Card(cvca, 1000 * (1 + CVCAS.index(cvca)) + n)
         for n in range(CARDS_EACH) for cvca in CVCAS]


@dataclass
class Dv:
    name: str
    site: str
    parents: list = field(default_factory=list)
    connected: bool = False
    suspended: bool = False
    anchor: object = None
    sectors: dict = field(default_factory=dict)  # CVCA and public key, by name


@dataclass
class Customer:
    """A terminal, and what its DV's operator and the judge know of it."""

    terminal: object
    dv: str = None
    sectors: list = None
    suspended: bool = False
    credentials: dict = field(default_factory=dict)  # by DV
    received: dict = field(default_factory=lambda: collections.defaultdict(list))  # by DV
    on_its_way: object = None  # a certificate
    had: set = field(default_factory=set)  # cards that were on its list
    excuses: collections.Counter = field(default_factory=collections.Counter)
    owes_poll: bool = True  # its DV cannot know that it lacks a list


@dataclass
class Backup:
    path: object
    revoked: set


@dataclass
class Model:
    dvs: dict = field(default_factory=dict)
    customers: list = field(default_factory=list)
    revocation_keys: dict = field(default_factory=dict)
    list_anchors: dict = field(default_factory=dict)
    revoked: set = field(default_factory=set)
    forgotten: set = field(default_factory=set)  # revocations that a recovery has ever left out
    sector_keys: dict = field(default_factory=dict)  # by ID, under every hash
    cvca_of: dict = field(default_factory=dict)  # by a DV's CHR
    last_chr: dict = field(default_factory=dict)  # by authority and CVCA
    keys: dict = field(default_factory=dict)  # the fingerprint, by CHR
    lists: dict = field(default_factory=dict)  # the parts, by list ID
    backups: dict = field(default_factory=dict)  # by site
    list_post: list = field(default_factory=list)  # site, CVCA and files
    certificate_post: list = field(default_factory=list)  # DV, CVCA, CHR and files
    home_is_down: bool = False

    def add_sector(self, dv, name, cvca, key):
        self.dvs[dv].sectors[name] = cvca, key
        self.sector_keys |= {hashlib.new(name, key).digest(): key for name in ri.HASHES}

    def excuse(self, cards, customers):
        """Each of these may lose each card from its list once more."""
        for customer in customers:
            customer.excuses.update(cards)

    def customers_at(self, site):
        return [one for one in self.customers if SITES[one.dv] == site]

    def dvs_at(self, site):
        return [dv for dv in self.dvs.values() if dv.site == site]
