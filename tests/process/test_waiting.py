"""No reader holds up a writer, no wait is silent, and a command that waits has changed nothing."""

import contextlib
import os
import random
import signal
import sqlite3
import subprocess
import time
from pathlib import Path

import pytest
from harness import BIN, EFFECT, process_state, until
from service import HELD_JOB, start_daemon
from wreckage import batch_file

SOON = 20  # seconds; a blocked writer would wait for a minute, or for ever


def suspend(site, pid):
    site.signal(pid, signal.SIGSTOP)
    until(lambda: process_state(pid) in ("T", "Z", None), "it to stop")


def says(process, text):
    until(lambda: text in process.log.read_text(), f"{text!r} in {process.log}", SOON)


def locks_of(pid):
    return [line for line in Path("/proc/locks").read_text().splitlines() if f" {pid} " in line]


def fill_history(site, jobs):
    """Gives each job of a batch that has been cancelled an attempt of its own to be read."""
    with contextlib.closing(sqlite3.connect(site.state / "catalog.db")) as catalog, catalog:
        catalog.executemany("INSERT INTO events VALUES (NULL, 1, 0, 0, 'pause', '', '', x'00')",
                            [()] * jobs)
        catalog.executemany("INSERT INTO attempts VALUES (1, 1, ?, 4, 1, 1, -1, 0, 0, 0, 0, 0, 0, 0)",
                            [(n,) for n in range(jobs)])


READERS = [["jobs", "batch"], ["history", "batch"], ["verify"], ["backup"], ["prune", "--dry-run"]]


@pytest.mark.parametrize("words", READERS, ids=lambda words: words[0])
def test_a_suspended_reader_holds_up_no_writer(site, words):
    jobs = 20_000
    site.atmost("run", site.job(count=jobs), "--limit", 0, code=4)
    site.atmost("backup", "copy")
    site.state.rename(site.path / "original")
    (site.path / "copy").rename(site.state)
    site.atmost("pause", "batch")
    fill_history(site, jobs)  # a restored backup is the quickest way to many jobs that have ended
    site.atmost("run", site.job("other", count=1), "--limit", 0, code=4)
    stops = 0
    for number in range(200):
        more = [f"copy-{number}"] if words == ["backup"] else []
        reader = site.start(*words, *more, stdout=subprocess.DEVNULL)
        while reader.poll() is None and stops < 150:
            time.sleep(random.uniform(0, 0.003))
            suspend(site, reader.pid)
            stops += 1
            # A backup locks the copy that it is writing, which nobody else wants.
            if stops % 25 == 0 or (locks_of(reader.pid) and not more):
                site.atmost("pause", "other", timeout=SOON)
                site.atmost("pause", "batch", timeout=SOON)
            site.signal(reader.pid, signal.SIGCONT)
        site.finish(reader)
        if stops == 150:
            break
    assert stops == 150


def test_a_long_check_between_frequent_commits_takes_no_lock(site):
    site.atmost("run", site.job(count=1))
    fill_history(site, 60_000)
    script = "while [ ! -e enough ]; do atmost resume batch && echo >> rounds && sleep 0.05; done"
    writer = site.start("-c", script, program="/bin/sh")
    until(lambda: site.lines("rounds"), "a commit")
    site.strace("-y", "-e", "trace=fcntl,pread64", "-o", "calls", BIN / "atmost", "verify")
    site.write("enough", "")
    site.finish(writer)
    assert [call for call in site.lines("calls") if "catalog.db>, F_SETLK, {l_type=F_RDLCK" in call] == []


def test_readers_see_only_whole_commits(site):
    site.atmost("run", site.job(count=300), "--limit", 0, code=4)
    keys = " ".join(str(n) for n in range(1, 301, 2))
    script = f"""while [ ! -e enough ]; do
        atmost cancel batch {keys} --reason {"x" * 20_000} && atmost retry batch {keys} --reason x || exit
        echo >> rounds
    done"""
    writer = site.start("-c", script, program="/bin/sh")
    while len(site.lines("rounds")) < 15:
        assert writer.poll() is None, writer.log.read_text()
        assert site.counts() in ({"pending": 300}, {"pending": 150, "cancelled": 150})
        site.atmost("verify")
    site.write("enough", "")
    site.finish(writer)


def holder(site, *command):
    """Starts a program that takes a lock and says so, and suspends it."""
    process = site.start(*command[1:], program=command[0])
    says(process, "locked")
    suspend(site, process.pid)
    return process


@pytest.mark.parametrize("command", ["pause", "run"])
@pytest.mark.parametrize("lock", ["batch", "catalog"])
def test_a_wait_for_a_lock_names_its_holder(site, lock, command):
    job = site.job(count=2)
    site.atmost("run", job, "--limit", 0, code=4)
    take = {
        "batch": f"fcntl.flock(os.open('{batch_file(site, 'seats').parent}', 0), fcntl.LOCK_EX)",
        "catalog": "held = sqlite3.connect('state/catalog.db'); held.execute('BEGIN IMMEDIATE')",
    }[lock]
    script = f"import fcntl, os, signal, sqlite3; {take}; print('locked', flush=True); signal.pause()"
    stuck = holder(site, "/usr/bin/python3", "-c", script)
    waiting = site.start(command, job if command == "run" else "batch")
    says(waiting, f"process {stuck.pid} (python3), suspended")
    assert site.counts() == {"pending": 2}
    stuck.kill()
    assert site.finish(waiting).count("waiting for") == 1


def test_a_run_that_is_under_way_names_who_has_locked_its_batch(site):
    run = site.start("run", site.job(count=1, shell=HELD_JOB))
    until(site.lines, "the job to start")
    stuck = holder(site, "/usr/bin/flock", "-F", batch_file(site, "seats").parent,
                   "sh", "-c", "echo locked; exec sleep 600")
    site.write("go", "")
    says(run, f"process {stuck.pid}")
    stuck.kill()
    site.finish(run)


@pytest.mark.parametrize("command", ["run", "wait"])
def test_a_wait_for_a_suspended_worker_names_it(site, command):
    job = site.job(count=3, shell=HELD_JOB, max_parallel=1)
    first = site.start("run", job)
    until(site.lines, "the job to start")
    (worker,) = [each["pid"] for each in site.status()["workers"]]
    suspend(site, worker)
    site.write("go", "")
    second = site.start(command, job if command == "run" else "batch")
    says(second, f"kill -CONT {worker}")
    site.signal(worker, signal.SIGCONT)
    site.finish(first)
    site.finish(second)
    assert site.check_promise() == []


def test_a_kill_says_that_it_waits_for_a_suspended_worker(site):
    run = site.start("run", site.job(count=1, shell=HELD_JOB))
    until(site.lines, "the job to start")
    (worker,) = [each["pid"] for each in site.status()["workers"]]
    suspend(site, worker)
    cancel = site.start("cancel", "batch", "--kill")
    says(cancel, "waiting for the killed jobs to end")
    site.signal(worker, signal.SIGCONT)
    site.finish(cancel)
    site.finish(run, code=3)
    assert len(site.lines()) == 1


@pytest.mark.parametrize("held_up_by", ["a lock", "the service"])
def test_a_request_that_is_given_up_while_it_waits_is_never_carried_out(site, held_up_by):
    daemon = start_daemon(site)
    site.atmost("submit", site.job(count=1))
    if held_up_by == "a lock":
        stuck = holder(site, "/usr/bin/flock", "-F", batch_file(site, "seats").parent,
                       "sh", "-c", "echo locked; exec sleep 600")
    else:
        suspend(site, daemon.pid)
    request = site.start("submit", site.job(count=2))
    says(request, "waiting for")
    request.terminate()
    request.wait()
    if held_up_by == "a lock":
        stuck.kill()
    site.signal(daemon.pid, signal.SIGCONT)
    says(daemon, "its sender has stopped waiting")
    assert site.counts() == {"pending": 1}


@pytest.mark.parametrize("words, text", [(["wait", "batch"], "paused"),
                                         (["logs", "batch", "1", "-f"], "waiting for the job to start")])
def test_following_a_paused_batch_is_not_silent(site, words, text):
    site.atmost("run", site.job(count=1), "--limit", 0, code=4)
    site.atmost("pause", "batch")
    says(site.start(*words), text)


def test_a_run_says_that_it_waits_for_on_finish_and_can_be_told_not_to(site):
    run = site.start("run", site.job(count=1, on_finish=["sleep", "600"]))
    says(run, "waiting for on_finish")
    until(lambda: run.terminate() or run.poll() is not None, "the run to end", SOON)
    assert "ended before it had finished" in site.finish(run)


def test_a_wait_for_a_suspended_service_names_it(site):
    daemon = start_daemon(site)
    suspend(site, daemon.pid)
    submit = site.start("submit", site.job(count=1))
    says(submit, f"process {daemon.pid} (atmostd), suspended")
    site.signal(daemon.pid, signal.SIGCONT)
    site.finish(submit)


@pytest.mark.parametrize("limited", ["the newcomer", "the live run"])
@pytest.mark.parametrize("ending", ["waits", "gives up"])
def test_a_run_stores_nothing_until_its_turn(site, limited, ending):
    first, second = [[], ["--limit", 1]] if limited == "the newcomer" else [["--limit", 30], []]
    live = site.start("run", site.job(count=30, shell=HELD_JOB), "-j", 2, *first)
    until(site.lines, "a job to start")
    trial = site.job(file="trial.toml", count=31, shell=f"{EFFECT}; echo >> tried")
    newcomer = site.start("run", trial, *second)
    says(newcomer, "waiting for the other run")
    assert sum(site.counts().values()) == 30
    assert f"process {live.pid} (atmost run)" in newcomer.log.read_text()
    if ending == "gives up":
        os.kill(newcomer.pid, signal.SIGTERM)
        newcomer.wait()
    site.write("go", "")
    site.finish(live)
    if ending == "waits":
        site.finish(newcomer)
    assert len(site.lines("tried")) == (ending == "waits")
    assert site.check_promise() == []
