"""What the tests of outages, idempotency keys and advice share."""

import collections
import os
import sys
from pathlib import Path

BANK = [sys.executable, "-IS", Path(__file__).with_name("bank_handler.py")]
WAS_PAID = ["sh", "-c", 'if grep -qx "$ATMOST_KEY" effects; then echo done; else echo not-done; fi']


def once_each(count):
    return collections.Counter(str(n) for n in range(1, count + 1))


def tried_keys(site):
    return [line.split()[0] for line in site.lines("tries")]


def go_down(site, retry_after="true"):
    site.write("down.new", retry_after).rename(site.path / "down")


def honour_keys(site):
    (site.path / "honours").mkdir()


def honoured(site):
    """The payments of a bank that honours idempotency keys."""
    return collections.Counter(os.readlink(link) for link in (site.path / "honours").iterdir())


def program(site, name, script):
    """Appears whole, so that no job sees half of it."""
    new = site.write(name + ".new", "#!/bin/sh\n" + script + "\n")
    new.chmod(0o755)
    return new.rename(site.path / name)
