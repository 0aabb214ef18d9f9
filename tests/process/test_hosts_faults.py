"""No job starts twice, and each is accounted for, when hosts and their connections fail."""

import collections
import os
import random
import re
import shutil
import subprocess
import threading
import time
import uuid

import pytest
from cluster import HELD, SLOW, cluster, postgres  # noqa: F401
from harness import EFFECT, until
from service import await_log

KILLS = int(os.environ.get("ATMOST_HOST_KILLS", 8))
WAIT = "until [ -e go ]; do sleep 0.02; done"


def settle_by_the_effects(cluster, count, host):
    """Declares the lost hosts dead, asks about every doubt, and runs the rest."""
    for lost in cluster.hosts("lost"):
        cluster.declare_dead(lost)
    cluster.atmost("reconcile", "batch")
    host.atmost("run", "--join", "batch", "-j", 8)
    cluster.assert_each_once(count)


def asking_job(cluster, **settings):
    ask = 'if grep -qx "$ATMOST_KEY" effects; then echo done; else echo not-done; fi'
    return cluster.job(host_timeout="1s", reconcile=["sh", "-c", ask], **settings)


def test_kills_of_hosts_with_and_without_their_disks(cluster):
    seed = random.randrange(2**32)
    print("seed", seed)
    chance, count = random.Random(seed), 500 * KILLS
    job = asking_job(cluster, count=count, shell=SLOW)
    hosts = [cluster.host() for _ in range(3)]
    for host in hosts:
        host.start("run", job, "-j", 2)
    for _ in range(KILLS):
        # Sometimes at once, so that it dies while it submits or joins.
        cluster.await_effects(len(cluster.lines()) + chance.choice([0, 1, 5, 20]))
        host = chance.choice(hosts)
        chance.choice([host.kill, host.destroy])()
        host.start("run", job, "-j", 2)
    cluster.await_effects(len(cluster.lines()) + 1)
    assert len(cluster.lines()) < count, "the batch must outlast the kills"
    cluster.atmost("cancel", "batch")
    for host in hosts:
        host.finish(host.started[-1], 4)
    cluster.check_promise()
    reasons = collections.Counter(cluster.doubts().values())
    print(f"{KILLS} kills, {len(cluster.lines())} effects, in doubt: {dict(reasons)}")
    assert reasons.keys() <= {"host-lost", "worker-died"} and reasons["worker-died"] <= 2 * KILLS
    assert reasons["host-lost"] <= 40 * KILLS
    for lost in cluster.hosts("lost"):
        cluster.declare_dead(lost)
    cluster.atmost("reconcile", "batch")
    hosts[0].atmost("run", "--join", "batch", "-j", 8, code=4)
    assert cluster.check_promise() == [] and cluster.counts().keys() == {"succeeded", "cancelled"}


def test_a_lost_hosts_jobs_are_in_doubt_until_it_settles_them_from_its_journals(cluster):
    script = f'{EFFECT}; [ $ATMOST_KEY != 20 ] || sleep 100'
    job = asking_job(cluster, count=60, shell=script)
    lost, other = cluster.host(), cluster.host()
    lost.start("run", job, "-j", 1)
    cluster.await_effects(20)
    lost.kill()
    other.atmost("run", job, code=3)
    doubts = cluster.doubts()
    assert set(doubts.values()) == {"host-lost"} and "20" in doubts
    assert cluster.check_promise() == list(doubts)
    for words in (["retry"], ["resolve", "--as", "failed"]):
        assert "hosts --dead" in cluster.atmost(words[0], "batch", 20, *words[1:], "--reason", "x", code=2).stderr
    assert "is held by host" in cluster.atmost("reconcile", "batch", code=3).stdout
    assert "not confirmed" in cluster.atmost("pause", "batch").stderr
    cluster.atmost("resume", "batch")
    assert cluster.doubts() == doubts

    lost.atmost("run", job, code=3)
    assert cluster.doubts() == {"20": "worker-died"}
    settle_by_the_effects(cluster, 60, other)


@pytest.mark.parametrize("declared_dead", [False, True])
@pytest.mark.parametrize("fault", ["cut off", "frozen"])
def test_a_host_that_returns_after_host_timeout(cluster, fault, declared_dead):
    # Job 2 holds the first host up. It opens the second grant, which has at least two jobs.
    script = f'{EFFECT}; [ $ATMOST_KEY -lt 2 ] || [ -e "$HOME/free" ] || {WAIT}'
    job = asking_job(cluster, count=200, shell=script)
    proxy = cluster.proxy()
    away, other = cluster.host(proxy.url(cluster.database)), cluster.host()
    other.write("home/free", "")
    run = away.start("run", job, "-j", 1)
    cluster.await_effects(2)
    proxy.flowing.clear() if fault == "cut off" else away.freeze()
    other.atmost("run", job, "-j", 4, code=3)
    assert len(set(cluster.doubts()) - set(cluster.lines())) > 0, "it must hold jobs that it has not started"
    if declared_dead:
        settle_by_the_effects(cluster, 200, other)

    # Its worker gets to the gate before the host has heard from the database.
    proxy.flowing.clear()
    cluster.write("go", "")
    away.thaw()
    await_log(run, "waiting for it")
    before = len(cluster.lines())
    assert before == 200 if declared_dead else before < 200
    proxy.flowing.set()
    away.finish(run)
    cluster.assert_each_once(200)


@pytest.mark.parametrize("decision", ["resolve", "cancel", "cancel once dead", "cancel a retry"])
def test_a_host_that_returns_starts_nothing_that_was_decided_meanwhile(cluster, decision):
    # Job 2 holds the host up. It opens the second grant, which has at least two jobs.
    job = asking_job(cluster, count=3, shell=f"{EFFECT}; [ $ATMOST_KEY -lt 2 ] || {WAIT}")
    proxy = cluster.proxy()
    away = cluster.host(proxy.url(cluster.database))
    run = away.start("run", job, "-j", 1)
    cluster.await_effects(2)
    proxy.flowing.clear()
    cluster.await_counts({"succeeded": 1, "in-doubt": 2})
    if decision in ("cancel once dead", "cancel a retry"):
        cluster.declare_dead(*cluster.hosts())
    if decision == "cancel a retry":
        cluster.atmost("retry", "batch", 3, "--reason", "by mistake")
    if decision == "resolve":
        cluster.atmost("resolve", "batch", 3, "--as", "succeeded", "--reason", "paid by hand")
    else:
        cluster.atmost("cancel", "batch", 3)
    cluster.write("go", "")
    proxy.flowing.set()
    away.finish(run, code=(0, 4))
    assert cluster.lines() == ["1", "2"]
    assert cluster.counts() == ({"succeeded": 3} if decision == "resolve" else {"succeeded": 2, "cancelled": 1})


def test_a_host_that_was_declared_dead_settles_what_nobody_has_decided(cluster):
    job = asking_job(cluster, count=3, shell=HELD)
    host = cluster.host()
    run = host.start("run", job, "-j", 2)
    cluster.await_effects(2)
    [known] = cluster.hosts()
    assert "still reporting" in cluster.atmost("hosts", "--dead", known["id"], "--reason", "x", code=2).stderr
    host.freeze()
    cluster.declare_dead(known)
    assert cluster.doubts() == {"1": "host-lost", "2": "host-lost"}
    assert "it is switched off" in cluster.atmost("history", "batch").stdout
    cluster.write("go", "")
    host.thaw()
    host.finish(run)
    cluster.assert_each_once(3)


def test_a_cloned_state_directory_is_a_new_host(cluster):
    job = cluster.job(count=150, shell=SLOW)
    original, clone = cluster.host(), cluster.host()
    run = original.start("run", job, "-j", 2)
    cluster.await_effects(30)
    original.freeze()
    shutil.copytree(original.state, clone.state)
    original.thaw()
    assert "is a copy" in clone.atmost("run", job, "-j", 2).stderr
    original.finish(run)
    cluster.assert_each_once(150)
    assert len(cluster.hosts()) == 2


def start_in_another_boot(host, *words):
    """In a mount namespace of its own, where the kernel seems to have another boot id."""
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode != 0:
        pytest.skip("needs the right to make a mount namespace")
    boot_id = host.write("boot_id", f"{uuid.uuid4()}\n")
    script = 'mount --bind "$0" /proc/sys/kernel/random/boot_id && exec atmost "$@"'
    return host.start("--mount", "sh", "-c", script, boot_id, *words, program="/usr/bin/unshare")


def test_a_rebooted_host_keeps_its_verdicts_and_doubts_the_rest(cluster):
    job = asking_job(cluster, count=60, shell=f"{EFFECT}; [ $ATMOST_KEY != 20 ] || sleep 100")
    host = cluster.host()
    host.start("run", job, "-j", 1)
    cluster.await_effects(20)
    host.kill()
    [before] = until(lambda: cluster.hosts("lost"))
    held = cluster.doubts().keys() - set(cluster.lines())
    host.finish(start_in_another_boot(host, "run", job, "-j", 4), 3)
    doubts = cluster.doubts()
    assert cluster.check_promise() == list(doubts) and min(map(int, doubts)) >= 19
    assert held <= doubts.keys(), "a clone of this disk could have run them"
    assert len(doubts) <= before["jobs_held"] and doubts["20"] == "power-loss"
    assert [(known["id"], known["state"]) for known in cluster.hosts()] == [(before["id"], "idle")]
    cluster.atmost("reconcile", "batch")
    cluster.host().atmost("run", "--join", "batch")
    cluster.assert_each_once(60)


def test_a_cloned_disk_with_the_same_inodes_is_told_by_its_original_reporting(cluster):
    job = cluster.job(count=100, shell=f'{EFFECT}; [ $ATMOST_KEY -lt 20 ] || [ -e "$HOME/free" ] || {WAIT}')
    original, clone = cluster.host(), cluster.host()
    run = original.start("run", job, "-j", 1)
    cluster.await_effects(20)
    original.freeze()
    shutil.copytree(original.state, clone.state)
    original.thaw()
    (clone.state / "shares/host.lock").unlink()
    os.link(original.state / "shares/host.lock", clone.state / "shares/host.lock")
    clone.write("home/free", "")
    second = start_in_another_boot(clone, "run", job, "-j", 4)
    await_log(second, "in case it is a clone")
    await_log(second, "goes on as the new host")
    cluster.await_effects(40)
    cluster.write("go", "")
    original.finish(run)
    clone.finish(second)
    cluster.assert_each_once(100)


def test_a_state_directory_that_is_rolled_back_in_place_runs_nothing_that_it_held(cluster):
    job = asking_job(cluster, count=120, shell=SLOW)
    host = cluster.host()
    host.start("run", job, "-j", 2)
    cluster.await_effects(20)
    host.freeze()
    old = {path: path.read_bytes() for path in host.state.rglob("*") if path.is_file()}
    host.thaw()
    cluster.await_effects(70)
    host.kill()
    for path in [path for path in host.state.rglob("*") if path.is_file() and path not in old]:
        path.unlink()
    for path, content in old.items():
        path.write_bytes(content)  # into the same inodes, as a snapshot's rollback does
    host.atmost("run", job, "-j", 4, code=3)
    assert set(cluster.doubts().values()) == {"host-lost"}
    settle_by_the_effects(cluster, 120, host)


KINDS = {
    "schema": rb"CREATE TABLE atmost",
    **{name: rb"atmost\.%s\(" % name.encode() for name in "hold save release enlist join report declare_dead".split()},
    "rows": rb"INSERT INTO atmost\.rows",
    "recall": rb"SET recalls",
}


@pytest.mark.parametrize("where", ["before", "in", "after"])
def test_the_connection_is_cut_around_each_kind_of_commit(cluster, where):
    proxy = cluster.proxy()
    seen = collections.Counter()

    def cut_every_other(statement):
        kind = next((kind for kind, pattern in KINDS.items() if re.search(pattern, statement)), None)
        seen[kind] += 1
        # A lost release costs eight seconds, so only the last one is cut.
        if kind == "release":
            return where if "last" in seen else None
        return where if kind is not None and seen[kind] % 2 == 1 else None

    proxy.cut = cut_every_other
    cluster.env["ATMOST_DATABASE"] = proxy.url(cluster.database)
    script = f'[ $ATMOST_KEY$ATMOST_ATTEMPT != 71 ] || exit 1; {EFFECT}'
    job = cluster.job(count=40, shell=script, on_finish=["sh", "-c", "echo end >> ends"])
    cut, sound = cluster.host(), cluster.host(cluster.server.url(cluster.database))
    assert "the database is back" in cut.atmost("run", job, "-j", 2, "--limit", 20, code=4).stderr
    assert len(cluster.lines()) == 19
    cluster.atmost("retry", "batch", 7, "--reason", "it did nothing")
    runs = [(host, host.start("run", job, "-j", 2)) for host in (cut, sound)]
    for host, run in runs:
        host.finish(run)
    cluster.declare_dead(cluster.hosts()[0])
    seen["last"] = 1
    cluster.atmost("pause", "batch")
    cluster.assert_each_once(40)
    assert seen.keys() >= KINDS.keys() and cluster.lines("ends") == ["end"]
    history = cluster.atmost("history", "batch").stdout
    assert (history.count("40 new"), history.count("it did nothing")) == (1, 1)


def test_a_command_that_stalls_before_its_save_holds_nobody_up_and_changes_nothing(cluster):
    proxy, host, stalled = cluster.proxy(), cluster.host(), threading.Event()

    def stall_at_the_save(statement):
        if b"atmost.save($1" in statement and not stalled.is_set():
            proxy.flowing.clear()
            stalled.set()
            proxy.flowing.wait()

    proxy.cut = stall_at_the_save
    run = host.start("run", cluster.job(count=150, shell=SLOW), "-j", 2)
    cluster.await_effects(5)
    resume = cluster.start("resume", "batch", "--database", proxy.url(cluster.database))
    until(stalled.is_set)
    cluster.await_effects(len(cluster.lines()) + 30)
    proxy.flowing.set()  # its offer has the jobs that have run since
    assert "nothing was changed" in cluster.finish(resume, 5)
    host.finish(run)
    cluster.assert_each_once(150)


def test_a_host_makes_at_most_ten_transactions_a_second(cluster):
    proxy, times = cluster.proxy(), []
    # From its first report on.
    proxy.cut = lambda sql: times.append(time.monotonic()) if times or b"atmost.report($1" in sql else None
    handler = 'while read -r job; do echo \'{"ok":true}\'; done'
    host = cluster.host(proxy.url(cluster.database))
    host.start("run", cluster.job(count=10**9, handler=["sh", "-c", handler]), "-j", 1)
    until(lambda: len(times) > 20)
    assert times[20] - times[0] >= 2
