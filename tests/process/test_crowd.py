"""Many workers at once: they are copies of one process, and share a sentinel."""

import fcntl
import os
import signal
import threading

from harness import BIN, EFFECT, PATIENCE, alive, children_of, process_state, until
from http_servers import api, http_job, response  # noqa: F401
from test_descendants import await_death, named, payers, write_pay

CROWD = int(os.environ.get("ATMOST_CROWD", 40))


def test_every_worker_of_a_crowd_has_a_job_and_each_runs_once(site):
    os.mkfifo(site.path / "gate")
    gate = os.open(site.path / "gate", os.O_RDWR)
    held = f"exec 3< gate; echo $PPID >> workers; read x <&3; {EFFECT}"
    run = site.start("run", site.job(count=CROWD, shell=held), "-j", CROWD)
    until(lambda: len(site.lines("workers")) == CROWD, "every job to start")
    assert set(map(int, site.lines("workers"))) == set(children_of(run.pid))
    assert len(named(site, "job-sentinel")) == 1
    os.close(gate)
    site.finish(run)
    assert site.check_promise() == [] and len(site.lines()) == CROWD
    until(lambda: not site.processes(), "the sentinel to leave")


def hiding_crowd(site, jobs, workers):
    write_pay(site)
    hide = 'setsid ./pay "$ATMOST_KEY" & echo $PPID $! $ATMOST_KEY >> owners; wait'
    run = site.start("run", site.job(count=jobs, shell=hide), "-j", workers)
    payers(site, workers)
    until(lambda: len(site.lines("owners")) == workers)
    return run


def kill_owners(site, lines):
    """Returns the keys of their jobs, once the processes that would pay have been ended."""
    owners = [line.split() for line in lines]
    for worker, _, _ in owners:
        site.signal(int(worker))
    await_death([int(payer) for _, payer, _ in owners])
    return {key for _, _, key in owners}


def test_the_shared_sentinel_ends_what_dead_workers_leave_and_nothing_else(site):
    run = hiding_crowd(site, 12, 12)
    [sentinel] = named(site, "job-sentinel")
    # The worker that made the sentinel is among the dead.
    first = next(line for line in site.lines("owners") if sentinel in children_of(line.split()[0]))
    lost = kill_owners(site, {first, *site.lines("owners")[:3]})
    site.write("go", "")
    site.finish(run, code=3)
    assert set(site.check_promise()) == lost
    assert site.effects().keys() == {str(n) for n in range(1, 13)} - lost


def test_workers_start_their_own_sentinels_once_the_shared_one_is_dead(site):
    run = hiding_crowd(site, 13, 12)
    [sentinel] = named(site, "job-sentinel")
    site.signal(sentinel)
    site.signal(int(site.lines("owners")[0].split()[1]))  # so that its worker takes the last job
    until(lambda: len(site.lines("owners")) == 13 and len(site.lines("pids")) == 13)
    lost = kill_owners(site, site.lines("owners")[12:])
    site.write("go", "")
    site.finish(run, code=3)
    assert not lost & site.effects().keys()


def suspend_between_ticks(site, run):
    folder = os.open(next(site.state.glob("batches/*")), os.O_RDONLY)
    fcntl.flock(folder, fcntl.LOCK_EX)
    site.signal(run.pid, signal.SIGSTOP)
    until(lambda: process_state(run.pid) == "T")
    os.close(folder)


def test_workers_that_leave_after_each_round_of_an_outage_are_not_taken_for_crashes(site, api):
    size, rounds = 9, 7
    answers = threading.Semaphore(0)

    def answer(request):
        if len(api.requests) > size * rounds:
            return response(200)
        answers.acquire(timeout=PATIENCE)
        return response(429, Retry_After="0.001")

    api.answer = answer
    run = site.start("run", http_job(site, api.url, count=size), "-j", size)
    for done in range(rounds):
        until(lambda: len(api.requests) == size * (done + 1) or run.poll() is not None, "every job to start")
        assert run.poll() is None, run.log.read_text()
        # The run sleeps through their exits, so that it replaces them all with one crowd.
        suspend_between_ticks(site, run)
        answers.release(size)
        until(lambda: not any(map(alive, children_of(run.pid))), "the workers to leave", patience=20)
        site.atmost("resume", "batch")  # back to full pace, so that every worker gets a job
        site.signal(run.pid, signal.SIGCONT)
    site.finish(run)
    assert site.counts() == {"succeeded": size}


def test_copies_that_are_a_wrappers_children_are_not_waited_for(site):
    wrapper = site.write("atmost-worker", f'#!/bin/sh\n"{BIN}/atmost-worker" "$@"\nexit\n')
    wrapper.chmod(0o755)
    job = site.job(count=10, call="pay")
    result = site.atmost("run", job, "--worker", wrapper, "-j", 10, code=5, timeout=30)
    assert "keep exiting" in result.stderr
