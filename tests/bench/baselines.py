"""What OpenSSL and the token do by themselves, in operations a second."""
import os
import re
import statistics
import subprocess

from harness import BUILD, ENVIRONMENT

CORES = len(os.sched_getaffinity(0))
ROUNDS = 7


def output(*command, env=None):
    return subprocess.run([*map(str, command)], env={**ENVIRONMENT, **(env or {})}, check=True,
                          capture_output=True, text=True).stdout


def openssl_ecdh(cores=1):
    report = output("openssl", "speed", "-elapsed", "-seconds", 2, "-multi", cores, "ecdhbrp256r1")
    return float(re.search(r"\(brainpoolP256r1\) +\S+ +(\S+)", report)[1])


def batch(path, sectors):
    """0 if this processor lacks the path."""
    return float(output(BUILD / "bench-rates", "batch", path, sectors))


def token_loop(pki, loop, label):
    """With one thread or one for each core, whichever does more."""
    token = pki.directory / "token"
    return max(float(output(BUILD / "bench-rates", loop, threads, label,
                            (token / "pin").read_text(),
                            env={"SOFTHSM2_CONF": str(token / "softhsm2.conf")}))
               for threads in {1, CORES})


def medians(pairs):
    """Of the baseline, of our rate, and of their ratio."""
    return [*map(statistics.median, zip(*pairs)),
            statistics.median(ours / theirs for theirs, ours in pairs)]


def compare(baseline, measure, rounds=ROUNDS):
    """Takes turns, as the speed of a shared machine drifts."""
    return medians([(baseline(), measure()) for _ in range(rounds)])
