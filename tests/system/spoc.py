"""A state's SPOC CA, with its CRL on loopback."""
import datetime
import ipaddress

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from harness import free_port
from states import trust

PURPOSES = {"client": ["1.2.203.7064.1.1.369791.1", "1.3.6.1.5.5.7.3.2"],
            "server": ["2.23.136.1.1.10.2", "1.3.6.1.5.5.7.3.1"]}
PEM = serialization.Encoding.PEM


def name(country, common_name):
    return x509.Name([x509.NameAttribute(x509.NameOID.COUNTRY_NAME, country),
                      x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name)])


class SpocCa:
    def __init__(self, country, directory, mock, now=datetime.datetime.utcnow):
        self.country, self.directory, self.now = country, directory, now
        self.key, self.name = ec.generate_private_key(ec.SECP256R1()), name(country, "SPOC CA")
        self.revoked, self.crl_age = [], 0
        self.crl_server = mock(lambda path, body: (200, self.crl()))
        directory.mkdir()
        self.root = directory / "root.pem"
        self.root.write_bytes(self.sign(self.name, self.key, x509.BasicConstraints(True, 0)))

    def renewed_root(self):
        """The same key, certified from now on."""
        root = self.directory / f"root-{self.now().date()}.pem"
        root.write_bytes(self.sign(self.name, self.key, x509.BasicConstraints(True, 0)))
        return root

    def sign(self, subject, key, *extensions):
        builder = x509.CertificateBuilder(
            self.name, subject, key.public_key(), x509.random_serial_number(),
            self.now() - datetime.timedelta(1), self.now() + datetime.timedelta(3650))
        for extension in extensions:
            builder = builder.add_extension(extension, False)
        return builder.sign(self.key, hashes.SHA256()).public_bytes(PEM)

    def issue(self, side, directory=None, country=None, purposes=None):
        """Writes client.pem and client.key, or the server's."""
        directory = directory or self.directory
        directory.mkdir(exist_ok=True)
        key = ec.generate_private_key(ec.SECP256R1())
        point = [x509.UniformResourceIdentifier(self.crl_server.url + "/spoc.crl")]
        files = directory / f"{side}.pem", directory / f"{side}.key"
        files[0].write_bytes(self.sign(
            name(country or self.country, f"SPOC TLS {side}"), key,
            x509.ExtendedKeyUsage(map(x509.ObjectIdentifier, purposes or PURPOSES[side])),
            x509.CRLDistributionPoints([x509.DistributionPoint(point, None, None, None)]),
            x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])))
        files[1].write_bytes(key.private_bytes(PEM, serialization.PrivateFormat.PKCS8,
                                               serialization.NoEncryption()))
        return files

    def revoke(self, certificate):
        self.revoked.append(x509.load_pem_x509_certificate(certificate.read_bytes()).serial_number)

    def crl(self):
        issued = self.now() - datetime.timedelta(self.crl_age)
        return x509.CertificateRevocationListBuilder(
            self.name, issued, issued + datetime.timedelta(90), [],
            [x509.RevokedCertificateBuilder(serial, issued).build() for serial in self.revoked],
        ).sign(self.key, hashes.SHA256()).public_bytes(serialization.Encoding.DER)


class State:
    """An installation with the CVCA of a country, and a SPOC."""

    def __init__(self, country, installation, mock, now=datetime.datetime.utcnow):
        self.country, self.pki, self.cvca = country, installation, f"{country}CVCA"
        self.ca = SpocCa(country, installation.scratch("spoc-ca"), mock, now)
        for side in PURPOSES:
            self.ca.issue(side, installation.directory / "spoc")
        port = free_port()
        self.url = f"https://127.0.0.1:{port}/spoc"
        installation.configure("spoc", port=port)
        installation.run("cvca", "create", self.cvca, "--type", "is", "--rights", "all",
                         "--days", 1095)

    def register(self, country, url, root, *options):
        self.pki.run("state", "add", country, "--cvca", self.cvca, "--url", url, "--ca", root,
                     "--rights", "read-dg3", "--days", 90, *options)

    def meet(self, other, *options):
        self.register(other.country, other.url, other.ca.root, *options)
        trust(self.pki, other.roots())

    def roots(self):
        return sorted(self.pki.chain_directory(self.cvca).iterdir())
