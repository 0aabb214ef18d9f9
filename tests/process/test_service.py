"""The daemon's life: starting, dying, stopping and reloading, with work in hand."""

import json
import re
import signal
import socket
import urllib.request
from pathlib import Path

import pytest
from harness import PATIENCE, SOURCE, Site, until
from service import HELD_JOB, await_counts, await_log, kill, start_daemon, start_workers


def test_submit_needs_a_daemon_but_a_dry_run_does_not(site: Site) -> None:
    job = site.job(count=2)
    assert "atmostd is not running" in site.atmost("submit", job, code=5).stderr
    assert "2 new" in site.atmost("submit", job, "--dry-run").stdout
    assert not site.state.exists()


def test_submit_is_durable_and_adds_only_new_keys(site: Site) -> None:
    daemon = start_daemon(site)
    assert "3 new" in site.atmost("submit", site.job(count=3)).stdout
    kill(daemon)
    site.atmost("submit", site.job(count=4), code=5)  # its socket is still there
    start_daemon(site)
    start_workers(site, 2)
    assert "2 new, 3 known" in site.atmost("submit", site.job(count=5), "--wait").stderr
    assert sorted(site.lines()) == ["1", "2", "3", "4", "5"]


def test_wait_answers_for_the_jobs_of_its_own_input(site: Site) -> None:
    start_daemon(site)
    start_workers(site, 1)
    job = site.job(input="-", format="txt", key="{line}", command=["test", "{line}", "=", "good"])
    site.atmost("submit", job, "--wait", input="bad\n", code=1)
    site.atmost("submit", job, "--wait", input="good\n")
    site.atmost("wait", "batch", code=1)


def test_a_refusal_by_the_daemon_reaches_the_user(site: Site) -> None:
    start_daemon(site)
    start_workers(site, 1)
    site.atmost("submit", site.job(count=1), "--wait")
    renamed = site.job(count=1, key="job-{n}")
    assert "--accept-new-keys" in site.atmost("submit", renamed, code=2).stderr
    site.atmost("submit", renamed, "--accept-new-keys", "--wait")
    assert site.lines() == ["1", "job-1"]


def test_a_state_directory_with_a_long_path_works(site: Site) -> None:
    site.env["ATMOST_STATE_DIR"] = str(site.path / ("long" * 40))
    start_daemon(site)
    site.atmost("submit", site.job(count=1))
    assert site.counts() == {"pending": 1}


def test_a_deleted_socket_lets_no_second_daemon_in_and_comes_back(site: Site) -> None:
    daemon = start_daemon(site)
    (site.state / "atmostd.sock").unlink()
    assert "another atmostd" in site.atmost(program="atmostd", code=5).stderr
    await_log(daemon, "made it again")
    site.atmost("submit", site.job(count=1))


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_workers_finish_the_batch_without_the_daemon(site: Site, number: int) -> None:
    daemon = start_daemon(site)
    start_workers(site, 3)
    site.atmost("submit", site.job(count=100, shell=HELD_JOB))
    until(site.lines, "a job to start")
    daemon.send_signal(number)
    site.finish(daemon, 0 if number == signal.SIGTERM else -number)
    site.write("go", "")
    site.atmost("wait", "batch")
    assert site.check_promise() == [] and len(site.lines()) == 100


def test_a_returning_daemon_neither_reruns_nor_doubts_running_jobs(site: Site) -> None:
    daemon = start_daemon(site)
    start_workers(site, 2)
    site.atmost("submit", site.job(count=2, shell=HELD_JOB))
    until(lambda: len(site.lines()) == 2, "both jobs to start")
    kill(daemon)
    daemon = start_daemon(site)
    assert site.counts() == {"running": 2}
    site.write("go", "")
    await_log(daemon, "2 succeeded, 0 failed, 0 in doubt")
    assert sorted(site.lines()) == ["1", "2"]
    until(lambda: not list(site.state.glob("batches/*/journal-*")), "the journals to be folded")
    assert site.segments() == []


def test_readiness_follows_recovery_and_the_watchdog_is_fed(site: Site) -> None:
    daemon = start_daemon(site)
    site.atmost("submit", site.job(count=3))
    kill(daemon)
    (lost,) = site.segments()
    lost.unlink()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("")  # the kernel picks an abstract name
        manager.settimeout(PATIENCE)
        address = "@" + manager.getsockname()[1:].decode()
        env = {**site.env, "NOTIFY_SOCKET": address, "WATCHDOG_USEC": "200000"}
        daemon = site.start(program="atmostd", env=env)

        def hear(message: bytes) -> None:
            until(lambda: manager.recv(256) == message, message.decode())

        hear(b"READY=1")
        assert len(site.segments()) == 1
        for _ in range(3):
            hear(b"WATCHDOG=1")
        daemon.send_signal(signal.SIGHUP)
        hear(b"RELOADING=1")
        hear(b"READY=1")
        daemon.terminate()
        hear(b"STOPPING=1")
    site.finish(daemon)
    assert not (site.state / "atmostd.sock").exists()


def test_a_damaged_batch_is_reported_once_and_harms_no_other(site: Site) -> None:
    daemon = start_daemon(site)
    site.atmost("submit", site.job("broken", count=3))
    kill(daemon)
    (seats,) = site.state.glob("batches/*/seats")
    seats.write_bytes(b"not a seats file")
    daemon = start_daemon(site)
    start_workers(site, 1)
    site.atmost("submit", site.job(count=2), "--wait")
    await_log(daemon, "batch has finished")
    assert daemon.log.read_text().count(" is damaged") == 1
    assert sorted(site.lines()) == ["1", "2"]


def test_on_finish_gets_the_counts_once_and_delays_nothing(site: Site) -> None:
    daemon = start_daemon(site)
    start_workers(site, 1)
    hook = (
        'cat > report; echo "$ATMOST_TOTAL $ATMOST_SUCCEEDED $ATMOST_FAILED" >> finished; '
        "until [ -e go ]; do sleep 0.02; done"
    )
    job = site.job(count=3, shell='[ "$ATMOST_KEY" != 2 ]', on_finish=["sh", "-c", hook])
    site.atmost("submit", job)
    until(lambda: site.lines("finished"), "on_finish")
    site.atmost("submit", site.job("other", count=1))
    await_log(daemon, "other has finished")
    kill(daemon)
    site.write("go", "")
    daemon = start_daemon(site)
    site.atmost("submit", job, "--wait", code=1)
    daemon.terminate()
    site.finish(daemon)
    assert site.lines("finished") == ["3 2 1"]
    assert json.loads(site.lines("report")[0])["counts"]["failed"] == 1


def test_on_finish_runs_for_a_batch_that_ended_while_the_daemon_was_down(site: Site) -> None:
    daemon = start_daemon(site)
    site.atmost("submit", site.job(count=2, on_finish=["touch", "finished"]))
    kill(daemon)
    site.atmost("--until-idle", program="atmost-worker")
    assert site.counts() == {"succeeded": 2} and not (site.path / "finished").exists()
    start_daemon(site)
    until((site.path / "finished").exists, "on_finish")


def test_settings_are_checked_and_the_example_states_valid_ones(site: Site) -> None:
    wrong = site.write("wrong.toml", "\nmetrics_prot = 1\n")
    message = site.atmost("--config", wrong, program="atmostd", code=2).stderr
    assert "wrong.toml:2" in message and "metrics_port" in message
    site.atmost("--config", "absent.toml", program="atmostd", code=2)
    example = (SOURCE / "config/examples/atmostd.toml").read_text()
    lines = re.findall(r"^#(?!state_dir|spool_dir)(\w.*\n)", example, re.MULTILINE)
    assert lines
    start_daemon(site, "--config", site.write("example.toml", "".join(lines)))


def test_a_state_directory_of_ones_own_has_no_default_spool(site: Site) -> None:
    await_log(site.start(program="atmostd"), "no spool folder")


def test_sighup_applies_good_settings_and_survives_bad_ones(site: Site) -> None:
    config = site.write("atmostd.toml", 'spool_dir = "first"\n')
    daemon = site.start("--config", config, program="atmostd")
    await_log(daemon, "ready")
    site.job("late", "second/late.toml", count=1)
    config.write_text("spool_dir = \n")
    daemon.send_signal(signal.SIGHUP)
    await_log(daemon, "The old settings stay")
    site.job("early", "first/early.toml", count=1)
    await_counts(site, {"pending": 1}, "early")
    assert site.counts("late") == {}
    config.write_text('spool_dir = "second"\n')
    daemon.send_signal(signal.SIGHUP)
    await_counts(site, {"pending": 1}, "late")


def tcp_listeners(pid: int) -> list[str]:
    """The process's listening addresses, as proc(5) spells them."""
    sockets = {str(fd.resolve().name) for fd in Path(f"/proc/{pid}/fd").iterdir()}
    tables = [table for table in map(Path, ["/proc/net/tcp", "/proc/net/tcp6"]) if table.exists()]
    rows = [line.split() for table in tables for line in table.read_text().splitlines()[1:]]
    return [row[1] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in sockets]


def test_metrics_are_off_until_asked_for_and_then_on_loopback(site: Site) -> None:
    config = site.write("atmostd.toml", "")
    daemon = start_daemon(site, "--config", config)
    assert tcp_listeners(daemon.pid) == []
    # Bound and not listening: the daemon may bind it too, and no other test is given it.
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        port = holder.getsockname()[1]
        config.write_text(f"metrics_port = {port}\n")
        daemon.send_signal(signal.SIGHUP)
        await_log(daemon, "reloaded")
    assert tcp_listeners(daemon.pid) == [f"0100007F:{port:04X}"]
    second = site.atmost("--config", config, "--state-dir", "other", program="atmostd", code=5)
    assert "metrics_port" in second.stderr

    start_workers(site, 1)
    site.write("jobs.d/bad.toml", "name =")
    job = site.job('say "hi"', "job.toml", count=3, shell="[ $ATMOST_KEY != 2 ] || kill $$")
    site.atmost("submit", job, "--wait", code=3)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def scrape() -> str:
        with opener.open(f"http://127.0.0.1:{port}/metrics", timeout=PATIENCE) as response:
            return str(response.read().decode())

    until(lambda: 'atmost_spool_files{state="refused"} 1\n' in scrape(), "the refusal to show")
    page = scrape()
    labels = r'batch="say \"hi\"",queue="default"'
    assert f'atmost_jobs{{{labels},state="in-doubt"}} 1\n' in page
    assert f'atmost_jobs{{{labels},state="succeeded"}} 2\n' in page
    assert "atmost_workers 1\n" in page
    for name in re.findall(r"atmost_\w+", (SOURCE / "config/examples/alerts.yml").read_text()):
        needs_database = name in ("atmost_database_up", "atmost_batch_awaits_witnesses")
        assert (f"# TYPE {name} gauge\n" in page) != needs_database, name
    daemon.terminate()
    site.finish(daemon)
