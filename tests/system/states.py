"""Installations that work together."""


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


def connect(home, there, name="UTDV2", cvca="UTCVCA"):
    there.run("dv", "connect", name, "--parent", cvca, "--url", home.url(f"/{cvca}"),
              "--credentials", home.credentials(name, cvca))
