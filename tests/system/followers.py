"""A DV in an installation of its own, which keeps a copy of the list of UTCVCA."""
import ri
from states import connect, remote_dv


def follower(office, there, dv="UTDV2"):
    remote_dv(office.installation, there, dv)
    return ri.Office(there, dv=dv)


def follow_over_soap(office, far):
    """The CVCA's server has to run."""
    connect(office.installation, far.installation, far.dv)
    far.installation.run("revocation", "follow", far.dv, "--anchor", office.anchor("UTCVCA"))


def follow_by_files(office, far, key=None, **options):
    return far.installation.run("revocation", "follow", far.dv, "--anchor", office.anchor("UTCVCA"),
                                "--key", "-", stdin=(key or office.key).encoded, **options)


def exported(office):
    return office.written("blocklist", "export", office.cvca)


def carry(office, far, signed=None, **options):
    """The CVCA's complete list as it is now, or this one."""
    return far.installation.run("revocation", "import", office.cvca, "-",
                                stdin=signed or exported(office), **options)


def items(pki):
    """The messages of `status --check` about lists, by kind and subject."""
    return {(row["kind"], row["subject"]): row["message"]
            for row in pki.run("--json", "status", "--check", status=None).rows
            if row["kind"].startswith(("list-", "sector-", "terminal-", "check-"))}


def state_of(pki, sector="shop"):
    return pki.rows("sector", "show", sector)[0]["list"]
