"""Decisions, resubmissions and faults in a random order, on a service and two runs."""

import os
import random

from cluster import cluster, postgres  # noqa: F401
from harness import EFFECT, until
from service import kill, start_daemon, start_workers

STEPS = int(os.environ.get("ATMOST_HOST_STEPS", 15))

# On their first attempt some jobs fail or say "later", with no effect; some give no verdict after it.
JOB = f"""case $ATMOST_ATTEMPT:$ATMOST_KEY in 1:*3) exit 1;; 1:*77) exit 75;; esac
{EFFECT}; sleep 0.03; case $ATMOST_KEY in *19) exit 124;; esac"""
ASK = 'if grep -qx "$ATMOST_KEY" effects; then echo done; else echo not-done; fi'


class Operations:
    def __init__(self, cluster, chance):
        self.cluster, self.chance = cluster, chance
        self.keys = list(range(1, 101))
        self.job = cluster.job(input="rows.csv", key="{n}", shell=JOB, retry_on=[75], max_parallel=5,
                               host_timeout="1s", reconcile=["sh", "-c", ASK])
        self.resubmit()
        self.service, *self.runners = [cluster.host() for _ in range(3)]
        self.daemon = start_daemon(self.service)
        self.workers = start_workers(self.service, 2)

    def keep_running(self):
        for host in self.runners:
            if not host.started or host.started[-1].poll() is not None:
                host.start("run", "--join", "batch", "-j", 2)

    def resubmit(self):
        self.keys += range(len(self.keys) + 1, len(self.keys) + 61)
        self.chance.shuffle(self.keys)
        self.cluster.write("rows.csv", "n\n" + "".join(f"{n}\n" for n in self.keys))
        self.cluster.atmost("submit", self.job)

    def pause_and_resume(self):
        self.cluster.atmost("pause", "batch")
        self.cluster.atmost("resume", "batch")

    def cancel(self):
        self.cluster.atmost("cancel", "batch", *self.chance.sample(self.keys, 40))

    def retry(self):
        # Neither kind has had its effect.
        state = self.chance.choice(["failed", "cancelled"])
        self.cluster.atmost("retry", "batch", "--state", state, "--reason", "no effect")

    def reconcile(self):
        self.cluster.atmost("reconcile", "batch", code=(0, 3))

    def kill_the_daemon(self):
        kill(self.daemon)
        self.daemon = start_daemon(self.service)

    def kill_a_worker(self):
        kill(self.workers.pop(0))
        self.workers += start_workers(self.service, 1)

    def end_a_run(self):
        host = self.chance.choice(self.runners)
        self.chance.choice([host.kill, host.destroy, host.started[-1].terminate])()

    def freeze_a_run_and_reconcile(self):
        host = self.chance.choice(self.runners)
        host.freeze()
        self.reconcile()
        host.thaw()

    def settle(self):
        for host in self.runners:
            host.kill()
        self.cluster.atmost("wait", "batch", code=(0, 1, 3, 4))
        until(lambda: len(self.cluster.hosts("working")) == 0)
        for lost in self.cluster.hosts("lost"):
            self.cluster.declare_dead(lost)
        while self.cluster.atmost("wait", "batch", code=(0, 1, 3, 4)).returncode != 0:
            self.reconcile()
            for state in "failed", "cancelled":
                self.cluster.atmost("retry", "batch", "--state", state, "--reason", "no effect")


def test_mixed_operations_leave_every_effect_once(cluster):
    seed = int(os.environ.get("ATMOST_SEED", random.randrange(2**32)))
    print("seed", seed)
    chance = random.Random(seed)
    do = Operations(cluster, chance)
    steps = [do.resubmit, do.pause_and_resume, do.cancel, do.retry, do.reconcile, do.kill_the_daemon,
             do.kill_a_worker, do.end_a_run, do.freeze_a_run_and_reconcile]
    for _ in range(STEPS):
        do.keep_running()
        if "pending" not in cluster.counts():
            do.resubmit()
        chance.choice(steps)()
    do.settle()
    cluster.assert_each_once(len(do.keys))
