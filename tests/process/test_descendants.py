"""A job is all of its descendants, however they hide and however the job ends."""

import os
import re
import shutil
import signal
import tempfile
from pathlib import Path

import pytest
from harness import BIN, EFFECT, Site, alive, children_of, until

needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as other users")

# Its effect comes late: once the test makes the file `go`.
PAY = """#!/bin/sh
echo $$ >> pids
until [ -e go ]; do sleep 0.02; done
echo "$1" >> effects
"""
BARE = "env -i ATMOST_TEST_SITE=$ATMOST_TEST_SITE"  # by which the test tidies up
UNMARKED = "prlimit --locks=unlimited"
DISGUISES = {
    "plain": "./pay plain &",
    "timeout": "timeout 600 ./pay timeout &",
    "session": "setsid ./pay session &",
    "daemon": f"{BARE} setsid -f ./pay daemon <&- >&- 2>&-",
    "unmarked": f"setsid sh -c '{UNMARKED} setsid ./pay unmarked; :' &",
}
HIDE = "\n".join(DISGUISES.values()) + "\nuntil [ -e go ]; do sleep 0.02; done\n"
ACTIONS = {
    "command": {"shell": HIDE},
    "handler": {"handler": ["sh", "-c", f"read job\n{HIDE}echo '{{\"ok\":true}}'"]},
}
NOT_DONE = ["echo", "not-done"]


def write_pay(site):
    site.write("pay", PAY).chmod(0o755)


def payers(site, count):
    until(lambda: len(site.lines("pids")) >= count, "the job's processes")
    return [int(pid) for pid in site.lines("pids")]


def await_death(pids):
    until(lambda: not any(map(alive, pids)), "the job's processes to be ended", patience=30)


def named(site, name):
    def name_of(pid):
        try:
            return Path(f"/proc/{pid}/comm").read_text().strip()
        except OSError:
            return None

    return [pid for pid in site.processes() if name_of(pid) == name]


def kill_together(site, pids):
    for number in signal.SIGSTOP, signal.SIGKILL:
        for pid in pids:
            site.signal(pid, number)


def leader_of(site, worker):
    [leader] = set(children_of(worker)) - set(named(site, "job-sentinel"))
    return leader


ENDINGS = {
    "cancel": lambda site, run, worker: site.atmost("cancel", "batch", "--kill"),
    "abort": lambda site, run, worker: run.send_signal(signal.SIGQUIT),
    "job killed": lambda site, run, worker: site.signal(leader_of(site, worker)),
    "worker killed": lambda site, run, worker: site.signal(worker),
    "both killed": lambda site, run, worker: kill_together(site, [run.pid, worker]),
    "group killed": lambda site, run, worker: os.killpg(run.pid, signal.SIGKILL),
}


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("action", ACTIONS)
def test_the_documented_recovery_pays_once(site, action, ending):
    write_pay(site)
    job = site.job(count=1, reconcile=NOT_DONE, **ACTIONS[action])
    run = site.start("run", job, start_new_session=True)
    pids = payers(site, len(DISGUISES))
    ENDINGS[ending](site, run, children_of(run.pid)[0])
    site.finish(run, code=(3, -signal.SIGKILL))
    await_death(pids)
    until(lambda: site.counts() == {"in-doubt": 1})
    site.atmost("reconcile", "batch")
    site.write("go", "")
    site.atmost("run", site.job(count=1, shell="./pay again"))
    until(lambda: site.processes() == [])
    assert site.effects() == {"again": 1}


@pytest.mark.parametrize("action", ACTIONS)
def test_a_timeout_ends_them_all(site, action):
    write_pay(site)
    site.atmost("run", site.job(count=1, timeout="1s", **ACTIONS[action]), code=3)
    assert site.processes() == []


@pytest.mark.parametrize("action", ["shell", "handler"])
def test_an_exit_with_no_verdict_ends_them_all(site, action):
    write_pay(site)
    script = DISGUISES["daemon"] + "; until [ -s pids ]; do sleep 0.01; done; exit 124"
    actions = {"shell": script, "handler": ["sh", "-c", "read job; " + script]}
    site.atmost("run", site.job(count=1, **{action: actions[action]}), code=3)
    assert not alive(payers(site, 1)[0])


def test_those_that_ignore_sigterm_are_killed(site):
    write_pay(site)
    run = site.start("run", site.job(count=1, shell=f"(trap '' TERM\n{HIDE}) & wait"))
    pids = payers(site, len(DISGUISES))
    run.send_signal(signal.SIGQUIT)
    site.finish(run, code=3)
    assert not any(map(alive, pids))


def test_a_job_that_runs_atmost(site):
    write_pay(site)
    site.job("inner", count=1, shell=DISGUISES["daemon"] + "; sleep 600")
    run = site.start("run", site.job(count=1, command=["atmost", "run", "inner.toml"]))
    pids = payers(site, 1)
    site.atmost("cancel", "batch", "--kill")
    site.finish(run, code=3)
    assert not any(map(alive, pids))


@pytest.mark.parametrize("ending", ["cancel", "abort", "worker killed"])
@pytest.mark.parametrize("code", [0, 1])
def test_what_an_ended_job_left_in_the_background_is_spared(site, code, ending):
    write_pay(site)
    shell = f"""if [ $ATMOST_KEY = 1 ]; then ./pay kept & setsid -f ./pay kept; exit {code}; fi
                until [ "$(cat pids | wc -l)" = 2 ]; do sleep 0.01; done; setsid ./pay ended"""
    run = site.start("run", site.job(count=2, shell=shell), "-j", 1)
    *_, last = payers(site, 3)
    ENDINGS[ending](site, run, children_of(run.pid)[0])
    site.finish(run, code=3)
    await_death([last])
    site.atmost("retry", "batch", "1", "2", "--reason", "neither has anything to wait for")
    site.write("go", "")
    until(lambda: site.processes() == [])
    assert site.effects() == {"kept": 2}


@pytest.mark.parametrize("handler", ["while read job; do {}; done", "read job; {}"])
def test_a_handler_that_has_done_its_work_keeps_its_daemons(site, handler):
    write_pay(site)
    work = """setsid sh -c './pay kept &' >&-; echo '{"ok":true}'"""
    site.atmost("run", site.job(count=2, handler=["sh", "-c", handler.format(work)]), "-j", 1)
    site.write("go", "")
    until(lambda: site.processes() == [])
    assert site.effects() == {"kept": 2}


@pytest.mark.parametrize("number", [signal.SIGQUIT, signal.SIGKILL])
def test_the_reconcile_command_counts_too(site, number):
    write_pay(site)
    site.atmost("run", site.job(count=1, shell="kill -9 $$", reconcile=["sh", "-c", HIDE]), code=3)
    reconcile = site.start("reconcile", "batch")
    pids = payers(site, len(DISGUISES))
    reconcile.send_signal(number)
    await_death(pids)


def test_on_finish_counts_too(site):
    write_pay(site)
    run = site.start("run", site.job(count=1, on_finish=["sh", "-c", HIDE]))
    pids = payers(site, len(DISGUISES))
    run.kill()
    await_death(pids)


def check_recovery_waits_for(site, pid):
    """Both ways of making the job pending refuse, until its process has had its effect."""
    assert alive(pid)
    retry = site.start("retry", "batch", "1", "--reason", "again")
    assert "processes left (pid " in site.atmost("reconcile", "batch", code=3).stdout
    said = site.finish(retry, code=2)
    assert "waiting for a job's processes to end: pid " in said and "still has processes" in said
    assert site.counts() == {"in-doubt": 1}
    site.write("go", "")
    await_death([pid])
    site.atmost("retry", "batch", "1", "--reason", "again")


def test_with_nobody_left_to_end_them_recovery_waits(site):
    write_pay(site)
    shell = DISGUISES["daemon"] + "; sleep 600"
    run = site.start("run", site.job(count=1, shell=shell, reconcile=NOT_DONE))
    [pid] = payers(site, 1)
    kill_together(site, [run.pid, *named(site, "job-sentinel"), children_of(run.pid)[0]])
    check_recovery_waits_for(site, pid)


# The first attempt leaves `pay` behind, and a repeat notes whether that was still there.
def repeatable_job(site, first):
    repeat = """grep -qs '^State:.[^Z]' /proc/$(cat pids)/status && echo early || echo late"""
    shell = f"if [ $ATMOST_ATTEMPT = 1 ]; then {first}; else ({repeat}) >> repeats; fi"
    shell = f": $ATMOST_IDEMPOTENCY_KEY; {shell}"
    return site.job(count=1, shell=shell, idempotent_for="1h", reconcile=["echo", "unsure"])


def check_repeat_waits_for(site, run):
    """A repeat that does not wait goes at once, and so before `reconcile` has given up."""
    until(lambda: site.lines("repeats") or site.counts() == {"in-doubt": 1})
    said = site.atmost("reconcile", "batch", code=None).stdout
    assert site.lines("repeats") == [] and "processes left" in said
    site.write("go", "")
    site.finish(run)
    assert site.lines("repeats") == ["late"]


def test_an_automatic_repeat_waits_too(site):
    write_pay(site)
    job = repeatable_job(site, DISGUISES["daemon"] + "; sleep 600")
    run = site.start("run", job)
    payers(site, 1)
    kill_together(site, [run.pid, *named(site, "job-sentinel"), children_of(run.pid)[0]])
    check_repeat_waits_for(site, site.start("run", job))


def test_the_sentinel_holds_none_of_its_workers_files(site):
    site.start("run", site.job(count=1, shell=f"{EFFECT}; sleep 600"))
    until(site.lines)
    process = Path(f"/proc/{named(site, 'job-sentinel')[0]}")
    assert [os.readlink(fd)[:5] for fd in (process / "fd").iterdir()] == ["pipe:"]
    assert not re.search(f"/dev/shm|{re.escape(str(site.path))}", (process / "maps").read_text())


def test_a_killed_sentinel_is_replaced_for_the_next_job(site):
    write_pay(site)
    shell = "if [ $ATMOST_KEY = 1 ]; then until [ -e next ]; do sleep 0.01; done; else setsid ./pay; fi"
    run = site.start("run", site.job(count=2, shell=shell), "-j", 1)
    site.signal(until(lambda: named(site, "job-sentinel"), patience=30)[0])
    site.write("next", "")
    pids = payers(site, 1)
    kill_together(site, [run.pid, *children_of(run.pid)])
    await_death(pids)


# Like a program under sudo: another user's, with limits of its own. Root that lacks CAP_KILL is as
# helpless before it as any user.
ANOTHERS = f"timeout 600 {UNMARKED} setpriv --reuid=61005 sh pay anothers; :"
WITHOUT_CAP_KILL = ("--bounding-set=-kill", BIN / "atmost")


def open_to_others(site):
    write_pay(site)
    site.path.chmod(0o777)


@needs_root
@pytest.mark.parametrize("ending", ["job killed", "worker killed"])
def test_recovery_waits_for_one_that_cannot_be_ended(site, ending):
    open_to_others(site)
    job = site.job(count=1, shell=ANOTHERS, reconcile=NOT_DONE)
    run = site.start(*WITHOUT_CAP_KILL, "run", job, program="/usr/bin/setpriv")
    [pid] = payers(site, 1)
    ENDINGS[ending](site, run, children_of(run.pid)[0])
    site.finish(run, code=3)
    check_recovery_waits_for(site, pid)
    until(lambda: site.processes() == [])


@needs_root
def test_an_automatic_repeat_waits_for_one_that_cannot_be_ended(site):
    open_to_others(site)
    job = repeatable_job(site, ANOTHERS)
    run = site.start(*WITHOUT_CAP_KILL, "run", job, program="/usr/bin/setpriv")
    payers(site, 1)
    site.signal(leader_of(site, children_of(run.pid)[0]))
    check_repeat_waits_for(site, run)


@needs_root
def test_a_plain_user_needs_no_cgroup():
    with tempfile.TemporaryDirectory(prefix="atmost-user-") as folder:
        site = Site(Path(folder))
        try:
            open_to_others(site)
            for program in "atmost", "atmost-worker":
                shutil.copy(BIN / program, site.path)
            job = site.job(count=1, shell=HIDE)
            job.chmod(0o644)
            user = {"user": 61004, "group": 61004, "extra_groups": []}
            run = site.start("run", job, program=site.path / "atmost", **user)
            pids = payers(site, len(DISGUISES))
            kill_together(site, [run.pid, *children_of(run.pid)])
            await_death(pids)
        finally:
            site.close()


def test_a_job_that_ends_by_itself_costs_one_process_and_no_search(site):
    def trace(name, count):
        job = site.job(name, count=count, command=["true"])
        calls = "trace=%file,clone,fork,vfork"
        site.strace("-o", name, "-e", calls, "atmost", "run", job, "-j", 1)
        text = (site.path / name).read_text()
        return len(re.findall(r" (clone|v?fork)\(", text)), len(re.findall(r'"/proc("|/\d)', text))

    (forks, looks), (more_forks, more_looks) = trace("few", 5), trace("many", 25)
    assert (more_forks - forks, more_looks - looks) == (20, 0)


@pytest.fixture
def cgroup(site):
    """A delegated cgroup of the test's own, below the one that it runs in."""
    own = Path("/proc/self/cgroup").read_text().partition("0::/")[2].split("\n")[0]
    mounts = [Path("/sys/fs/cgroup"), Path("/sys/fs/cgroup/unified")]
    try:
        [mount] = [mount for mount in mounts if (mount / "cgroup.controllers").exists()]
        made = Path(tempfile.mkdtemp(prefix="test-of-atmost-", dir=mount / own))
    except (OSError, ValueError):
        pytest.skip("no cgroup can be made here")
    try:
        os.setxattr(made, "user.delegate", b"1")
        yield made
    finally:
        site.close()
        until(lambda: "populated 0" in (made / "cgroup.events").read_text())
        for folder, _, _ in os.walk(made, topdown=False):
            os.rmdir(folder)


def start_in(site, cgroup, *words):
    return site.start("-c", 'echo 0 > "$0/cgroup.procs" && exec "$@"', cgroup, *words, program="/bin/sh")


def inner_cgroups(cgroup):
    return [path for path in cgroup.iterdir() if path.is_dir()]


@pytest.mark.parametrize("ending", ["cancel", "abort", "both killed"])
def test_a_cgroup_holds_one_that_sheds_everything(site, cgroup, ending):
    write_pay(site)
    shell = f"""{UNMARKED} {BARE} setsid -f ./pay $ATMOST_KEY
                until [ "$(cat pids | wc -l)" = $ATMOST_KEY ]; do sleep 0.01; done
                [ $ATMOST_KEY = 1 ] || sleep 600"""
    run = start_in(site, cgroup, "atmost", "run", site.job(count=2, shell=shell), "-j", 1)
    _, second = payers(site, 2)
    ENDINGS[ending](site, run, children_of(run.pid)[0])
    await_death([second])
    site.write("go", "")
    until(lambda: site.processes() == [])
    assert site.effects() == {"1": 1}


@needs_root
def test_a_cgroup_ends_another_users_process(site, cgroup):
    if not (cgroup / "cgroup.kill").exists():
        pytest.skip("this kernel cannot kill a cgroup")
    open_to_others(site)
    job = site.job(count=1, shell=ANOTHERS)
    run = start_in(site, cgroup, "setpriv", *WITHOUT_CAP_KILL, "run", job)
    [pid] = payers(site, 1)
    site.signal(leader_of(site, children_of(run.pid)[0]))
    site.finish(run, code=3)
    assert not alive(pid) and inner_cgroups(cgroup) == []
    site.atmost("retry", "batch", "1", "--reason", "again")


@pytest.mark.parametrize("delegated", [True, False])
def test_jobs_share_one_cgroup_and_only_a_delegated_one_is_touched(site, cgroup, delegated):
    if not delegated:
        os.removexattr(cgroup, "user.delegate")
    job = site.job(count=20, command=["sh", "-c", "exec grep ^0:: /proc/self/cgroup >> seen"])
    site.finish(start_in(site, cgroup, "atmost", "run", job, "-j", 1))
    [seen] = set(site.lines("seen"))
    assert seen.endswith(cgroup.name) != delegated and inner_cgroups(cgroup) == []
