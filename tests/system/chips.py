"""A chip's side of Terminal Authentication, by code that shares nothing with cvpki."""
import functools

import cv


@functools.cache
def is_signed(encoded, algorithm, objects):
    cert = cv.Certificate(encoded)
    return cv.PublicKey(algorithm, dict(objects)).verifies(cert.body, cert.signature)


class Chip:
    """TR-03110 Part 3, 2.5: two trust points, and a date that only moves forward."""

    def __init__(self, root, date):
        self.trusted, self.date = [root], date

    def take(self, cert, issuer):
        assert is_signed(cert.encoded, issuer.algorithm, tuple(issuer.objects.items())), cert.chr
        inherited = issuer.objects if list(cert.key.objects) == [0x86] else {}
        return cv.PublicKey(cert.key.algorithm, {**inherited, **cert.key.objects})

    def accepts(self, path):
        """The terminal's key, or None."""
        *links, dv, terminal = path
        for link in links:
            if link.car == self.trusted[0].chr != link.chr:
                self.take(link, self.trusted[0].key)
                self.trusted, self.date = [link, self.trusted[0]], max(self.date, link.effective)
        issuer = next((one for one in self.trusted if one.chr == dv.car), None)
        if not issuer or min(issuer.expiry, dv.expiry, terminal.expiry) < self.date:
            return None
        key = self.take(terminal, self.take(dv, issuer.key))
        self.date = max(self.date, dv.effective)
        return key
