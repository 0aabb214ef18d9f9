"""The operator's commands."""

import csv
import io
import os
import signal
import subprocess

import pytest
from harness import EFFECT, alive, children_of, until

WAIT_FOR_GO = "until [ -e go ]; do sleep 0.01; done"
# A child and a grandchild, deaf to SIGTERM, that would write once the test lets them.
FAMILY = f"""trap '' TERM; ( ( {WAIT_FOR_GO}; echo late >> late ) & echo $! >> pids; wait ) &
             echo $! >> pids; echo $$ >> pids; wait"""


def family_of(site):
    return list(map(int, until(lambda: len(site.lines("pids")) == 3 and site.lines("pids"))))


def test_reconcile_gives_every_job_its_effect_exactly_once(site):
    # On their first attempt, some jobs kill their worker before their effect, and some after.
    shell = f"""die() {{ [ "$ATMOST_ATTEMPT" != 1 ] || {{ kill -9 $PPID; exec sleep 100; }}; }}
        case "$ATMOST_KEY" in *3) die;; esac; {EFFECT}; case "$ATMOST_KEY" in *7) die;; esac"""
    ask = ["sh", "-c", 'if grep -qx "$1" effects; then echo done; else echo not-done; fi', "-", "{n}"]
    job = site.job(count=50, shell=shell, reconcile=ask)
    site.atmost("run", job, "-j", 4, code=3)
    assert len(site.check_promise()) == 10
    assert "5 settled as succeeded, 5 pending again" in site.atmost("reconcile", "batch").stdout
    site.atmost("run", job)
    assert sorted(map(int, site.lines())) == list(range(1, 51))
    history = site.atmost("history", "batch", "3").stdout.splitlines()[1:]
    for line, words in zip(history, ["submit", "worker-died", "not-done", "attempt 2"], strict=True):
        assert words in line


@pytest.mark.parametrize("answer", ["echo maybe", "echo done; exit 1", "echo not-done; kill -9 $$", "true"])
def test_any_other_answer_leaves_the_job_in_doubt(site, answer):
    site.atmost("run", site.job(count=1, shell="kill -9 $$", reconcile=["sh", "-c", answer]), code=3)
    site.atmost("reconcile", "batch", code=3)
    assert site.counts() == {"in-doubt": 1}


def test_decisions_that_do_not_fit_are_refused_whole(site):
    shell = f'{EFFECT}; [ "$ATMOST_KEY" != 1 ] || exit 1; {WAIT_FOR_GO}'
    run = site.start("run", site.job(count=3, max_parallel=1, shell=shell))
    until(lambda: site.counts() == {"failed": 1, "running": 1, "pending": 1})
    for words, said in [
        (["retry", "batch", "1", "2"], '"2" is running'),
        (["retry", "batch", "3"], '"3" is pending'),
        (["retry", "batch", "1", "9"], 'no job with the key "9"'),
        (["retry", "batch"], "which jobs"),
        (["retry", "bacth", "1"], 'did you mean "batch"'),
        (["resolve", "batch", "1", "--as", "succeeded"], "only a job in doubt"),
    ]:
        assert said in site.atmost(*words, "--reason", "why", code=2).stderr
    site.atmost("retry", "batch", "1", code=2)
    site.write("go", "")
    site.finish(run, code=1)
    assert site.lines() == list("123")


def test_many_retries_of_one_job_at_once_give_one_new_attempt(site):
    job = site.job(count=1, shell='echo "$ATMOST_ATTEMPT" >> effects; echo "try $ATMOST_ATTEMPT"; false')
    site.atmost("run", job, code=1)
    retries = [site.start("retry", "batch", "1", "--reason", "again") for _ in range(6)]
    assert sorted(retry.wait() for retry in retries) == [0, 2, 2, 2, 2, 2]
    site.atmost("run", job, code=1)
    assert site.lines() == ["1", "2"] and site.jobs()["1"]["attempt"] == 2
    assert site.atmost("logs", "batch", "1").stdout == "try 2\n"
    assert site.atmost("logs", "batch", "1", "--attempt", 1).stdout == "try 1\n"
    assert f"uid {os.getuid()}" in site.atmost("history", "batch").stdout


def test_nothing_pending_starts_once_pause_has_returned(site):
    run = site.start("run", site.job(count=1_000_000), "-j", 6)
    for _ in range(10):
        before = len(site.lines())
        until(lambda: len(site.lines()) > before)
        site.atmost("pause", "batch")
        pending = site.counts()["pending"]
        until(lambda: site.status()["workers"] == [])
        assert len(site.lines()) <= 1_000_000 - pending <= len(site.lines()) + 6
        assert site.status()["phase"] == "paused" and site.segments() == []
        site.atmost("resume", "batch")
    site.atmost("cancel", "batch")
    cancelled = site.counts()["cancelled"]
    site.finish(run, code=4)
    assert site.counts()["cancelled"] >= cancelled
    assert site.effects().keys() == site.jobs("batch", "--state", "succeeded").keys()
    assert max(site.effects().values()) == 1


def test_a_cancelled_job_stays_cancelled_until_it_is_retried(site):
    job = site.job(count=4, max_parallel=1, shell=f"{EFFECT}; {WAIT_FOR_GO}")
    run = site.start("run", job)
    until(site.lines)
    site.atmost("cancel", "batch", "1", "2", "4")
    site.write("go", "")
    site.finish(run, code=4)
    site.atmost("run", job, code=4)
    assert site.lines() == ["1", "3"] and site.counts() == {"succeeded": 2, "cancelled": 2}
    site.atmost("retry", "batch", "--state", "cancelled", "--reason", "wanted after all")
    site.atmost("run", job)
    assert site.lines() == list("1324")


@pytest.mark.parametrize("how", ["cancel", "cancel-stopped-worker", "timeout", "worker", "everything"])
def test_no_child_or_grandchild_is_left_to_write_later(site, how):
    settings = {"timeout": "2s"} if how == "timeout" else {}
    run = site.start("run", site.job(count=1, shell=FAMILY, **settings))
    family = family_of(site)
    [worker] = children_of(run.pid)
    if how == "cancel-stopped-worker":
        site.signal(worker, signal.SIGSTOP)
    if how.startswith("cancel"):
        site.atmost("cancel", "batch", "--kill")
        assert not any(map(alive, family))
        site.signal(worker, signal.SIGCONT)
    if how == "everything":
        run.kill()
    if how in ("worker", "everything"):
        site.signal(worker)
    site.finish(run, code=(3, -9))
    until(lambda: not any(map(alive, family)), "the job's processes to die", patience=30)
    reason = {"timeout": "timeout", "worker": "worker-died", "everything": "worker-died"}.get(how, "signal")
    assert site.jobs()["1"]["reason"] == reason


def test_retry_waits_for_a_process_that_survived_its_worker(site):
    # The job holds the worker's parent-death pipe open, so the kernel does not end it.
    shell = f"""for fd in /proc/$PPID/fd/*; do case $(readlink "$fd") in pipe:*) echo "$fd";; esac; done > pipes
                echo $$ >> pids; {WAIT_FOR_GO}"""
    run = site.start("run", site.job(count=1, shell=shell, reconcile=["echo", "not-done"]))
    [pid] = map(int, until(lambda: site.lines("pids")))
    held = [os.open(path, os.O_RDWR) for path in site.lines("pipes")]
    site.signal(children_of(run.pid)[0])
    site.finish(run, code=3)
    assert alive(pid)
    retry = site.start("retry", "batch", "1", "--reason", "again")
    assert "processes left" in site.atmost("reconcile", "batch", code=3).stdout
    assert "still has processes" in site.finish(retry, code=2)
    site.write("go", "")
    site.atmost("retry", "batch", "1", "--reason", "again")
    for descriptor in held:
        os.close(descriptor)


def test_a_stranger_with_a_dead_jobs_pid_is_neither_signalled_nor_waited_for(site):
    site.job(count=1, shell="echo $$ > pid; kill -9 $PPID; exec sleep 100")
    script = """atmost run batch.toml; pid=$(cat pid); born=$(cut -d' ' -f22 /proc/self/stat)
        while [ -e /proc/$pid ] || [ "$(cut -d' ' -f22 /proc/self/stat)" -le "$born" ]; do /bin/true; done
        set -m; echo $((pid - 1)) > /proc/sys/kernel/ns_last_pid; sleep 100 &
        [ $! = "$pid" ] && atmost cancel batch --kill && atmost retry batch 1 --reason x &&
        atmost cancel batch --kill && grep State /proc/$pid/status"""
    isolated = ["unshare", "--pid", "--fork", "--mount-proc", "--kill-child"]
    if subprocess.run([*isolated, "true"], capture_output=True).returncode != 0:
        pytest.skip("choosing a pid needs a pid namespace of our own")
    result = subprocess.run(
        [*isolated, "bash", "-c", script], cwd=site.path, env=site.env, capture_output=True, text=True, timeout=120
    )
    assert "1 made pending" in result.stdout and result.stdout.split()[-2] in "SR", result


def test_rate_holds_over_eight_workers_and_across_a_restart(site):
    job = site.job(count=60, rate="20/s")
    run = site.start("run", job, "-j", 8)
    until(lambda: len(site.lines()) >= 25)
    run.kill()
    begun = len(site.lines())
    site.atmost("run", job, "-j", 8)
    assert begun < 60 and site.check_promise() == []
    # The file system's clock, which the product has no hand in: 60 starts take 59 intervals.
    took = (site.path / "effects").stat().st_mtime - job.stat().st_mtime
    assert took >= 59 / 20 - 0.02


def test_a_slow_rate_is_remembered_by_the_next_run(site):
    job = site.job(count=2, rate="1/h")
    site.atmost("run", job, "--limit", 1, code=4)
    run = site.start("run", job)
    until(lambda: children_of(run.pid))
    until(lambda: "1/2" in run.log.read_text())  # the first progress line, seconds later
    assert len(site.lines()) == 1
    site.atmost("run", site.job(count=2, rate="100/s"))
    site.finish(run)
    assert len(site.lines()) == 2


def test_halt_after_counts_failures_and_doubts_until_they_are_dealt_with(site):
    shell = EFFECT + '; [ -e fixed ] || case "$ATMOST_KEY" in 2) exit 1;; 4) kill -9 $PPID;; esac'
    job = site.job(count=9, max_parallel=1, halt_after=2, shell=shell)
    for _ in range(2):
        assert "halt_after" in site.atmost("run", job, code=4).stdout
        assert site.lines() == list("1234")
    site.atmost("wait", "batch", code=4)
    site.write("fixed", "")
    site.atmost("retry", "batch", "2", "--reason", "fixed")
    site.atmost("run", job, code=3)
    assert site.lines() == list("1234256789")


def test_wait_watch_and_follow_end_with_the_batch(site):
    run = site.start("run", site.job(count=1, key="k{n}", shell=f"echo early; {WAIT_FOR_GO}; echo late; exit 1"))
    until(lambda: site.counts() == {"running": 1})
    wait = site.start("wait", "batch")
    watch = site.start("status", "batch", "--watch")
    follow = site.start("logs", "batch", "k1", "--follow")
    until(lambda: follow.log.read_text() == "early\n" and "running k1" in watch.log.read_text())
    assert wait.poll() is None
    site.write("go", "")
    site.finish(run, code=1)
    site.finish(wait, code=1)
    assert site.finish(follow) == "early\nlate\n"
    assert "[########################] 1/1" in site.finish(watch)


def test_users_text_stays_text_in_csv_tables_and_sql(site):
    name = "x'); DROP TABLE batches; -- ../\u00e9"
    site.write("in.csv", 'id,state,amount\n=1+1,"a,""b""\nc",-12.50\n\x1b[2Jx,@SUM(A1),-1+1\n')
    job = site.job(name, file="job.toml", input="in.csv", key="{id}", shell="kill -9 $$")
    shown = site.atmost("run", job, code=3).stdout
    site.atmost("resolve", name, "=1+1", "--as", "failed", "--reason", "\x1b]0;title\x07")
    shown += site.atmost("jobs", name).stdout + site.atmost("history", name).stdout
    assert "\x1b" not in shown and "\\x1b[2Jx" in shown
    rows = list(csv.DictReader(io.StringIO(site.atmost("jobs", name, "--format", "csv").stdout)))
    assert [(row["key"], row["state"], row["row.state"], row["amount"]) for row in rows] == [
        ("'=1+1", "failed", 'a,"b"\nc', "-12.50"),
        ("\x1b[2Jx", "in-doubt", "'@SUM(A1)", "'-1+1"),
    ]


def test_a_pending_job_has_nulls_and_every_command_has_an_example(site):
    site.atmost("run", site.job(count=1), "--limit", 0, code=4)
    nothing = dict.fromkeys(["reason", "exit_code", "attempt", "started_at", "finished_at"])
    assert site.jobs()["1"] == {"key": "1", "state": "pending", "row": {"n": "1"}, **nothing}
    for command in "run wait status jobs logs history pause resume cancel retry resolve reconcile".split():
        assert f"atmost {command} " in site.atmost(command, "--help").stdout.partition("Example")[2]
    assert "`status`" in site.atmost("stauts", code=2).stderr


def test_halt_after_counts_a_failure_from_before_the_last_decision(site):
    daemon = site.start(program="atmostd")
    until(lambda: "ready" in daemon.log.read_text())
    shell = f"{EFFECT}; {WAIT_FOR_GO}; false"
    site.atmost("submit", site.job(count=5, max_parallel=1, halt_after=1, shell=shell))
    daemon.kill()
    worker = site.start("--until-idle", program="atmost-worker")
    until(site.lines)
    site.atmost("pause", "batch")
    site.atmost("resume", "batch")
    site.write("go", "")
    site.finish(worker)
    assert site.lines() == ["1"]
