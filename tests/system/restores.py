"""Going back to a backup."""


def back_up(pki, **options):
    path = pki.scratch("backup")
    pki.run("backup", "-o", f"{path}/", **options)
    return path


def finish(*last):
    return ["recovery", "finish", *(word for one in last for word in ("--last", one))]
