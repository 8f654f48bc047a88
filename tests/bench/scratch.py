"""What the benchmarks share."""
import contextlib
import pathlib
import re
import tempfile

import cv
from harness import Installation, cvpki


@contextlib.contextmanager
def installation():
    with tempfile.TemporaryDirectory(prefix="cvpki-bench-", dir="/var/tmp") as parent:
        directory = pathlib.Path(parent) / "pki"
        cvpki("init", directory)
        with contextlib.closing(Installation(directory)) as made:
            yield made


def write_chip_keys(path, curve_name, first, count):
    """The public keys of the private keys from `first` on, each one addition from the last."""
    curve = cv.CURVES[curve_name]
    p, gx, gy = int(curve.curve.p()), int(curve.generator.x()), int(curve.generator.y())
    start = curve.generator * first
    x, y = int(start.x()), int(start.y())
    with open(path, "w") as file:
        for _ in range(count):
            file.write(f"04{x:064x}{y:064x}\n")
            slope = (y - gy) * pow(x - gx, -1, p) % p
            x = (slope * slope - x - gx) % p
            y = (slope * (gx - x) - gy) % p


def memory_field(pid, name):
    status = pathlib.Path(f"/proc/{pid}/status").read_text()
    return int(re.search(rf"{name}:\s*(\d+)", status)[1]) / 1000


def print_table(heading, rows):
    def cell(value):
        return value if isinstance(value, str) else f"{value:,.{2 if value < 10 else 0}f}"

    print("\n| " + " | ".join(heading) + " |\n" + "|---" * len(heading) + "|")
    for row in rows:
        print("| " + " | ".join(map(cell, row)) + " |", flush=True)
