"""What is true in the world. It is plain data, and copied for each sequence."""
from dataclasses import dataclass, field

from simulation.lists.model import Card

# Where each authority runs, and under which issuers.
SITES = {"UTCVCA": "ut", "XACVCA": "xa", "XADV": "xa", "UTROOT": "root", "UTDV": "dv",
         "UTEID": "dv", "UTGATE": "gate"}
CVCAS = "UTCVCA", "XACVCA", "UTROOT"
HOLDERS = [("UTDV", "UTCVCA"), ("UTDV", "XACVCA"), ("XADV", "XACVCA"), ("UTGATE", "UTDV"),
           ("UTEID", "UTROOT"), ("UTSHOP", "UTEID")]
CARDS = [Card("UTROOT", 1000 + n) for n in range(4)]


@dataclass
class Letter:
    """Files or a question on their way from one operator to another."""

    arrives: object  # a date
    task: str  # the method of Operators that deals with it
    arguments: tuple
    about: object = None
    chr: str = None  # of the request or certificate in it


@dataclass
class Model:
    readers: dict = field(default_factory=dict)  # by name
    removed_readers: list = field(default_factory=list)
    shop: object = None
    sector_key: bytes = None
    revocation_key: bytes = None
    revoked: dict = field(default_factory=dict)  # the day, by card
    roots: dict = field(default_factory=lambda: {cvca: [] for cvca in CVCAS})  # the oldest first
    keys: dict = field(default_factory=dict)  # the public key, by CHR
    last_seen: dict = field(default_factory=dict)  # the ID of each site's newest certificate
    post: list = field(default_factory=list)
    noted: dict = field(default_factory=dict)  # the items that each site's operator saw last time

    # What stands in the way.
    down: set = field(default_factory=set)  # sites
    suspended: set = field(default_factory=set)  # holder and issuer
    suspended_states: set = field(default_factory=set)  # the site that has suspended the other
    needs_approval: set = field(default_factory=set)  # holder and issuer, after a suspension
    sent_in_time: set = field(default_factory=set)  # CHRs that were abroad before a suspension
    disturbed: bool = False  # something has gone wrong, and the world has not recovered since

    @property
    def obstructed(self):
        return bool(self.down or self.suspended or self.suspended_states)
