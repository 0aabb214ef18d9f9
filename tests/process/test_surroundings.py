"""Terminals, `timeout`, containers and deployments must not harm a job."""

import fcntl
import os
import pty
import signal
import subprocess
import termios
from pathlib import Path

import pytest
from harness import BIN, EFFECT, PATIENCE, alive, children_of, process_state, until
from service import await_counts, await_log

TERMINALS = int(os.environ.get("ATMOST_TERMINALS", 4))
GATED = EFFECT + "; until [ -e go ]; do sleep 0.01; done"


class Terminal:
    """A program that leads a session on a terminal of its own."""

    def __init__(self, site, *words):
        self.master, slave = pty.openpty()
        self.process = subprocess.Popen(
            words,
            cwd=site.path,
            env={**site.env, "TERM": "xterm", "HISTFILE": "/dev/null"},
            stdin=slave,
            stdout=slave,
            stderr=slave,
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )
        os.close(slave)
        site.started.append(self.process)

    def type(self, text):
        os.write(self.master, text.encode())

    def close(self):
        os.close(self.master)


def has_signals_pending(pid):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return any(int(line.split()[1], 16) for line in lines if line.startswith(("SigPnd", "ShdPnd")))


def check_jobs_finish(site):
    site.write("go", "")
    until(lambda: site.processes() == [])
    assert site.counts() == {"succeeded": 2, "pending": 8}


@pytest.mark.parametrize("turn", range(TERMINALS))
def test_closing_the_terminal_lets_running_jobs_finish(site, turn):
    site.job(count=10, shell=GATED)
    terminal = Terminal(site, "bash", "--norc", "-i")
    terminal.type("atmost run batch.toml -j 2 2> log\n" if turn % 2 else "atmost run batch.toml -j 2\n")
    until(lambda: len(site.lines()) == 2)
    terminal.close()
    terminal.process.wait(PATIENCE)
    if turn % 2:
        until(lambda: "starting nothing" in (site.path / "log").read_text() or not site.processes())
    until(lambda: site.segments() == [], "the run to close its round")
    check_jobs_finish(site)


@pytest.mark.parametrize("turn", range(3))
def test_timeout_lets_running_jobs_finish(site, turn):
    job = site.job(count=10, shell=GATED)
    timeout = site.start("600", "atmost", "run", job, "-j", 2, program="/usr/bin/timeout")
    until(lambda: len(site.lines()) == 2)
    timeout.send_signal(signal.SIGALRM)  # its time is up
    await_log(timeout, "starting nothing more")
    check_jobs_finish(site)


def test_sighup_stops_a_run_and_never_ends_a_job(site):
    run = site.start("run", site.job(count=10, shell=GATED), "-j", 2)
    until(lambda: len(site.lines()) == 2)
    run.send_signal(signal.SIGHUP)
    await_log(run, "starting nothing more")
    for _ in range(3):
        run.send_signal(signal.SIGHUP)
        until(lambda: not has_signals_pending(run.pid))
    assert site.counts() == {"running": 2, "pending": 8}
    check_jobs_finish(site)
    site.finish(run, code=4)


def test_signals_that_come_together_count_once(site):
    run = site.start("run", site.job(count=10, shell=GATED), "-j", 2)
    until(lambda: len(site.lines()) == 2)
    run.send_signal(signal.SIGSTOP)
    until(lambda: process_state(run.pid) == "T")
    for number in signal.SIGHUP, signal.SIGINT, signal.SIGTERM, signal.SIGCONT:
        run.send_signal(number)
    await_log(run, "starting nothing more")
    check_jobs_finish(site)


def test_ctrl_c_still_reaches_a_run_on_a_terminal(site):
    terminal = Terminal(site, BIN / "atmost", "run", site.job(count=10, shell=GATED), "-j", "2")
    until(lambda: len(site.lines()) == 2)
    terminal.type("\x03")
    until(lambda: site.segments() == [])
    check_jobs_finish(site)
    terminal.close()


ASK = "read password < /dev/tty || exit 7"


def test_a_job_that_asks_for_a_password_fails_at_once(site):
    terminal = Terminal(site, BIN / "atmost", "run", site.job(count=1, shell=ASK))
    assert terminal.process.wait(30) == 1
    assert site.jobs()["1"]["exit_code"] == 7
    assert "/dev/tty" in site.atmost("logs", "batch", "1").stdout
    terminal.close()


def test_so_does_a_reconcile_command(site):
    site.atmost("run", site.job(count=1, shell="kill -9 $$", reconcile=["sh", "-c", ASK]), code=3)
    terminal = Terminal(site, BIN / "atmost", "reconcile", "batch")
    assert terminal.process.wait(30) == 3
    terminal.close()


@pytest.mark.parametrize("text", ["touch ran\n", "", "\n#!/bin/sh\n", "#!\n", "\ufeff#!/bin/sh\n"])
@pytest.mark.parametrize("setting", ["command", "handler", "reconcile", "on_finish"])
def test_a_script_that_the_kernel_cannot_run_is_refused(site, setting, text):
    site.write("script", text).chmod(0o755)
    message = site.atmost("run", site.job(count=1, **{setting: ["./script"]}), code=2).stderr
    assert "batch.toml:3" in message and "#!" in message and not site.state.exists()


def point(link, target):
    link.with_name("next").symlink_to(target)
    link.with_name("next").rename(link)


WORK = """#!/bin/sh
echo "$ATMOST_KEY $(cat version)" >> "$ATMOST_TEST_SITE/effects"
until [ -e "$ATMOST_TEST_SITE/go" ]; do sleep 0.01; done
"""
SERVE = ["sh", "-c", """while read job; do ATMOST_KEY=job ./work && echo '{"ok":true}'; done"""]


@pytest.mark.parametrize("action", [{"command": ["./work"]}, {"handler": SERVE}], ids=str)
@pytest.mark.parametrize("where", [{"workdir": "current"}, {"file": "current/batch.toml"}], ids=str)
def test_a_current_link_is_followed_when_it_moves(site, where, action):
    for version in "old", "new":
        site.write(f"{version}/work", WORK).chmod(0o755)
        site.write(f"{version}/version", version)
    point(site.path / "current", "old")
    run = site.start("run", site.job(count=3, **where, **action), "-j", 1)
    until(site.lines)
    point(site.path / "current", "new")
    subprocess.run(["rm", "-r", site.path / "old"], check=True)
    site.write("go", "")
    site.finish(run)
    assert [line.split()[1] for line in site.lines()] == ["old", "new", "new"]


CONTAINER = ("--pid", "--fork", "--mount-proc", "--kill-child")
ORPHANS = "for n in 1 2 3; do (true &); done; echo left >> left; until [ -e go ]; do sleep 0.01; done"


def start_as_pid_1(site, *words):
    if subprocess.run(["unshare", *CONTAINER, "true"], capture_output=True).returncode != 0:
        pytest.skip("needs a pid namespace of our own")
    container = site.start(*CONTAINER, *words, program="/usr/bin/unshare")
    return container, until(lambda: children_of(container.pid))[0]


@pytest.mark.parametrize("program", ["atmost-worker", "atmostd", "atmost"])
def test_as_pid_1_orphans_are_reaped_and_sigterm_is_heard(site, program):
    daemon = ("atmostd", "--spool-dir", site.path / "jobs.d")
    if program == "atmostd":
        job = site.job(count=1, on_finish=["sh", "-c", ORPHANS])
        container, init = start_as_pid_1(site, *daemon)
        await_log(container, "ready")
        site.start(program="atmost-worker")
    elif program == "atmost-worker":
        job = site.job(count=1, shell=ORPHANS)
        await_log(site.start(*daemon[1:], program="atmostd"), "ready")
        container, init = start_as_pid_1(site, program)
    else:
        site.atmost("run", site.job(count=1, shell="kill -9 $$", reconcile=["sh", "-c", ORPHANS]), code=3)
        container, init = start_as_pid_1(site, program, "reconcile", "batch")
    if program != "atmost":
        site.atmost("submit", job)
    until(lambda: site.lines("left"))
    until(lambda: all(map(alive, children_of(init))), "the orphans to be reaped", patience=30)
    site.signal(init, signal.SIGTERM)
    site.write("go", "")
    site.finish(container, code=3 if program == "atmost" else 0)


def test_a_run_as_pid_1_stops_gently_and_keeps_its_exit_code(site):
    container, init = start_as_pid_1(site, "atmost", "run", site.job(count=10, shell=GATED), "-j", 2)
    until(lambda: len(site.lines()) == 2)
    site.signal(init, signal.SIGTERM)
    await_log(container, "starting nothing more")
    check_jobs_finish(site)
    site.finish(container, code=4)


def test_a_wait_as_pid_1_can_be_ended(site):
    run = site.start("run", site.job(count=1, shell=GATED))
    await_counts(site, {"running": 1})
    container, init = start_as_pid_1(site, "atmost", "wait", "batch")
    # Until it has started, the kernel drops the signal.
    until(lambda: not site.signal(init, signal.SIGTERM) and container.poll(), patience=30)
    site.write("go", "")
    site.finish(run)
