"""Idempotency keys, and the repeats that `idempotent_for` allows."""

import os
import random
import shutil
import signal
import time
import uuid
from datetime import datetime, timedelta

import pytest
from harness import children_of, until
from outages import BANK, honour_keys, honoured, once_each, tried_keys
from programs import CALL_WORKER, scripted_job, verdicts
from test_clock import faked_clock  # noqa: F401  (every test here can move the wall clock)
from wreckage import batch_file, kill_everything

KILLS = int(os.environ.get("ATMOST_KILLS", 30))


def expected_key(key, name="batch"):
    return str(uuid.uuid5(uuid.uuid5(uuid.UUID("a7305700-1d3e-4b0c-9a55-0ce0a1705700"), name), key))


def sent_keys(site):
    return [line.split()[2] for line in site.lines("tries")]


@pytest.mark.parametrize("settings", [
    {"shell": 'echo "$ATMOST_KEY $ATMOST_ATTEMPT $ATMOST_IDEMPOTENCY_KEY" >> tries'},
    {"handler": BANK},
    {"call": "answer"},
], ids=["command", "handler", "call"])
def test_the_key_follows_from_name_and_key_and_changes_only_on_request(site, settings):
    run = ["run", scripted_job(site, ["pay"], **settings), *(["--worker", CALL_WORKER] if "call" in settings else [])]
    site.atmost(*run)
    shutil.rmtree(site.state)
    site.atmost(*run)
    for flag in ([], ["--new-idempotency-key"], []):
        site.atmost("retry", "batch", "1", "--reason", "x", *flag)
        site.atmost(*run)
    keys = sent_keys(site)
    assert keys[:3] == [expected_key("1")] * 3
    assert keys[3] == keys[4] != keys[0] and uuid.UUID(keys[3]).version == 5


def test_a_cancelled_retry_goes_back_to_its_doubt_and_its_key(site):
    asks = ["sh", "-c", 'echo "$ATMOST_IDEMPOTENCY_KEY" > asked; echo done']
    site.atmost("run", scripted_job(site, ["unknown"], handler=BANK, reconcile=asks), code=3)
    site.atmost("retry", "batch", "1", "--reason", "x", "--new-idempotency-key")
    assert "back to what they were" in site.atmost("cancel", "batch", "1").stdout
    assert verdicts(site) == ["no-verdict"]
    site.atmost("reconcile", "batch")
    assert site.lines("asked") == sent_keys(site) == [expected_key("1")]


def test_a_job_file_that_sets_the_variable_keeps_its_own(site):
    site.atmost("run", site.job(count=1, env={"ATMOST_IDEMPOTENCY_KEY": "mine-{n}"}, command=["printenv", "ATMOST_IDEMPOTENCY_KEY"]))
    assert site.atmost("logs", "batch", "1").stdout == "mine-1\n"


def test_kills_leave_no_doubt_and_every_effect_once(site):
    honour_keys(site)
    slow = site.write("slow", "")
    jobs = KILLS * 100
    job = site.job(count=jobs, handler=BANK, idempotent_for="1h", max_attempts=20, max_parallel=4)
    run = site.start("run", job)
    chance = random.Random(1)
    for kill in range(KILLS):
        tries = len(site.lines("tries"))
        until(lambda: len(site.lines("tries")) > tries + 2)
        until(lambda: (workers := children_of(run.pid)) and site.signal(chance.choice(workers)))
        if kill % 10 == 9:
            site.signal(run.pid)
            run = site.start("run", job)
    slow.unlink()
    site.finish(run)
    assert honoured(site) == once_each(jobs) and site.counts() == {"succeeded": jobs}
    print(len(site.lines("tries")) - jobs, "repeats after", KILLS, "kills")
    assert len(site.lines("tries")) > jobs
    assert "worker-died" in site.atmost("history", "batch").stdout


@pytest.mark.parametrize("steps, tries, verdict", [
    ("unknown pay", 2, "succeeded"),
    ("die later later later pay", 5, "succeeded"),
    ("later later later unknown pay", 5, "succeeded"),
    ("unknown", 3, "no-verdict"),
    ("die no pay", 2, "handler-died"),
    ("no pay", 1, "failed"),
])
def test_only_a_success_settles_a_doubt(site, steps, tries, verdict):
    honour_keys(site)
    job = scripted_job(site, [steps, "pay"], handler=BANK, idempotent_for="1h", max_parallel=1)
    for _ in range(2):
        site.atmost("run", job, code={"succeeded": 0, "failed": 1}.get(verdict, 3))
    assert tried_keys(site) == ["1"] * tries + ["2"]
    assert verdicts(site) == [verdict, "succeeded"]
    assert set(sent_keys(site)[:tries]) == {expected_key("1")}
    assert ("repeat" in site.atmost("history", "batch").stdout) == (tries > 1)


def crash_in_the_job(site, **settings):
    job = scripted_job(site, ["hold pay"], handler=BANK, **settings)
    run = site.start("run", job)
    until(site.lines)
    workers = children_of(run.pid)
    site.signal(run.pid, signal.SIGSTOP)
    for pid in [*workers, run.pid]:
        site.signal(pid)
    until(lambda: site.counts() == {"in-doubt": 1})
    return job


@pytest.mark.parametrize("clock, repeated", [("+0d", True), ("-1d", True), ("+2h", False)])
def test_a_doubt_is_repeated_only_within_its_time(site, clock, repeated):
    job = crash_in_the_job(site, idempotent_for="1h")
    site.write("clock", clock + "\n")
    site.atmost("run", job, code=0 if repeated else 3)
    assert len(site.lines("tries")) == 1 + repeated


@pytest.mark.parametrize("lands_at", [-3600, 1], ids=["before the start", "within the time"])
def test_a_clock_that_jumps_back_stretches_nothing(site, lands_at):
    job = crash_in_the_job(site, idempotent_for="2s")
    passed = time.monotonic() + 2
    started = datetime.fromisoformat(site.jobs()["1"]["started_at"])
    site.env["TZ"] = "UTC"
    site.write("clock", f"{started + timedelta(seconds=lands_at):%F %T}\n")  # and stands still
    until(lambda: time.monotonic() > passed)
    site.atmost("run", job, code=3)
    assert len(site.lines("tries")) == 1


def test_a_repeat_that_waits_past_its_time_does_not_start(site):
    honour_keys(site)
    job = scripted_job(site, ["unknown pay"], handler=BANK, idempotent_for="2s", rate="1/3s")
    site.atmost("run", job, code=3)
    assert len(site.lines("tries")) == 1


def test_a_doubt_from_before_the_setting_is_not_repeated(site):
    crash_in_the_job(site)
    site.atmost("run", scripted_job(site, ["hold pay"], handler=BANK, idempotent_for="1h"), code=3)
    assert len(site.lines("tries")) == 1


def test_cancel_ends_the_repeats(site):
    job = crash_in_the_job(site, idempotent_for="1h")
    assert "1 left in doubt" in site.atmost("cancel", "batch").stdout
    site.atmost("run", job, code=3)
    assert len(site.lines("tries")) == 1


def test_a_backup_repeats_nothing_by_itself(site):
    job = crash_in_the_job(site, idempotent_for="1h")
    site.atmost("backup", "copy")
    site.atmost("run", job, "--state-dir", "copy", code=3)
    assert len(site.lines("tries")) == 1


def leave_a_repeat_due(site, **settings):
    """Job 1 is in doubt and unpaid, that is in the catalog, and nothing runs."""
    job = scripted_job(site, ["stall pay"], handler=BANK, idempotent_for="1h", **settings)
    run = site.start("run", job)
    until(lambda: site.lines("tries"))
    site.signal(run.pid, signal.SIGQUIT)
    site.finish(run, code=(3, 4))
    assert site.status()["due_repeats"] == 1
    return job


def test_a_catalog_that_went_back_repeats_nothing_by_itself(site):
    honour_keys(site)
    leave_a_repeat_due(site)
    old = (site.state / "catalog.db").read_bytes()
    site.atmost("retry", "batch", "1", "--reason", "it has not", "--new-idempotency-key")
    site.atmost("run", "batch.toml")
    (site.state / "catalog.db").write_bytes(old)
    site.atmost("verify", "--repair")
    site.atmost("run", "batch.toml", code=None)
    assert honoured(site) == once_each(1) and site.counts() == {"in-doubt": 1}


@pytest.mark.parametrize("missing, code, repeats", [("refuse", 2, 0), ("cancel", 0, 0), ("keep", 0, 1)])
def test_a_repeat_whose_row_was_taken_out_counts_as_missing(site, missing, code, repeats):
    job = leave_a_repeat_due(site, missing=missing)
    site.write("rows.csv", "id,do\n2,pay\n")
    site.atmost("run", job, code=code)
    assert tried_keys(site).count("1") == 1 + repeats


def test_a_batch_with_a_repeat_due_is_not_finished(site):
    job = leave_a_repeat_due(site)
    assert "not finished" in site.atmost("prune", "--older-than", "0s").stdout
    watch = site.start("status", "batch", "--watch", "--json")
    until(lambda: watch.log.read_text().count("due_repeats") > 1 or watch.poll() is not None)
    assert watch.poll() is None
    site.atmost("run", job)
    site.finish(watch)


@pytest.mark.parametrize("lasts, repeats", [("3s", ()), ("1h", ("2",))])
def test_a_repeat_does_not_start_past_its_time_in_a_fresh_handler(site, lasts, repeats):
    # It leaves after its first success, and its successor is busy for longer than the keys hold.
    site.write("handler.py", f"""import json, os, sys, time
began = time.monotonic()
while os.path.exists("left") and {not repeats} and time.monotonic() < began + 3: pass
for line in sys.stdin:
    job = json.loads(line)
    if job["attempt"] > 1 and os.path.exists("left"): print(job["key"], file=open("late", "a"), flush=True)
    print(json.dumps({{"ok": job["attempt"] > 1 or None}}), flush=True)
    if job["attempt"] > 1: open("left", "w"); break
""")
    job = site.job(count=2, handler=[*BANK[:2], "handler.py"], idempotent_for=lasts)
    site.atmost("run", job, "-j", 1, code=0 if repeats else 3)
    assert tuple(site.lines("late")) == repeats


def test_a_dry_run_shows_a_repeat_that_is_due(site):
    job = leave_a_repeat_due(site)
    assert "stall pay" in site.atmost("run", job, "--dry-run").stdout


def test_a_repeat_whose_journal_is_lost_keeps_its_number(site):
    shell = """echo $ATMOST_ATTEMPT >> tries
    case $ATMOST_ATTEMPT in 1) exit 124 ;; 2) [ -e hold ] || exec sleep 600 ;; esac"""
    job = site.job(count=1, shell=shell, idempotent_for="1h")
    run = site.start("run", job)
    until(lambda: site.lines("tries") == ["1", "2"])
    kill_everything(site, run)
    batch_file(site, "journal-*").unlink()
    site.atmost("verify", "--repair", code=None)
    site.atmost("resolve", "batch", "1", "--as", "failed", "--reason", "not done")
    site.atmost("retry", "batch", "1", "--reason", "not done")
    site.atmost("run", job)
    assert site.lines("tries") == ["1", "2", "3"]
