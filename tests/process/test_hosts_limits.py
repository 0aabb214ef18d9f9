"""max_parallel, rate, the halts and backing off, over several hosts."""

import itertools

from cluster import cluster, postgres  # noqa: F401
from harness import EFFECT, until
from service import await_log


def start_together(cluster, job, count, workers):
    hosts = join(cluster, job, count)
    cluster.atmost("pause", "batch")
    runs = [(host, host.start("run", "--join", "batch", "-j", workers)) for host in hosts]
    for _, run in runs:
        await_log(run, "is paused")
    cluster.atmost("resume", "batch")
    return runs


def run_on_hosts(cluster, job, count=3, code=0, workers=3):
    for host, run in start_together(cluster, job, count, workers):
        host.finish(run, code)


def join(cluster, job, count):
    cluster.atmost("submit", job)
    return [cluster.host() for _ in range(count)]


def test_max_parallel(cluster):
    script = 'echo "1 $HOME" >> marks; sleep 0.1; echo "-1 $HOME" >> marks'
    run_on_hosts(cluster, cluster.job(count=100, max_parallel=4, shell=script))
    marks = [line.split() for line in cluster.lines("marks")]
    assert max(itertools.accumulate(int(step) for step, _ in marks)) == 4
    assert len({home for _, home in marks}) > 1


def test_max_parallel_1_keeps_the_order_when_a_host_leaves(cluster):
    first, second = join(cluster, cluster.job(count=80, max_parallel=1, shell=f"{EFFECT}; sleep 0.02"), 2)
    run = first.start("run", "--join", "batch")
    cluster.await_effects(5)
    other = second.start("run", "--join", "batch")
    cluster.await_effects(30)
    run.terminate()
    first.finish(run, (0, 4))
    second.finish(other)
    assert cluster.lines() == [str(n) for n in range(1, 81)]


def test_rate(cluster):
    run_on_hosts(cluster, cluster.job(count=60, rate="20/s", shell="date +%s.%N >> times"))
    times = sorted(map(float, cluster.lines("times")))
    # Three hosts on their own would need one second. The first grants may come late.
    assert len(times) == 60 and times[-1] - times[0] > 2


def test_halt_after(cluster):
    run_on_hosts(cluster, cluster.job(count=5000, halt_after=5, shell=f"{EFFECT}; exit 1"), code=4, workers=1)
    assert 5 <= len(cluster.lines()) <= 3 * 5
    assert cluster.status()["halted_because"] == "halt_after" and cluster.check_promise() == []


def test_a_streak_on_one_host_halts_them_all_and_resume_lifts_it(cluster):
    script = f'{EFFECT}; sleep 0.03; [ ! -e "$HOME/expired" ]'
    hosts = join(cluster, cluster.job(count=400, halt_streak=3, shell=script), 2)
    runs = [host.start("run", "--join", "batch", "-j", 1) for host in hosts]
    until(lambda: len(cluster.hosts("working")) == 2)
    expired = hosts[0].write("home/expired", "")
    for host, run in zip(hosts, runs):
        assert "halt_streak" in host.finish(run, 4)
    assert cluster.counts()["failed"] == 3
    expired.unlink()
    cluster.atmost("resume", "batch")
    hosts[0].atmost("run", "--join", "batch", "-j", 16, code=1)
    assert cluster.counts() == {"succeeded": 397, "failed": 3} and cluster.check_promise() == []


def test_retry_for_and_a_missing_program_halt_with_every_job_pending(cluster):
    run_on_hosts(cluster, cluster.job(count=30, retry_on=[75], retry_for="1s", shell="exit 75"), 2, code=4)
    assert (cluster.status()["halted_because"], cluster.counts()) == ("retry_for", {"pending": 30})

    program = cluster.write("pay", f"#!/bin/sh\n{EFFECT}\n")
    program.chmod(0o755)
    [host] = join(cluster, cluster.job(count=30, retry_for="1s", command=["./pay"]), 1)
    program.rename(cluster.path / "away")
    assert "./pay" in host.atmost("run", "--join", "batch", code=4).stdout
    assert (cluster.status()["halted_because"], cluster.counts()) == ("cannot-start", {"pending": 30})
    (cluster.path / "away").rename(program)
    host.atmost("run", "--join", "batch")
    cluster.assert_each_once(30)


def test_one_host_probes_for_all(cluster):
    script = f'if [ -e down ]; then echo "$HOME" >> tries; exit 75; fi; {EFFECT}; sleep 0.05'
    runs = start_together(cluster, cluster.job(count=200, retry_on=[75], shell=script), 3, workers=2)
    cluster.await_effects(30)
    down = cluster.write("down", "")
    until(lambda: cluster.status()["phase"] == "waiting")
    until(lambda: [host["jobs_held"] > 0 for host in cluster.hosts()].count(True) <= 1)
    before = len(cluster.lines("tries"))
    until(lambda: len(cluster.lines("tries")) >= before + 2)
    assert len(set(cluster.lines("tries")[before:])) == 1
    down.unlink()
    for host, run in runs:
        host.finish(run)
    cluster.assert_each_once(200)


def test_a_doubt_is_repeated_under_its_key_by_the_host_that_raised_it(cluster):
    script = 'echo "$ATMOST_KEY $ATMOST_IDEMPOTENCY_KEY" >> tries; [ $ATMOST_ATTEMPT -gt 1 ] || exit 124'
    run_on_hosts(cluster, cluster.job(count=12, idempotent_for="1h", shell=script), count=2)
    assert sorted(cluster.effects("tries").values()) == [2] * 12
    assert {job["attempt"] for job in cluster.jobs().values()} == {2}


def test_at_least_once_repeats_a_lost_hosts_job_once_it_is_declared_dead(cluster):
    script = 'echo "$ATMOST_KEY $ATMOST_ATTEMPT" >> tries; [ $ATMOST_ATTEMPT = 2 ] || sleep 100'
    job = cluster.job(count=1, guarantee="at-least-once", host_timeout="1s", shell=script)
    lost, other = cluster.host(), cluster.host()
    lost.start("run", job)
    until(lambda: cluster.lines("tries"))
    lost.destroy()
    other.atmost("run", job, code=3)
    cluster.declare_dead(cluster.hosts("lost")[0])
    other.atmost("run", job)
    assert cluster.lines("tries") == ["1 1", "1 2"]
