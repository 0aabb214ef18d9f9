#!/usr/bin/python3
"""Kills and stops the service's processes for half an hour, while batches keep coming.

Then it holds what atmost reports against a file that the jobs wrote. One worker is only ever
stopped, and so is the daemon for the middle of the run, so that a leak has time to show.
ATMOST_BUILD names the build folder.
"""

import argparse
import collections
import os
import random
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "process"))
from harness import BIN, Site, until  # type: ignore[import]

Process = subprocess.Popen[bytes]

WORKERS = 5
JOBS_PER_BATCH = 50
BATCH_EVERY_S = 4
DAEMON_SPARED = (0.25, 0.75)  # from and to, as parts of the run
MEMORY_SLACK_KIB = 512
DESCRIPTOR_SLACK = 2

# A job lasts long enough for a kill to find it before or after its effect.
JOB = 'echo "$ATMOST_BATCH $ATMOST_KEY $SOAK_WORKER" >> effects; exec sleep 0.1'
HANDLER = r"""while read -r line; do
  key=${line#*\"key\":\"}
  echo "$1 ${key%%\"*} $SOAK_WORKER" >> effects; sleep 0.1; echo '{"ok":true}'
done
"""


def is_flat(name: str, unit: str, samples: list[int], slack: int) -> bool:
    """Compares the second quarter with the last; the first is for caches to fill."""
    quarter = max(len(samples) // 4, 1)
    # The lower quartile is the process at rest. A leak raises it; work in hand does not.
    early, late = (
        statistics.quantiles(part, n=4)[0]
        for part in (samples[quarter : 2 * quarter], samples[-quarter:])
    )
    print(f"{name}: {early:.0f} {unit} early, {late:.0f} late, of {len(samples)} samples")
    return late <= early + slack


class Gauge:
    """One process's private memory and open descriptors, over time."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.memory_kib: list[int] = []
        self.descriptors: list[int] = []

    def sample(self, process: Process) -> None:
        status = Path(f"/proc/{process.pid}/status").read_text()
        self.memory_kib.append(int(status.partition("RssAnon:")[2].split()[0]))
        self.descriptors.append(len(os.listdir(f"/proc/{process.pid}/fd")))

    def problems(self) -> list[str]:
        series = [
            ("KiB", self.memory_kib, MEMORY_SLACK_KIB),
            ("descriptors", self.descriptors, DESCRIPTOR_SLACK),
        ]
        grown = [each[0] for each in series if not is_flat(self.name, *each)]
        return [f"{self.name} grew in {unit}" for unit in grown]


class Soak:
    def __init__(self, site: Site, seed: int) -> None:
        self.site = site
        self.random = random.Random(seed)
        self.log = (site.path / "log").open("ab")
        site.write("handler.sh", HANDLER)
        self.serial = 0
        self.serials: dict[Process, int] = {}
        self.killed_serials: set[int] = set()
        self.daemon = self.start_daemon()
        self.workers = [self.start_worker() for _ in range(WORKERS)]
        self.stopped_until: dict[Process, float] = {}
        self.submissions: dict[Process, Path] = {}
        self.batches: list[str] = []
        self.faults: collections.Counter[str] = collections.Counter()
        self.daemon_gauge, self.worker_gauge = Gauge("daemon"), Gauge("worker")

    def start(self, program: str, *words: str, **variables: str) -> Process:
        return subprocess.Popen(
            [str(BIN / program), *words],
            cwd=self.site.path,
            env={**self.site.env, **variables},
            stdin=subprocess.DEVNULL,
            stdout=self.log,
            stderr=self.log,
        )

    def start_daemon(self) -> Process:
        return self.start("atmostd", "--spool-dir", "jobs.d")

    def start_worker(self) -> Process:
        self.serial += 1
        worker = self.start("atmost-worker", SOAK_WORKER=str(self.serial))
        self.serials[worker] = self.serial
        return worker

    def add_batch(self) -> None:
        name = f"batch-{len(self.batches)}"
        self.batches.append(name)
        action = self.random.choice([{"shell": JOB}, {"handler": ["sh", "handler.sh", name]}])
        folder = self.random.choice(["jobs.d", "submitted"])
        self.site.write(f"{folder}/{name}.txt", "".join(f"k{n}\n" for n in range(JOBS_PER_BATCH)))
        settings = {"input": f"{name}.txt", "key": "{line}", "workdir": "..", "rate": "10/s"}
        path = self.site.job(name, f"{folder}/{name}.toml", **settings, **action)
        if folder == "submitted":
            self.submit(path)

    def submit(self, path: Path) -> None:
        self.submissions[self.start("atmost", "submit", str(path))] = path

    def tend(self) -> None:
        """Wakes the stopped when it is time, and submits again what met no daemon."""
        for process in [self.daemon, *self.workers]:
            assert process.poll() is None, f"{process.args!r} exited by itself"
        for process, deadline in list(self.stopped_until.items()):
            if time.monotonic() >= deadline:
                process.send_signal(signal.SIGCONT)
                del self.stopped_until[process]
        for process, path in list(self.submissions.items()):
            if process.poll() is not None:
                del self.submissions[process]
                assert process.returncode in (0, 5), f"{path} was refused"
                # Some that succeeded too, as by a user who lost the answer.
                if process.returncode == 5 or self.random.random() < 0.3:
                    self.submit(path)

    def inject_fault(self, spare_daemon: bool) -> None:
        place = self.random.randrange(-1, WORKERS)
        victim = self.daemon if place < 0 else self.workers[place]
        spared = place == 0 or (place < 0 and spare_daemon)
        who = "daemon" if place < 0 else "worker"
        if spared or self.random.random() < 0.35:
            if victim not in self.stopped_until:
                victim.send_signal(signal.SIGSTOP)
                self.stopped_until[victim] = time.monotonic() + self.random.uniform(0.01, 0.6)
                self.faults[f"{who} stops"] += 1
            return
        victim.kill()
        victim.wait()
        self.stopped_until.pop(victim, None)
        self.faults[f"{who} kills"] += 1
        if place < 0:
            self.daemon = self.start_daemon()
        else:
            self.killed_serials.add(self.serials.pop(victim))
            self.workers[place] = self.start_worker()

    def run(self, seconds: float, faults: int) -> None:
        began = time.monotonic()
        minutes_told = 0
        while (age := time.monotonic() - began) < seconds or self.faults.total() < faults:
            self.tend()
            if age >= len(self.batches) * BATCH_EVERY_S:
                self.add_batch()
            spare_daemon = DAEMON_SPARED[0] < age / seconds < DAEMON_SPARED[1]
            if self.faults.total() < faults * age / seconds:
                self.inject_fault(spare_daemon)
            self.worker_gauge.sample(self.workers[0])
            if spare_daemon:
                self.daemon_gauge.sample(self.daemon)
            if age // 60 > minutes_told:
                minutes_told += 1
                print(f"{minutes_told} min: {len(self.batches)} batches, {dict(self.faults)}")
            time.sleep(self.random.uniform(0.02, 0.14))

    def settle(self) -> None:
        def calm() -> bool:
            self.tend()
            return not self.stopped_until and not self.submissions

        def finished(name: str) -> bool:
            counts = self.site.counts(name)
            return bool(counts) and not counts.keys() & {"pending", "running"}

        until(calm, "the last submissions")
        for name in self.batches:
            until(lambda: finished(name), f"{name} to finish")
        until(lambda: not self.site.segments(), "shared memory to be given back")

    def problems(self) -> list[str]:
        found = self.daemon_gauge.problems() + self.worker_gauge.problems()
        ran_by: dict[tuple[str, str], int] = {}
        for name, key, serial in map(str.split, self.site.lines()):
            if (name, key) in ran_by:
                found.append(f"{name} {key} ran twice")
            ran_by[name, key] = int(serial)
        states: collections.Counter[str] = collections.Counter()
        doubts: collections.Counter[int] = collections.Counter()
        for name in self.batches:
            jobs = self.site.jobs(name)
            if list(jobs) != [f"k{n}" for n in range(JOBS_PER_BATCH)]:
                found.append(f"{name} does not have the jobs of its input")
            for key, job in jobs.items():
                states[job["state"]] += 1
                worker = ran_by.pop((name, key), None)
                if job["state"] == "in-doubt":
                    doubts.update([worker] if worker else [])
                elif job["state"] != "succeeded" or not worker:
                    found.append(f"{name} {key} is {job['state']}, with effect by {worker}")
        found += [f"{name} {key} ran and is not listed" for name, key in ran_by]
        for doubter, count in doubts.items():
            if count > (1 if doubter in self.killed_serials else 0):
                found.append(f"worker {doubter} left {count} in doubt")
        if states["in-doubt"] > self.faults["worker kills"]:
            found.append("more jobs are in doubt than workers were killed")
        print(f"{self.faults.total()} faults: {dict(self.faults)}")
        print(f"{states.total()} jobs in {len(self.batches)} batches: {dict(states)}")
        return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1800)
    parser.add_argument("--faults", type=int, help="default: 10,000 for each 30 minutes")
    parser.add_argument("--seed", type=int, default=random.randrange(2**32))
    arguments = parser.parse_args()
    site = Site(Path(tempfile.mkdtemp(prefix="atmost-soak-", dir="/var/tmp")))
    print(f"seed {arguments.seed}, in {site.path}, which is kept if the soak fails")
    try:
        soak = Soak(site, arguments.seed)
        soak.run(arguments.seconds, arguments.faults or round(arguments.seconds * 10_000 / 1800))
        soak.settle()
        problems = soak.problems()
    finally:
        site.close()
    print("\n".join(["FAILED", *problems[:50]]) if problems else "passed")
    if not problems:
        shutil.rmtree(site.path)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
