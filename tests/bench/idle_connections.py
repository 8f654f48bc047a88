"""What a request on a new connection takes, alone and among idle and slow connections."""
import statistics

from lines import crowd
from load import renewals, send_all
from scratch import installation, print_table
from soap import enrolled_client


def main(sizes=(0, 500, 2000)):
    rows = []
    with installation() as pki:
        pki.create()
        client, requests = enrolled_client(pki), renewals("UTTERM")
        pki.configure("server", max_connections=2 * max(sizes))
        pki.serve()
        for size in sizes:
            with crowd(client, size):
                times = [1000 * send_all([(client, [(next(requests), b"ok_cert_available")])])[0]
                         for _ in range(100)]
            rows.append([f"{size:,}", statistics.median(times), max(times)])
    print_table(["Other connections", "Median, ms", "Longest, ms", "Ratio of medians"],
                [[*row, row[1] / rows[0][1]] for row in rows])
