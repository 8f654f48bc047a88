"""Terminals that keep their block lists as real ones do, by code that shares nothing with cvpki."""
import requests

import cv
import ri
from containers import RequestSigner
from soap import NO_CALLBACK, Client, b64, envelope

ID_SECTOR = "0.4.0.127.0.7.3.1.3.2"
V11 = "uri:EAC-PKI-DV-Protocol/1.1"
ANSWERED = "ok_list_available", "ok_complete_list", "ok_no_update_needed"


def sectors_of(cert):
    """The IDs of its first and second sector."""
    return [value for _, value in sorted(cert.extensions.get(ID_SECTOR, {}).items())]


class Terminal:
    """Asks for one list with all its sectors, and keeps every part (TR-03129-3 5.3.1)."""

    options = ()
    list_checks = "-no_check_time",  # for `openssl cms`

    def __init__(self, name, dialect="1.4", now=None):
        self.name, self.dialect = name, dialect
        self.signer = RequestSigner(f"{name}RSC01", now=now)
        self.number = 1
        self.certificates = []
        self.list_ids = {}  # by the sector that it asks for, or None for all
        self.lists = {}  # identifiers, by sector ID
        self.client = self.credentials = self.anchor = None
        self.on_list = lambda list_id, parts: None
        self.on_answer = lambda sector: None

    def register(self, pki, dv, *sectors, days=10):
        pki.add_holder(self.name, *self.options, *self.choice_of(sectors), "--request-signer",
                       pki.scratch("rsc.pem", self.signer.pem), issuer=dv, days=days)
        return pki.credentials(self.name, dv)

    @staticmethod
    def choice_of(sectors):
        return [word for sector in sectors for word in ("--sector", sector)]

    def connect(self, pki, dv, credentials, anchor):
        self.client, self.anchor = Client(pki, credentials, dv), anchor

    def request(self, cvca=None):
        """The reply to a request under that CVCA, or with no CAR. It installs nothing."""
        reply = self.client.get()
        if reply.code != "ok_cert_available":
            return reply
        chain = reply.certificates
        *_, dv = (cert for cert in chain if cert.chr.startswith(self.client.authority)
                  and cert.car.startswith(cvca or chain[0].chr[:-5]))
        model = cv.verify_chain(cv.path_to(dv, chain))
        request = cv.request(f"{self.name}{self.number:05}", cv.Key(model.algorithm, model.curve),
                             cvca and dv.chr)
        self.number += 1
        return self.client.request(self.signer.authenticate(request))

    def renew(self, cvca=None):
        self.install(cert := self.request(cvca).certificates[0])
        return cert

    def install(self, cert):
        self.certificates.append(cert)

    def valid(self, today):
        return [cert for cert in self.certificates if cert.expiry >= today]

    def sectors(self, cert):
        """Those in which it identifies cards with this certificate."""
        return sectors_of(cert)

    def blocks(self, sector_id, identifier):
        return identifier in self.lists.get(sector_id, ())

    def ask(self, base, sector):
        if self.dialect == "1.4":
            return self.client.block_list(base, sector and b64(sector))
        content = (f"{NO_CALLBACK}<messageID/><responseURL/><deltaIndicator>"
                   f"{'delta' if base else 'complete'}_list</deltaIndicator><deltaBase>"
                   + (f'<deltaBase xmlns="uri:eacBT/1.1">{b64(base)}</deltaBase>' if base else "")
                   + "</deltaBase>")
        return self.client.send(envelope("GetBlackList", content, V11), "ri")

    def fetch(self, base, sector):
        """The return code, and the complete list, both halves of a delta, or nothing."""
        reply = self.ask(base, sector)
        signed = reply.binaries("binary")
        if url := reply.element.findtext(".//{*}completeListURL/{*}string"):
            response = self.client.call("GET", url)
            if response.status_code != 200:
                return f"HTTP {response.status_code}", []
            signed = [response.content]
        return reply.code, [ri.BlockList(one, self.anchor, *self.list_checks) for one in signed]

    def exchange(self, sector, complete, lost):
        base = None if complete else self.list_ids.get(sector)
        try:
            code, lists = self.fetch(base, self.named(sector))
        except requests.ConnectionError:
            return "unreachable"
        if lost:
            return "lost"
        if len(lists) == 2:
            added, removed = lists
            assert (added.type, removed.type) == (ri.ADDED, ri.REMOVED)
            assert added.base == removed.base == base and added.id == removed.id
            self.take_delta(sector, added, removed)
            code = "delta"
        elif lists:
            assert (lists[0].type, lists[0].base) == (ri.COMPLETE, None)
            self.take_complete(sector, lists[0])
        if code in (*ANSWERED, "delta"):
            self.on_answer(sector)
        return code

    def named(self, sector):
        return sector

    def poll(self, today=None, complete=False, lost=False):
        """The return code, or "delta". `lost` drops the reply."""
        return self.exchange(None, complete, lost)

    def take_complete(self, sector, whole):
        self.lists = {**(self.lists if sector else {}), **whole.sectors}
        self.note(sector, whole.id, whole.sectors)

    def take_delta(self, sector, added, removed):
        assert set(added.sectors) == set(removed.sectors) == ({sector} if sector else {*self.lists})
        assert added.id != added.base and added.final == removed.final
        for one in added.sectors:
            entries = self.lists[one]
            assert not added.sectors[one] & entries and removed.sectors[one] <= entries
            self.lists[one] = entries - removed.sectors[one] | added.sectors[one]
            assert added.final == (len(self.lists[one]) if added.version == 2 else None)
        self.note(sector, added.id, added.sectors)

    def note(self, sector, list_id, parts):
        assert 0 < cv.integer(list_id) < 1 << 63 and list_id[0] < 0x80
        self.list_ids[sector] = list_id
        self.on_list(list_id, {one: self.lists[one] for one in parts})


class TerminalBySector(Terminal):
    """Asks for each sector of its certificates by name, which only the dialect 1.4 allows."""

    def poll(self, today=None, complete=False, lost=False):
        wanted = dict.fromkeys(one for cert in self.valid(today) for one in sectors_of(cert))
        codes = [self.exchange(sector, complete, lost) for sector in wanted]
        return next((code for code in codes if code not in (*ANSWERED, "delta")), ANSWERED[0])


class Middleware(Terminal):
    """Like the eIDAS Middleware, it has one certificate and one list, in which it looks up every
    card. It takes the only part of a list, or else that of its certificate's first sector."""

    options = "--client", "eidas-middleware"

    def request(self, cvca=None):
        return super().request()

    def install(self, cert):
        self.certificates = [cert]

    def sectors(self, cert):
        return sectors_of(cert)[:1]

    def blocks(self, sector_id, identifier):
        return any(identifier in entries for entries in self.lists.values())

    def first(self):
        return next((one for cert in self.certificates for one in sectors_of(cert)), None)

    def named(self, sector):
        """That of its last list, even once its certificate names another."""
        return next(iter(self.lists), self.first())

    def part_of(self, signed):
        return next((one for one in signed.sectors
                     if len(signed.sectors) == 1 or one == self.first()), None)

    def take_complete(self, sector, whole):
        if part := self.part_of(whole):
            self.lists = {part: whole.sectors[part]}
            self.note(sector, whole.id, self.lists)

    def take_delta(self, sector, added, removed):
        if part := self.part_of(added):
            [(stored, entries)] = self.lists.items()
            self.lists = {stored: entries - removed.sectors[part] | added.sectors[part]}
            self.note(sector, added.id, self.lists)


def enrolled(office, *sectors, kind=Terminal, name="UTTERM", dialect="1.4", clock=None):
    """A terminal of the office's DV, with its first certificate. The server has to run."""
    pki, terminal = office.installation, kind(name, dialect, clock and clock.now)
    terminal.credentials = terminal.register(pki, office.dv, *sectors)
    terminal.connect(pki, office.dv, terminal.credentials, office.anchor())
    terminal.renew()
    return terminal
