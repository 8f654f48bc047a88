"""Watching what a server does by itself."""
import re
import subprocess

from harness import ENVIRONMENT, SOFTHSM, wait_for


def run_job(installation, kind):
    """Has a running server do a recurring job now, and returns its error."""
    def idle():
        return installation.sql("SELECT last_error FROM job WHERE kind = %s AND owner IS NULL"
                                " AND run_at > now()", kind)

    wait_for(idle, f"the job {kind} to rest")
    installation.sql("UPDATE job SET run_at = now(), generation = generation + 1 WHERE kind = %s",
                     kind)
    return wait_for(idle, f"the job {kind}")[0][0]


def token_keys(installation):
    """The labels of the private keys in the token, as OpenSC sees them."""
    settings = dict(re.findall(r"^(\w+) = (.*)$", installation.config.read_text(), re.M))
    tokens = installation.directory / settings["softhsm"]
    [token] = tokens.rglob("token.object")
    conf = installation.scratch("softhsm2.conf",
                                f"directories.tokendir = {token.parents[1]}\n".encode())
    pin = (installation.directory / settings["pin_file"]).read_text().strip()
    listing = subprocess.run(
        ["pkcs11-tool", "--module", SOFTHSM, "--pin", pin, "--list-objects", "--type", "privkey"],
        env={**ENVIRONMENT, "SOFTHSM2_CONF": str(conf)}, capture_output=True, check=True, text=True)
    return set(re.findall(r"label: +(.*)", listing.stdout)) - {"audit"}
