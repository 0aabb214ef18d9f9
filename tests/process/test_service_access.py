"""Who may use the service. The users are bare numbers, so these tests need root."""

import os
import shutil
import signal
import stat
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest
from harness import BIN, Site, until
from pages import Ui
from service import await_counts, await_log, kill, not_taken

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as other users")

GROUP = 61000
OWNER = {"user": 61001, "group": GROUP, "extra_groups": []}
MEMBER = {"user": 61002, "group": 61002, "extra_groups": [GROUP]}
STRANGER = {"user": 61003, "group": 61003, "extra_groups": []}


@pytest.fixture
def site() -> Iterator[Site]:
    """A site that the others can reach, with the programs in it. pytest's own folder is closed."""
    umask = os.umask(0o022)
    with tempfile.TemporaryDirectory(prefix="atmost-access-") as folder:
        made = Site(Path(folder))
        made.path.chmod(0o755)
        for program in ["atmost", "atmostd", "atmost-pages", "atmost-worker"]:
            shutil.copy(BIN / program, made.path)
        for name in ["state", "work", "jobs.d"]:
            (made.path / name).mkdir()
        for name in ["state", "work"]:
            os.chown(made.path / name, 61001, GROUP)
        yield made
        made.close()
    os.umask(umask)


def start_as(site: Site, who: dict[str, Any], program: str, *words: str) -> Any:
    return site.start(*words, program=site.path / program, **who)


def start_service(site: Site) -> Any:
    daemon = start_as(site, OWNER, "atmostd", "--spool-dir", "jobs.d")
    await_log(daemon, "ready")
    return daemon


def run_as(site: Site, who: dict[str, Any], *words: object, code: int = 0) -> Any:
    return site.atmost(*words, program=site.path / "atmost", code=code, **who)


def test_a_member_submits_and_decides_and_history_names_them(site: Site) -> None:
    daemon = start_service(site)
    start_as(site, OWNER, "atmost-worker")
    private = site.write("private.txt", "a\n")
    os.chown(private, 61002, 61002)
    private.chmod(0o600)
    script = "id -u >> effects; [ $ATMOST_ATTEMPT = 3 ] || kill $$"
    settings = {"key": "{line}", "workdir": "work", "reconcile": ["echo", "not-done"]}
    job = site.job(input=private, shell=script, **settings)
    run_as(site, MEMBER, "submit", job, "--wait", code=3)
    run_as(site, MEMBER, "retry", "batch", "a", "--reason", "by hand")
    run_as(site, MEMBER, "wait", "batch", code=3)
    run_as(site, MEMBER, "reconcile", "batch")
    run_as(site, MEMBER, "wait", "batch")
    run_as(site, MEMBER, "resolve", "batch", "a", "--as", "failed", "--reason", "no", code=2)
    assert site.lines("work/effects") == ["61001"] * 3
    assert run_as(site, MEMBER, "history", "batch").stdout.count("uid 61002") == 3
    kill(daemon)
    assert "not running" in run_as(site, MEMBER, "pause", "batch", code=5).stderr


def test_the_pages_decide_with_the_rights_of_whoever_started_them(site: Site) -> None:
    daemon = start_service(site)
    run_as(site, MEMBER, "submit", site.job(count=3))
    member, root = (Ui(site, program=site.path / "atmost", **who) for who in (MEMBER, {}))
    member.get().press("pause").confirm("by a member")
    kill(daemon)
    assert "not running" in member.get().press("resume").confirm(status=500).text
    root.get().press("resume").confirm("by root")
    root.get("jobs?name=batch").press("cancel", "2").confirm("by root")
    assert [path for path in site.state.rglob("*") if path.stat().st_uid != 61001] == []
    history = run_as(site, MEMBER, "history", "batch").stdout.splitlines()
    assert ["uid 61002" in line for line in history if "reason: by" in line] == [True, False, False]
    assert root.get().text.count(" root ") == 4  # twice as who, and twice in why
    assert "Permission denied" in Ui(site, program=site.path / "atmost", **STRANGER).get(status=500).text


def test_the_daemon_lends_a_client_none_of_its_rights(site: Site) -> None:
    start_service(site)
    rows = site.write("work/rows.txt", "a\n")
    os.chown(rows, 61001, GROUP)
    rows.chmod(0o600)
    job = site.job(input=rows)
    assert "Permission denied" in run_as(site, MEMBER, "submit", job, code=2).stderr
    assert site.counts() == {}


def test_state_socket_and_segment_are_closed_to_others(site: Site) -> None:
    start_service(site)
    job = site.job(count=1)
    site.atmost("submit", job)
    assert "closed to you" in run_as(site, STRANGER, "submit", job, code=5).stderr
    run_as(site, STRANGER, "status", "batch", code=5)
    run_as(site, STRANGER, "cancel", "batch", code=5)
    site.finish(start_as(site, MEMBER, "atmost-worker"), 5)

    socket = site.state / "atmostd.sock"
    (segment,) = site.segments()
    assert stat.S_IMODE(socket.stat().st_mode) == 0o660 and socket.stat().st_gid == GROUP
    assert stat.S_IMODE(segment.stat().st_mode) == 0o600
    for path in {site.state, *site.state.rglob("*")} - {socket}:
        assert path.stat().st_mode & 0o027 == 0 and path.stat().st_uid == 61001, path
    site.state.chmod(0o755)  # the socket keeps them out by itself
    run_as(site, STRANGER, "submit", job, code=5)


def test_a_socket_of_another_user_gets_no_rows(site: Site) -> None:
    site.state.chmod(0o777)
    listen = (
        "import socket; s = socket.socket(socket.AF_UNIX); s.bind('state/atmostd.sock');"
        "s.listen(); print(flush=True); print(s.accept()[0].recv(100))"
    )
    options: dict[str, Any] = {"cwd": site.path, "env": site.env, "text": True, **STRANGER}
    other = subprocess.Popen(["/usr/bin/python3", "-c", listen], stdout=subprocess.PIPE, **options)
    site.started.append(other)
    assert other.stdout and other.stdout.readline() == "\n"
    assert "served by uid 61003" in site.atmost("submit", site.job(count=1), code=5).stderr
    assert other.communicate()[0] == "b''\n"


def test_a_segment_of_another_user_is_refused_and_replaced(site: Site) -> None:
    daemon = start_service(site)
    site.atmost("submit", site.job(count=1, workdir="work"))
    kill(daemon)
    (segment,) = site.segments()
    os.chown(segment, 61003, 61003)
    segment.chmod(0o666)
    await_log(start_as(site, OWNER, "atmost-worker"), "belongs to another user")
    assert site.counts() == {"pending": 1}
    start_service(site)
    await_counts(site, {"succeeded": 1})


def test_an_open_spool_file_of_another_user_is_held(site: Site) -> None:
    """The daemon gets no lease on such a file, and goes by what it saw being written."""
    start_service(site)
    site.job("first", "jobs.d/first.toml", count=1)
    await_counts(site, {"pending": 1}, "first")
    with (site.path / "jobs.d/part").open("w", buffering=1) as writer:
        writer.write("a\n")
        (site.path / "jobs.d/part").rename(site.path / "jobs.d/rows.txt")
        site.job(file="jobs.d/batch.toml", input="rows.txt")
        until(lambda: "batch.toml" in not_taken(site) or site.counts(), "a verdict")
        assert site.counts() == {}
    await_counts(site, {"pending": 1})


def leave_a_hot_journal(site: Site) -> None:
    """A writer dies when part of its change has reached the catalog's file."""
    script = (
        "import os, sqlite3; catalog = sqlite3.connect('state/catalog.db');"
        "catalog.execute('PRAGMA cache_size = 1');"
        "catalog.execute('UPDATE batches SET record = zeroblob(1000000)'); os._exit(0)"
    )
    subprocess.run(["/usr/bin/python3", "-c", script], cwd=site.path, check=True, **OWNER)
    assert (site.state / "catalog.db-journal").read_bytes()[:8].strip(b"\0")


def test_a_member_is_told_the_remedy_for_a_hot_journal(site: Site) -> None:
    daemon = start_service(site)
    site.atmost("submit", site.job(count=1))
    kill(daemon)
    leave_a_hot_journal(site)
    assert "start atmostd, or" in run_as(site, MEMBER, "status", code=5).stderr
    site.atmost("status")
    assert "0/1" in run_as(site, MEMBER, "status").stdout


def test_a_member_waits_for_the_daemon_to_undo_a_hot_journal(site: Site) -> None:
    daemon = start_service(site)
    site.atmost("submit", site.job(count=1))
    kill(daemon)
    leave_a_hot_journal(site)
    status = start_as(site, MEMBER, "atmost", "status")

    def asleep_or_gone() -> bool:
        return status.poll() is not None or "sleep" in Path(f"/proc/{status.pid}/wchan").read_text()

    until(asleep_or_gone, "it to meet the journal")
    site.signal(status.pid, signal.SIGSTOP)  # so that a slow start does not use up its patience
    start_service(site)
    site.signal(status.pid, signal.SIGCONT)
    assert "0/1" in site.finish(status)
