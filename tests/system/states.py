"""Installations that work together."""
import hashlib

from harness import wait_for


def trust(installation, files):
    """Confirms the oldest root among these files."""
    root = min(files)
    fingerprint = installation.rows("show", root)[0]["sha256"]
    installation.run("trust", "add", *files, "--fingerprint", fingerprint)


def remote_dv(home, there, name="UTDV2", cvca="UTCVCA", days=80):
    """Makes a DV in `there` under a CVCA in `home`, by files."""
    trust(there, sorted(home.chain_directory(cvca).iterdir()))
    home.add_holder(name, issuer=cvca, role="dv-domestic", days=days)
    request = there.run("dv", "create", name, "--parent", cvca, "-o", "-").raw
    there.run("dv", "install", name, "-", stdin=home.issue(request, cvca).encoded)


def connect(home, there, name="UTDV2", issuer="UTCVCA", *options, kind="dv"):
    there.run(kind, "connect", name, "--url", home.url(f"/{issuer}"),
              "--parent", issuer if kind == "dv" else "UTCVCA",
              "--credentials", home.credentials(name, issuer), *options)


def connect_both_ways(home, there, name="UTDV2", issuer="UTCVCA", dialect="1.4", kind="dv"):
    address = there.url(f"/{name}/ta")
    home.run("holder", "callback", name, "--issuer", issuer, "--url", address, "--dialect", dialect,
             "--ca", there.directory / "tls/ca.pem")
    connect(home, there, name, issuer, "--callback", address, "--dialect", dialect, kind=kind)


def wrap_for(sender, sector, recipient, dv, *options):
    """Exports a sector for a DV in `recipient`, and returns the file."""
    transport, wrapped = recipient.scratch("transport"), recipient.scratch("sector")
    [row] = recipient.rows("sector", "transport-key", dv, "-o", transport, *options)
    assert row["fingerprint"] == hashlib.sha256(transport.read_bytes()).hexdigest().upper()
    sender.run("sector", "export", sector, "--to", transport, "--fingerprint", row["fingerprint"],
               "-o", wrapped)
    return wrapped


def settle(*installations):
    """Waits until their servers have no job in hand or due."""
    wait_for(lambda: not any(one.sql("SELECT 1 FROM job WHERE owner > 0 OR run_at <= now()")
                             for one in installations * 2), "the background jobs")


def chr_under(installation, dv, cvca):
    return next(row["chr"] for row in installation.rows("status")
                if (row["name"], row["cvca"]) == (dv, cvca))
