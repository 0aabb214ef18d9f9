"""Outages, halts, repeats and advice under the service, where no `run` looks after the batch."""

import random
import re
import subprocess

from harness import EFFECT, until
from outages import BANK, WAS_PAID, go_down, honour_keys, honoured, once_each, program, tried_keys
from programs import scripted_job
from service import await_log, kill, start_daemon, start_workers


def test_an_outage_outlasts_the_daemon_and_the_workers(site):
    daemon, workers = start_daemon(site), start_workers(site, 4)
    site.write("slow", "")
    site.atmost("submit", site.job(count=300, handler=BANK))
    until(site.lines)
    go_down(site)
    until(lambda: site.status()["waiting_because"] == "later")
    kill(daemon)
    for worker in workers:
        worker.terminate()
        site.finish(worker)
    start_daemon(site)
    start_workers(site, 4)
    refused = len(site.lines("refused"))
    until(lambda: len(site.lines("refused")) > refused, "a probe")
    (site.path / "slow").unlink()
    (site.path / "down").unlink()
    site.atmost("wait", "batch")
    assert site.effects() == once_each(300) and len(site.lines("refused")) < 12


def test_a_row_that_always_says_later_halts_last_and_a_restart_lifts_nothing(site):
    daemon = start_daemon(site)
    start_workers(site, 1)
    job = scripted_job(site, ["later"] + ["pay"] * 50, handler=BANK, retry_for="1s")
    assert "atmost resume batch" in site.atmost("submit", job, "--wait", code=4).stdout
    assert tried_keys(site)[:51].count("1") == 1 and site.counts() == {"succeeded": 50, "pending": 1}
    await_log(daemon, "batch has halted")
    tries = site.lines("tries")
    kill(daemon)
    await_log(start_daemon(site), "batch has halted")
    assert site.status()["halted_because"] == "retry_for" and site.lines("tries") == tries


def test_jobs_that_cannot_begin_wait_for_resume(site):
    start_daemon(site)
    start_workers(site, 2)
    program(site, "handler", "echo 'no such module' >&2; exit 1")
    job = site.job(count=30, handler=["./handler"], retry_for="1s")
    assert "no such module" in site.atmost("submit", job, "--wait", code=4).stdout
    assert (site.counts(), site.status()["halted_because"]) == ({"pending": 30}, "cannot-start")
    program(site, "handler", "exec " + " ".join(map(str, BANK)))
    site.atmost("resume", "batch")
    site.atmost("wait", "batch")
    assert site.effects() == once_each(30)


def test_kills_of_workers_and_daemon_leave_no_doubt(site):
    honour_keys(site)
    slow = site.write("slow", "")
    daemon, workers = start_daemon(site), start_workers(site, 3)
    site.atmost("submit", site.job(count=1000, handler=BANK, idempotent_for="1h", max_attempts=20))
    chance = random.Random(1)
    for kills in range(12):
        tries = len(site.lines("tries"))
        until(lambda: len(site.lines("tries")) > tries + 2)
        kill(workers.pop(chance.randrange(3)))
        workers += start_workers(site, 1)
        if kills % 4 == 3:
            kill(daemon)
            daemon = start_daemon(site)
    slow.unlink()
    site.atmost("wait", "batch")
    assert honoured(site) == once_each(1000) and len(site.lines("tries")) > 1000


def test_the_advice_pays_nobody_twice(site):
    start_daemon(site)
    start_workers(site, 2)
    site.write("effects", "")
    script = f"""case $ATMOST_KEY.$ATMOST_ATTEMPT in
1.1) {EFFECT}; exit 1;; 2.1) exit 1;; 3.1) {EFFECT}; exit 137;; 4.1) exit 137;; esac; {EFFECT}"""
    summary = site.atmost("submit", site.job(count=5, shell=script, reconcile=WAS_PAID), "--wait", code=3).stdout
    for command in re.findall(r"\batmost \w+ .*", summary):
        subprocess.run(command, shell=True, cwd=site.path, env=site.env, capture_output=True)
    site.atmost("wait", "batch")
    assert site.effects() == once_each(5)


def test_a_new_idempotency_key_reaches_the_workers(site):
    start_daemon(site)
    start_workers(site, 1)
    site.atmost("submit", scripted_job(site, ["no no pay"], handler=BANK), "--wait", code=1)
    for flag, code in (([], 1), (["--new-idempotency-key"], 0)):
        site.atmost("retry", "batch", "1", "--reason", "x", *flag)
        site.atmost("wait", "batch", code=code)
    first, second, third = (line.split()[2] for line in site.lines("tries"))
    assert first == second != third
