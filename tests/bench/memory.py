"""The server's memory over many requests of many kinds."""
import os

import ri
from load import post, renewals, send_all
from scratch import installation, memory_field, print_table
from soap import NO_CALLBACK, b64, enrolled_client, envelope, request_message

HOLDERS = ["UTA", "UTB", "UTC", "UTD"]


def mix(renewal, base):
    """Ten requests."""
    delta = envelope("getBlockListRequest", (
        f"{NO_CALLBACK}<deltaIndicator>delta_list</deltaIndicator>"
        f"<deltaBase><deltaBase>{b64(base)}</deltaBase></deltaBase>"))
    chain = envelope("getCertificatesRequest",
                     f"{NO_CALLBACK}<certReference><value/></certReference>")
    return [(renewal, b"ok_cert_available"), (renewal, b"ok_cert_available"),
            *3 * [(post(chain), b"ok_cert_available")], (post(delta, "ri"), b"ok_list_available"),
            (b"GET /UTDV/ri?list HTTP/1.1\r\nHost: pki\r\n\r\n", b"200 OK"),
            (post(request_message(b"nonsense")), b"failure_incorrect_request"),
            (post(b"<cut"), b"Fault"), (post(b"", "elsewhere"), b"404")]


def main(marks=(1000, 10_000, 25_000, 50_000, 75_000, 100_000, 150_000, 200_000, 250_000)):
    with installation() as pki:
        pki.create()
        office = ri.Office(pki).init()
        office.sector()
        base = office.complete().id
        office.revoke(office.key.chips(20))
        office.build()
        clients = [(enrolled_client(pki, name, "--sector", "shop"), renewals(name))
                   for name in HOLDERS]
        pki.configure("server", max_rate=0)
        pid = pki.serve().process.pid
        rows, sent = [], 0
        for mark in marks:
            while sent < mark:
                sent += len(send_all([
                    (client, [one for _ in range(5) for one in mix(next(requests), base)])
                    for client, requests in clients])[1])
            rows.append([f"{sent:,}", memory_field(pid, "VmRSS"),
                         str(len(os.listdir(f"/proc/{pid}/fd")))])
    print_table(["Requests", "Resident MB", "Ratio to the second row", "Open files"],
                [[name, f"{size:.1f}", size / rows[1][1], files] for name, size, files in rows])
