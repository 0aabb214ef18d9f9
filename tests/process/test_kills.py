"""SIGKILL at random moments, with and without the shared memory, counted from the jobs' side."""

import os
import random
import signal

import pytest
from harness import alive, children_of, until

WORKERS = 4


class Killer:
    """Keeps a run going and kills at it. The batch grows for as long as it would run out."""

    def __init__(self, site, seed):
        self.site, self.random = site, random.Random(seed)
        self.jobs = self.worker_kills = 0
        self.run = None
        self.effects = site.write("effects", "")

    def running(self):
        return self.run is not None and self.run.poll() is None

    def await_a_random_moment(self):
        """Mostly in mid-batch; sometimes while the run is still starting or recovering."""
        goal = self.effects.stat().st_size + self.random.choice([0, 0, 1, 20, 60])
        while True:
            if not self.running():
                assert self.run is None or self.run.returncode in (0, 3, -9), self.run.log.read_text()
                if self.run is None or self.run.returncode >= 0:
                    self.jobs += 2000
                    self.site.job(count=self.jobs)
                self.run = self.site.start("run", "batch.toml", "-j", WORKERS)
            until(lambda: self.effects.stat().st_size >= goal or not self.running())
            for _ in range(self.random.randrange(200_000)):
                pass
            if self.running():
                return

    def kill(self):
        workers = children_of(self.run.pid)
        victims = self.random.choice(["worker", "worker", "run", "all"] if workers else ["run"])
        if victims == "worker":
            workers = [self.random.choice(workers)]
        else:
            self.run.kill()
            self.run.wait()
        if victims != "run":
            self.worker_kills += sum(self.site.signal(pid) for pid in workers)


@pytest.mark.parametrize("lose_memory", [False, True])
def test_200_kills_cost_at_most_one_job_for_each_killed_worker(site, lose_memory):
    seed = int(os.environ.get("ATMOST_SEED", random.randrange(10**9)))
    print("ATMOST_SEED =", seed)
    killer = Killer(site, seed)
    lost = []

    def remove_memory():
        for segment in site.segments() if lose_memory else []:
            segment.unlink(missing_ok=True)
            lost.append(segment)

    for _ in range(200):
        killer.await_a_random_moment()
        for step in killer.random.sample([killer.kill, remove_memory], 2):
            step()
    killer.run.wait()
    site.atmost("run", "batch.toml", "-j", WORKERS, code=3)

    doubtful = site.check_promise()
    assert site.counts() == {"succeeded": killer.jobs - len(doubtful), "in-doubt": len(doubtful)}
    assert len(doubtful) <= killer.worker_kills
    assert {job["reason"] for job in site.jobs("batch", "--state", "in-doubt").values()} == {"worker-died"}
    assert bool(lost) == lose_memory and site.segments() == []
    until(lambda: site.processes() == [])
    print(f"{killer.jobs} jobs, {killer.worker_kills} workers killed, {len(doubtful)} in doubt, {len(lost)} segments lost")


def test_a_job_that_outlives_the_shared_memory_and_its_run_is_not_started_again(site):
    shell = 'echo "$ATMOST_KEY" >> effects; [ "$ATMOST_KEY" != 1 ] || until [ -e go ]; do sleep 0.01; done'
    job = site.job(count=200, shell=shell)
    first = site.start("run", job, "-j", 1)
    until(site.lines)
    first.kill()
    for segment in site.segments():
        segment.unlink()
    second = site.start("run", job, "-j", 2)
    until(lambda: site.counts() == {"succeeded": 199, "running": 1})
    site.write("go", "")
    site.finish(second)
    assert site.check_promise() == [] and len(site.lines()) == 200


def test_stopped_workers_of_a_lost_round_start_nothing_when_they_wake(site):
    job = site.job(count=1500)
    first = site.start("run", job, "-j", 4)
    until(lambda: len(site.lines()) > 100)
    frozen = children_of(first.pid)
    for pid in frozen:
        site.signal(pid, signal.SIGSTOP)
    for segment in site.segments():
        segment.unlink()
    second = site.start("run", job, "-j", 2)
    until(lambda: len(site.lines()) >= 1500 - len(frozen))
    for pid in frozen:
        site.signal(pid, signal.SIGCONT)
    site.finish(first)
    site.finish(second)
    assert site.check_promise() == [] and len(site.lines()) == 1500
    assert not any(map(alive, frozen))
