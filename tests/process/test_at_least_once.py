"""`guarantee = "at-least-once"`: every job completes, and only a fault repeats one."""

import signal
import time

import pytest
from harness import EFFECT, PATIENCE, process_state, until
from programs import (
    CALL_WORKER,
    ECHO_HANDLER,
    TALLY_COMMAND,
    attempts,
    new_tally,
    offer_without_coordinator,
    scripted_job,
    verdicts,
)

AGAIN = {"guarantee": "at-least-once"}


def repeated(site):
    return {key: times for key, times in site.effects().items() if times > 1}


def outcomes(site, key):
    return [(attempt, outcome) for _, attempt, _, outcome in attempts(site, key)]


@pytest.mark.parametrize(
    "settings, words",
    [
        ({"count": 300, "command": [TALLY_COMMAND, "tally", "{n}"]}, []),
        ({"count": 10_000, "handler": [ECHO_HANDLER, "tally"]}, []),
        ({"count": 3_000_000, "call": "tally"}, ["--worker", CALL_WORKER]),
    ],
    ids=["command", "handler", "call"],
)
def test_with_no_fault_nothing_is_repeated(site, settings, words):
    tally = new_tally(site, settings["count"])
    site.atmost("run", site.job(**settings, **AGAIN), "-j", 6, *words)
    assert tally.read_bytes().count(1) == settings["count"]


def test_a_failure_is_a_verdict_and_is_not_repeated(site):
    site.atmost("run", site.job(count=3, shell=f"{EFFECT}; false", **AGAIN), code=1)
    assert site.effects() == {"1": 1, "2": 1, "3": 1}


@pytest.mark.parametrize("parallel", [1, 3])
def test_a_dead_workers_job_runs_again_and_history_shows_it(site, parallel):
    script = '[ "$ATMOST_KEY.$ATMOST_ATTEMPT" != 7.1 ] || { kill -9 $PPID; sleep 600; }'
    site.write("job.sh", f"{EFFECT}; {script}")
    site.atmost("run", site.job(count=20, command=["sh", "job.sh"], max_parallel=parallel, **AGAIN))
    assert len(site.effects()) == 20 and repeated(site) == {"7": 2}
    assert site.jobs()["7"]["attempt"] == 2
    assert outcomes(site, 7) == [(1, "in-doubt (worker-died)"), (2, "succeeded")]
    assert outcomes(site, 8) == [(1, "succeeded")]
    if parallel == 1:
        assert site.lines() == sorted(site.lines(), key=int)


def test_a_timeout_and_a_dead_handler_are_repeated_too(site):
    site.write(
        "handler.sh",
        """while read -r job; do case $job in
             *'"key":"1","attempt":1'*) exit ;;
             *'"key":"2","attempt":1'*) sleep 600 ;;
           esac; echo '{"ok":true}'; done""",
    )
    job = site.job(count=3, handler=["sh", "handler.sh"], timeout="2s", **AGAIN)
    site.atmost("run", job, "-j1")
    assert outcomes(site, 1) == [(1, "in-doubt (handler-died)"), (2, "succeeded")]
    assert outcomes(site, 2) == [(1, "in-doubt (timeout)"), (2, "succeeded")]


def test_one_live_worker_finishes_everything_with_no_coordinator(site):
    actions = ["die-once" if n % 100 == 50 else "ok" for n in range(1, 301)]
    offer_without_coordinator(site, scripted_job(site, actions, call="act", **AGAIN))
    # Each of the three jobs takes one worker, which leaves one.
    workers = [site.start("--until-idle", program=CALL_WORKER) for _ in range(4)]
    assert sorted(worker.wait(PATIENCE) for worker in workers) == [-signal.SIGKILL] * 3 + [0]
    assert site.counts() == {"succeeded": 300}
    assert len(site.effects()) == 300 and repeated(site) == {"50": 2, "150": 2, "250": 2}


def test_a_waiting_worker_leaves_a_stopped_ones_job_alone_until_it_dies(site):
    job = scripted_job(site, ["stop-once"] + ["ok"] * 50, call="act", **AGAIN)
    offer_without_coordinator(site, job)
    first = site.start("--until-idle", program=CALL_WORKER)
    until(lambda: process_state(first.pid) == "T", "the worker to stop")
    second = site.start("--until-idle", program=CALL_WORKER)
    until(lambda: site.counts() == {"succeeded": 50, "running": 1}, "all other jobs")
    time.sleep(0.5)  # time for the repeat that must not come
    assert repeated(site) == {} and second.poll() is None
    site.signal(first.pid)
    site.finish(second)
    assert repeated(site) == {"1": 2} and site.counts() == {"succeeded": 51}


def test_a_stopped_workers_job_runs_again_only_after_its_timeout(site):
    job = scripted_job(site, ["stop-once"] + ["ok"] * 20, call="act", timeout="1500ms", **AGAIN)
    running = site.start("run", job)
    first = site.start(program=CALL_WORKER)
    until(lambda: process_state(first.pid) == "T", "the worker to stop")
    stopped_by = time.monotonic()
    site.start(program=CALL_WORKER)
    until(lambda: repeated(site), "the repeat")
    assert time.monotonic() - stopped_by >= 1.5
    site.finish(running)
    site.signal(first.pid, signal.SIGTERM)
    site.signal(first.pid, signal.SIGCONT)
    site.finish(first)
    assert repeated(site) == {"1": 2} and site.counts() == {"succeeded": 21}
    assert outcomes(site, 1) == [(1, "succeeded"), (2, "succeeded")]


@pytest.mark.parametrize("limit, workers", [(None, 1), (1, 2), (5, 3)])
def test_max_attempts_stops_a_job_that_kills_its_workers(site, limit, workers):
    settings = {"max_attempts": limit} if limit else {}
    job = scripted_job(site, ["ok", "die", "ok"], call="act", **settings, **AGAIN)
    for _ in range(2):
        site.atmost("run", job, "--worker", CALL_WORKER, "-j", workers, code=3)
    assert site.effects() == {"1": 1, "2": limit or 3, "3": 1}
    assert verdicts(site) == ["succeeded", "worker-died", "succeeded"]
    assert outcomes(site, 2) == [(n + 1, "in-doubt (worker-died)") for n in range(limit or 3)]
