"""The other side says "later", or refuses everything: that costs time, and not the batch."""

import os
import signal
from datetime import datetime

import pytest
from harness import EFFECT, until
from outages import BANK, go_down, once_each, tried_keys
from programs import CALL_WORKER, attempts, logs, scripted_job, verdicts
from service import start_daemon, start_workers

# `./dev sweep` makes it the full minute, on 10,000 jobs.
OUTAGE = float(os.environ.get("ATMOST_OUTAGE_SECONDS", 0))


def test_an_outage_in_mid_run_costs_a_few_tries(site):
    jobs = 10_000 if OUTAGE else 300
    site.write("slow", "")
    run = site.start("run", site.job(count=jobs, handler=BANK, max_parallel=8))
    until(lambda: len(site.lines()) > jobs / 4)
    go_down(site)
    status = until(lambda: (now := site.status())["waiting_until"] and now)
    assert (status["phase"], status["waiting_because"], status["halted_because"]) == ("waiting", "later", None)
    assert "later" in site.atmost("status", "batch").stdout
    began = datetime.fromisoformat(status["waiting_until"]).timestamp() - 1
    until(lambda: len(site.lines("refused")) > 8 or len(site.lines("refused")) > 1 and not OUTAGE)
    until(lambda: datetime.now().timestamp() > began + OUTAGE)
    (site.path / "down").unlink()
    site.finish(run)
    assert site.effects() == once_each(jobs)
    print(len(site.lines("refused")), "tries during the outage")
    assert len(site.lines("refused")) < 30
    assert site.status()["waiting_until"] is None


@pytest.mark.parametrize("kind", ["command", "handler", "call"])
@pytest.mark.parametrize("served", [False, True])
def test_each_kind_of_job_can_say_later_and_cannot_tell(site, kind, served):
    script = f'case $DO$ATMOST_ATTEMPT in later*1) exit 75;; unknown*) {EFFECT}; exit 76;; esac; {EFFECT}'
    settings = {
        "command": {"shell": script, "env": {"DO": "{do}"}, "retry_on": [75], "doubt_on": [76]},
        "handler": {"handler": BANK},
        "call": {"call": "answer"},
    }[kind]
    job = scripted_job(site, ["pay", "later pay", "unknown", "pay"], **settings)
    if served:
        start_daemon(site)
        site.start(program=CALL_WORKER) if kind == "call" else start_workers(site, 2)
        site.atmost("submit", job, "--wait", code=3)
    else:
        site.atmost("run", job, *(["--worker", CALL_WORKER] if kind == "call" else []), code=3)
    assert site.effects() == once_each(4)
    assert verdicts(site) == ["succeeded", "succeeded", "no-verdict", "succeeded"]
    assert site.jobs()["3"]["exit_code"] == (76 if kind == "command" else None)
    assert [(n, outcome) for _, n, _, outcome in attempts(site, "2")] == [(1, "deferred (later)"), (2, "succeeded")]


def test_a_row_that_always_says_later_goes_behind_the_others(site):
    job = scripted_job(site, ["later"] + ["pay"] * 200, handler=BANK, retry_for="1s")
    summary = site.atmost("run", job, "-j", 1, code=4).stdout
    tries = tried_keys(site)
    assert tries[:201].count("1") == 1 and set(tries[201:]) == {"1"}
    assert site.counts() == {"succeeded": 200, "pending": 1}
    assert (site.status()["phase"], site.status()["halted_because"]) == ("halted", "retry_for")
    assert "retry_for" in summary and "halt" in site.atmost("history", "batch").stdout


def test_with_one_at_a_time_a_deferred_job_keeps_its_place(site):
    site.atmost("run", scripted_job(site, ["pay", "later later pay", "pay"], handler=BANK, max_parallel=1))
    assert tried_keys(site) == list("12223")


def test_nothing_starts_before_the_time_given_unless_resumed(site):
    go_down(site, "3000")
    job = site.job(count=20, handler=BANK)
    run = site.start("run", job, "-j", 1)
    until(lambda: site.counts() and site.status()["waiting_until"])
    (site.path / "down").unlink()
    site.signal(run.pid, signal.SIGINT)
    site.finish(run, code=4)
    run = site.start("run", job)
    until(lambda: site.status()["phase"] == "waiting")
    assert datetime.fromisoformat(site.status()["waiting_until"]).timestamp() > datetime.now().timestamp() + 2000
    assert len(site.lines("tries")) == 1
    site.atmost("resume", "batch")
    site.finish(run)
    assert site.effects() == once_each(20)


def test_a_probe_whose_worker_is_killed_is_replaced(site):
    job = scripted_job(site, ["later hold", "later hold"], handler=BANK, max_parallel=2)
    run = site.start("run", job)
    until(site.lines)
    for worker in site.status()["workers"]:
        site.signal(worker["pid"])
    site.write("go", "")
    site.finish(run, code=3)
    assert site.counts().get("pending") is None and max(site.effects().values()) == 1


@pytest.mark.parametrize("lift", ["run", "submit", "resume"])
def test_an_expired_token_costs_a_streak_and_not_the_batch(site, lift):
    expired = site.write("expired", "")
    job = site.job(count=100, handler=BANK, halt_streak=5, max_parallel=4)
    if lift != "run":
        start_daemon(site)
        start_workers(site, 4)
    go = ["run", job] if lift == "run" else ["submit", job, "--wait"]
    summary = site.atmost(*go, code=4).stdout
    failed = len(site.lines("tries"))
    assert 5 <= failed <= 5 + 3 and site.counts() == {"failed": failed, "pending": 100 - failed}
    assert "the token has expired" in summary and site.status()["halted_because"] == "halt_streak"
    expired.unlink()
    if lift == "resume":
        site.atmost("resume", "batch")
        go = ["wait", "batch"]
    site.atmost(*go, code=1)
    assert len(site.effects()) == 100 - failed and site.status()["halted_because"] is None


def test_a_success_ends_a_streak_and_so_does_the_end_of_the_batch(site):
    job = scripted_job(site, ["no", "no", "pay"] * 3 + ["no pay"] * 3, handler=BANK, halt_streak=3, max_parallel=1)
    site.atmost("run", job, code=1)
    assert (site.status()["phase"], site.status()["halted_because"]) == ("finished", None)


def test_without_the_setting_failures_halt_nothing(site):
    site.atmost("run", site.job(count=40, shell=f'{EFFECT}; [ "$ATMOST_KEY" -gt 20 ]', max_parallel=1), code=1)
    assert site.effects() == once_each(40)


@pytest.mark.parametrize("settings, tries, code", [({}, 5, 4), ({"halt_streak": 0}, 8, 3)])
def test_handlers_that_die_in_a_row_halt_the_batch(site, settings, tries, code):
    site.atmost("run", scripted_job(site, ["die"] * 8, handler=BANK, max_parallel=1, **settings), code=code)
    assert site.effects() == once_each(tries)


def test_a_killed_workers_job_is_no_part_of_a_streak(site):
    site.atmost("run", site.job(count=6, call="die", halt_streak=2, max_parallel=1), "--worker", CALL_WORKER, code=3)
    assert site.effects() == once_each(6)


def test_a_deferred_job_can_be_cancelled_and_shows_what_it_said(site):
    go_down(site, "3000")
    run = site.start("run", site.job(count=1, handler=BANK))
    until(lambda: site.counts() and site.jobs()["1"]["reason"] == "later")
    assert logs(site, "1") == "the bank is down\n"
    site.atmost("cancel", "batch")
    site.finish(run, code=4)
    assert site.counts() == {"cancelled": 1}
