"""cvc_group_batch() on one core, against OpenSSL's ECDH."""
from baselines import batch, compare, openssl_ecdh
from scratch import print_table


def main():
    print_table(["Path", "Sectors", "OpenSSL, per s", "Identifiers per s", "Ratio"],
                [[path, str(sectors), *compare(openssl_ecdh, lambda: batch(path, sectors))]
                 for path in ("ifma", "portable") if batch(path, 1) for sectors in (1, 50)])
