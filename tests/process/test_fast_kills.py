"""SIGKILLs at random moments, on each path at full speed.

ATMOST_KILLS=1000 sets how many; with `-s` each test prints its totals.
"""

import collections
import os
import random
import time
from pathlib import Path

import pytest
from harness import PATIENCE, children_of
from programs import CALL_WORKER, ECHO_HANDLER, TALLY_COMMAND, attempts, new_tally

KILLS = int(os.environ.get("ATMOST_KILLS", "30"))
PATHS = {
    "command": {"count": 600, "command": [TALLY_COMMAND, "tally", "{n}"]},
    "handler": {"count": 20_000, "handler": [ECHO_HANDLER, "tally"]},
    "call": {"count": 10_000_000, "call": "tally"},
}


def at_work(pid, path):
    """Whether the worker has begun a job: kills during its start would prove little."""
    if path != "call":
        return bool(children_of(pid))
    try:
        return "/tally\n" in Path(f"/proc/{pid}/maps").read_text()
    except OSError:
        return False


def run_under_fire(site, name, path, most_kills, **settings):
    """Runs one batch to its end. Returns the pids killed, and each job's number of starts."""
    tally = new_tally(site, PATHS[path]["count"])
    worker = ["--worker", CALL_WORKER] if path == "call" else []
    run = site.start("run", site.job(name, **PATHS[path], **settings), "-j", 2, *worker)
    killed = []
    deadline = time.monotonic() + PATIENCE
    while len(killed) < most_kills and run.poll() is None and time.monotonic() < deadline:
        busy = [pid for pid in children_of(run.pid) if at_work(pid, path)]
        # Long enough for the sync window to reach its full size, in most cases.
        time.sleep(random.uniform(0, 0.03) if busy else 0.001)
        if busy and site.signal(victim := random.choice(busy)):
            killed.append(victim)
    site.finish(run, (0, 3))
    return killed, tally.read_bytes()


@pytest.mark.parametrize("path", PATHS)
def test_no_job_twice_and_at_most_one_in_doubt_for_each_kill(site, path):
    totals = collections.Counter()
    while totals["kills"] < KILLS:
        name = f"batch-{totals['jobs']}"
        killed, starts = run_under_fire(site, name, path, KILLS - totals["kills"])
        doubts = site.jobs(name, "--state", "in-doubt")
        never = [key for key in doubts if starts[int(key) - 1] == 0]
        assert starts.count(0) + starts.count(1) == len(starts), "a job started twice"
        assert starts.count(0) == len(never), "a job was lost"
        expected = collections.Counter(succeeded=len(starts) - len(doubts))
        assert site.counts(name) == expected + collections.Counter({"in-doubt": len(doubts)})

        blamed = [pid for pid, _, _, end in attempts(site, name=name) if end != "succeeded"]
        assert len(doubts) == len(blamed) == len(set(blamed)) and set(blamed) <= set(killed)
        assert all(job["reason"] == "worker-died" for job in doubts.values())
        totals.update(jobs=len(starts), kills=len(killed), in_doubt=len(doubts), unrun=len(never))
    print(path, dict(totals))
    assert totals["in_doubt"] > 0, "no kill hit a job"


@pytest.mark.parametrize("path", PATHS)
def test_at_least_once_loses_nothing_and_repeats_at_most_one_job_for_each_kill(site, path):
    totals = collections.Counter()
    while totals["kills"] < KILLS // 2:
        name = f"batch-{totals['jobs']}"
        settings = {"guarantee": "at-least-once", "max_attempts": 1000}
        killed, starts = run_under_fire(site, name, path, KILLS // 2 - totals["kills"], **settings)
        repeats = sum(times - 1 for times in starts.translate(None, b"\x01"))
        assert starts.count(0) == 0 and repeats <= len(killed)
        assert site.counts(name) == {"succeeded": len(starts)}
        totals.update(jobs=len(starts), kills=len(killed), repeats=repeats)
    print(path, "at least once", dict(totals))
