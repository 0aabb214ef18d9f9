"""The life of the package on one server, from installation to purge. run.sh starts this."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

from guest import PATIENCE, Guest

WORKERS = 4
JOBS = 400
KILLS = 7  # of each unit; by default systemd gives up after five starts
CUTS = 2
WORKER_UNITS = " ".join(f"atmost-worker@{number}.service" for number in range(1, WORKERS + 1))
UNITS = f"atmostd.service {WORKER_UNITS}"
SPOOL = "/etc/atmost/jobs.d"


def until(condition: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)


def await_effects(guest: Guest, batch: str, count: int) -> None:
    until(lambda: guest.effects(batch).total() >= count, f"{count} jobs of {batch}")


def await_units(guest: Guest) -> None:
    states = f"systemctl show --value -p ActiveState {UNITS}"
    until(lambda: set(guest.run(states).split()) == {"active"}, "the units")


def main_pids(guest: Guest) -> set[str]:
    return set(guest.run(f"systemctl show --value -p MainPID {UNITS}").split())


def await_replacement(guest: Guest, old_pids: set[str]) -> None:
    until(lambda: not main_pids(guest) & (old_pids | {"0"}), "a new process in every unit")


def unfinished(guest: Guest, batch: str) -> bool:
    time.sleep(2)  # asking is costly under emulation
    counts = json.loads(guest.run(f"atmost status {batch} --json"))["counts"]
    return bool(counts["pending"] or counts["running"])


def check_promise(guest: Guest, batch: str) -> dict[str, str]:
    """Holds the report against the effects, and returns the reasons of the jobs in doubt."""
    lines = guest.run(f"atmost jobs {batch} --format jsonl").split("\n")
    jobs = [json.loads(line) for line in lines]
    seen = guest.effects(batch)
    assert [key for key, times in seen.items() if times > 1] == []
    assert seen.keys() <= {job["key"] for job in jobs}
    for job in jobs:
        assert job["state"] == "in-doubt" or (job["state"] == "succeeded" and seen[job["key"]]), job
    return {job["key"]: job["reason"] for job in jobs if job["state"] == "in-doubt"}


def install(guest: Guest) -> str:
    assert guest.run("cat /proc/1/comm") == "systemd"
    guest.run("dpkg -i /opt/atmost.deb")
    assert guest.run(f"systemd-analyze verify atmost.target {UNITS}") == ""
    guest.run("systemctl enable --now atmost.target")
    await_units(guest)
    assert guest.run("stat -c '%U:%G %a' /var/lib/atmost") == "atmost:atmost 750"
    guest.run("man -w atmost atmost-job; systemctl reload atmostd")
    return "systemd-analyze verify is silent"


def ordinary_job(guest: Guest) -> str:
    """The sandbox leaves a job its own folder, its home, /tmp and sockets, but not /usr."""
    guest.run("install -d -o atmost /srv/own /usr/local/own; echo shared > /tmp/from-root")
    guest.write(
        f"{SPOOL}/ordinary.toml",
        """name = "ordinary"
        count = 1
        workdir = "/srv/own"
        on_finish = ["touch", "finished"]
        shell = '''set -e; cp /tmp/from-root copy; touch ~/file
          perl -MSocket -e 'socket(S, AF_INET, SOCK_STREAM, 0) && listen(S, 1) or die'
          if touch /usr/local/own/file; then exit 1; fi; id -un > user'''
        """,
    )
    guest.run("until atmost status ordinary; do sleep .2; done; atmost wait ordinary")
    guest.run("until [ -e /srv/own/finished ]; do sleep .2; done")
    assert guest.run("cat /srv/own/copy /srv/own/user").split() == ["shared", "atmost"]
    return "and its on_finish ran"


def hidden_child(guest: Guest) -> str:
    """This one sheds its group, its parent and its mark, so only the unit's cgroup holds it."""
    guest.write(
        f"{SPOOL}/hidden.toml",
        """name = "hidden"
        count = 1
        workdir = "/srv/own"
        shell = '''prlimit --locks=unlimited setsid -f sh -c 'echo $$ > pid; exec sleep 6000'
          sleep 6000'''
        """,
    )
    pid = guest.run("until [ -s /srv/own/pid ]; do sleep .2; done; cat /srv/own/pid")
    guest.run(f"kill -0 {pid} && atmost cancel hidden --kill")
    guest.run(f"while [ -e /proc/{pid} ]; do sleep .2; done")
    return "ended with its job, through the delegated cgroup"


def access(guest: Guest) -> str:
    guest.run("useradd -m -G atmost member; useradd -m outsider")
    for user in ("member", "outsider"):
        guest.write(f"/srv/{user}.toml", f'name = "{user}"\ncount = 3\ncommand = ["effect"]\n')
    guest.run("atmost submit /srv/member.toml --wait", user="member")
    assert json.loads(guest.run("atmost status member --json", user="member"))["total"] == 3
    assert "member" in guest.run("atmost history member", user="member")
    guest.run("atmost submit /srv/outsider.toml", code=5, user="outsider")
    guest.run("ls /var/lib/atmost", code=2, user="outsider")
    guest.run("atmost status outsider", code=2)
    assert check_promise(guest, "member") == {} and not guest.effects("outsider")
    return "a member submits, an outsider is refused"


def kills_and_cuts(guest: Guest) -> str:
    # The pause keeps the workers inside jobs, where a fault does the most harm.
    job = f'name = "main"\ncount = {JOBS}\nshell = "effect && sleep 0.5"\n'
    guest.write(f"{SPOOL}/main.toml", job)

    def await_progress() -> None:
        await_effects(guest, "main", guest.effects("main").total() + WORKERS)
        assert guest.effects("main").total() < JOBS, "the batch ended before the faults did"

    for _ in range(KILLS):
        await_progress()
        before = main_pids(guest)
        guest.run(f"systemctl kill -s KILL {UNITS}")
        await_replacement(guest, before)
    await_progress()
    before = main_pids(guest)
    guest.run("systemctl restart atmost.target")
    await_replacement(guest, before)
    guest.run("sync")  # the installation is not what is on trial
    for _ in range(CUTS):
        await_progress()
        guest.cut_power()
        guest.boot()

    # From the last boot on, the guest gets only commands that read.
    until(lambda: not unfinished(guest, "main"), "the batch to finish")
    reasons = list(check_promise(guest, "main").values())
    cut = reasons.count("power-loss")
    assert 0 < cut <= 2 * WORKERS * CUTS and 0 < len(reasons) - cut <= KILLS * WORKERS, reasons
    assert guest.run("systemctl list-units --failed --no-legend 'atmost*'") == ""
    return (
        f"{JOBS} jobs, {KILLS * WORKERS} worker kills, {KILLS} daemon kills, {CUTS} power cuts: "
        f"{guest.effects('main').total()} effects, none twice; in doubt {len(reasons) - cut} "
        f"from kills and {cut} from cuts"
    )


def upgrade(guest: Guest) -> str:
    """It comes in mid-job, and must neither wait for the jobs nor harm them."""
    script = "effect && until [ -e /tmp/go ]; do sleep 1; done"
    guest.write(f"{SPOOL}/upgrade.toml", f'name = "upgrade"\ncount = 12\nshell = "{script}"\n')
    await_effects(guest, "upgrade", WORKERS)
    before = main_pids(guest)
    guest.run("dpkg -i /opt/atmost-later.deb; touch /tmp/go; atmost wait upgrade")
    await_replacement(guest, before)
    assert check_promise(guest, "upgrade") == {}
    return "every unit restarted, no job in doubt"


def remove_and_purge(guest: Guest) -> str:
    report, effects = guest.run("atmost jobs main --format jsonl"), guest.effects("main")
    guest.run("dpkg --remove atmost; test ! -e /usr/bin/atmostd")
    guest.run("pgrep -u atmost", code=1)
    guest.run("dpkg --purge atmost; test ! -e /etc/atmost/atmostd.toml")
    assert guest.run("find /etc/systemd -name 'atmost*'") == ""
    guest.run("dpkg -i /opt/atmost.deb; systemctl start atmost.target")
    guest.run(f"atmost submit {SPOOL}/main.toml --wait", code=3)
    assert guest.run("atmost jobs main --format jsonl") == report
    assert guest.effects("main") == effects
    return "after reinstalling and resubmitting, nothing ran again"


def main() -> None:
    guest = Guest(Path(sys.argv[1]).resolve())
    steps = [install, ordinary_job, hidden_child, access, kills_and_cuts, upgrade, remove_and_purge]
    try:
        print(f"booting with {guest.accelerator}", flush=True)
        guest.boot()
        for step in steps:
            began = time.monotonic()
            note = step(guest)
            print(f"ok {step.__name__} ({time.monotonic() - began:.0f} s): {note}", flush=True)
    except AssertionError:
        print(guest.run("journalctl --no-pager -n 60 -u 'atmost*'"), file=sys.stderr)
        raise
    finally:
        guest.cut_power()
    print(f"{len(steps)} passed, 0 failed")


if __name__ == "__main__":
    main()
