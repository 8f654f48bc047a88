"""What `status --check` reports, and doing what it advises."""


def items(pki, kind=None, **options):
    """Everything that needs attention, or only what is of one kind."""
    result = pki.run("--json", "status", "--check", status=None, **options)
    assert result.status == (1 if result.rows else 0), result.err
    return [row for row in result.rows if kind in (None, row["kind"])]


def holdings(pki, kind=None):
    return [row for row in pki.rows("schedule", "--inventory") if kind in (None, row["kind"])]


def follow(pki, item, file=None, **options):
    """Runs the advised command, which has to succeed, and returns the new directory it ran in."""
    program, *words = item["command"]
    assert program == "cvpki" and item["needs_file"] == (file is not None), item
    directory = pki.scratch("advised")
    directory.mkdir()
    pki.run(*(file if word == "FILE" else word for word in words), cwd=directory, **options)
    return directory
