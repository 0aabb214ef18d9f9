"""The programs of tests/programs, and what the tests that use them share."""

import re
import signal

from harness import BUILD, until

CALL_WORKER = BUILD / "tests/bin/call_worker"
ECHO_HANDLER = BUILD / "tests/bin/echo_handler"
EMBEDDED_WORKER = BUILD / "tests/bin/embedded_worker"
TALLY_COMMAND = BUILD / "tests/bin/tally_command"


def new_tally(site, jobs):
    """The file in which job n counts its starts, at byte n - 1."""
    path = site.write("tally", b"")
    with path.open("r+b") as file:
        file.truncate(jobs)
    return path


def scripted_job(site, actions, **settings):
    """A job file whose jobs have the keys 1, 2, ... and each of `actions` in the column `do`."""
    site.write("rows.csv", "id,do\n" + "".join(f"{n},{do}\n" for n, do in enumerate(actions, 1)))
    return site.job(input="rows.csv", key="{id}", **settings)


def verdicts(site):
    """For each job in order, its reason if it is in doubt, else its state."""
    return [job["reason"] or job["state"] for job in site.jobs().values()]


def logs(site, key):
    return site.atmost("logs", "batch", key, errors="replace").stdout


def attempts(site, *key, name="batch"):
    """The attempts in `atmost history`: (worker's pid, attempt, jobs, outcome)."""
    pattern = r"worker (\d+) \(seat \d+\) +attempt (\d+) +(.+?)  +([a-z-]+(?: \([a-z-]+\))?)"
    found = re.findall(pattern, site.atmost("history", name, *key).stdout)
    return [(int(pid), int(attempt), jobs, outcome) for pid, attempt, jobs, outcome in found]


def offer_without_coordinator(site, job):
    """Leaves a `call` batch open to any worker, with nobody looking after it."""
    earlier = set(site.state.glob("offers/*"))
    run = site.start("run", job)
    [offer] = until(lambda: set(site.state.glob("offers/*")) - earlier, "the offer")
    seats = site.state / "batches" / offer.name / "seats"
    until(lambda: any(seats.read_bytes()[16:24]), "the gate to open")  # SeatsHeader::gate
    site.signal(run.pid, signal.SIGKILL)
