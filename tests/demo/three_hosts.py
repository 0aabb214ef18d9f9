"""Pays a mock payroll on three hosts, destroys one in mid-batch, and counts from the bank's side."""

import collections
import contextlib
import shutil
import signal
import sys
import tempfile
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "process"))
from cluster import Cluster  # type: ignore[import]
from harness import SOURCE, until  # type: ignore[import]
from postgres import Postgres  # type: ignore[import]

BATCH = "payouts-2026-12"


def step(text: str) -> None:
    print(f"\n== {text}", flush=True)


def show(site: Any, *words: str, code: int | tuple[int, ...] = 0) -> None:
    step(f"atmost {' '.join(words)}")
    print(site.atmost(*words, code=code).stdout, end="", flush=True)


def count_from_the_bank(cluster: Any, when: str) -> int:
    times = collections.Counter(line.split(",")[0] for line in cluster.lines("ledger.csv"))
    once = list(times.values()).count(1)
    step(f"The bank's ledger, {when}")
    print(f"paid once:  {once} of {len(cluster.jobs(BATCH))}")
    print(f"paid twice: {len(times) - once}")
    print(f"in doubt:   {cluster.counts(BATCH).get('in-doubt', 0)}")
    if once < len(times):
        sys.exit("somebody was paid twice")
    return once


def pay(cluster: Any) -> None:
    shutil.copytree(SOURCE / "config/examples/payouts", cluster.path, dirs_exist_ok=True)
    cluster.write("ledger.csv", "")
    job = cluster.path / "payouts.toml"
    job.write_text('host_timeout = "3s"\n' + job.read_text())

    step("atmost run payouts.toml -j 2, on each of three hosts")
    doomed, *others = hosts = [cluster.host() for _ in range(3)]
    runs = [host.start("run", job, "-j", 2) for host in hosts]
    until(lambda: len(cluster.lines("ledger.csv")) >= 60)
    show(cluster, "hosts")
    step("One host is destroyed: its processes, its memory and its disk")
    doomed.destroy()
    for host, run in zip(others, runs[1:]):
        host.finish(run, (0, 3))
    count_from_the_bank(cluster, "once the other two have finished")

    show(cluster, "hosts")
    for lost in cluster.hosts("lost"):
        show(cluster, "hosts", "--dead", lost["id"], "--reason", "destroyed")
    show(cluster, "reconcile", BATCH)
    show(others[0], "run", "--join", BATCH)
    if count_from_the_bank(cluster, "in the end") != len(cluster.jobs(BATCH)):
        sys.exit("somebody was not paid")


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it cleans up
    with contextlib.ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="atmost-", dir="/var/tmp"))
        server = stack.enter_context(contextlib.closing(Postgres()))
        pay(stack.enter_context(contextlib.closing(Cluster(Path(scratch), server.start()))))


if __name__ == "__main__":
    main()
