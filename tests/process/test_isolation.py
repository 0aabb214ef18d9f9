"""One batch's trouble, or one client's, neither hides nor stalls the others."""

import contextlib
import fcntl
import json
import os
import re
import socket
import sqlite3
import subprocess
import urllib.request
from pathlib import Path

import pytest
from harness import BUILD, PATIENCE, SOURCE, until
from service import HELD_JOB, await_counts, await_log, not_taken, start_daemon, start_workers
from wreckage import batch_file, overwrite


def serve_metrics(site):
    # Bound and not listening: the daemon may bind it too, and no other test is given it.
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        port = holder.getsockname()[1]
        config = site.write("atmostd.toml", f"metrics_port = {port}\n")
        return start_daemon(site, "--config", config), port


def scrape(port, **headers):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    request = urllib.request.Request(f"http://127.0.0.1:{port}/metrics", headers=headers)
    with opener.open(request, timeout=PATIENCE) as response:
        return response.read().decode()


def change_catalog(site, sql):
    with contextlib.closing(sqlite3.connect(site.state / "catalog.db", PATIENCE)) as catalog:
        catalog.execute("PRAGMA journal_mode = TRUNCATE")
        with catalog:
            catalog.execute(sql)


def promtool(*words, **options):
    result = subprocess.run(["promtool", *words], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("damage", [
    "record = zeroblob(100)",
    "name = CAST(x'6261ff64' AS TEXT)",
])
def test_a_damaged_record_hides_no_other_batch(site, damage):
    site.atmost("run", site.job("bad", count=1))
    site.atmost("run", site.job("good", count=2, shell="[ $ATMOST_KEY = 1 ] || kill $$"), code=3)
    _, port = serve_metrics(site)
    change_catalog(site, f"UPDATE batches SET {damage} WHERE name = 'bad'")

    page = scrape(port)
    promtool("check", "metrics", input=page)
    assert 'atmost_jobs{batch="good",queue="default",state="in-doubt"} 1\n' in page
    assert 'atmost_batch_damaged{batch="good",queue="default"} 0\n' in page
    (line,) = (line for line in page.splitlines() if 'batch="ba' in line)
    assert line.startswith("atmost_batch_damaged") and line.endswith(" 1")

    result = site.atmost("status", code=5, errors="replace")
    assert re.search(r"^ba. +damaged\ngood .* 2/2", result.stdout)
    assert "verify --repair" in result.stderr
    bad, good = json.loads(site.atmost("status", "--json", code=5, text=False).stdout)["batches"]
    assert (bad["phase"], bad["counts"], good["counts"]["in-doubt"]) == ("damaged", None, 1)
    assert b"good: dropped" in site.atmost("prune", "--older-than", "0s", code=5, text=False).stdout


def test_verify_lists_the_damage_behind_a_damaged_record(site):
    site.atmost("run", site.job("first", count=1))
    before = set(site.state.glob("batches/*/seats"))
    site.atmost("run", site.job("second", count=1))
    (seats,) = set(site.state.glob("batches/*/seats")) - before
    seats.unlink()
    change_catalog(site, "UPDATE batches SET record = zeroblob(100) WHERE name = 'first'")
    assert re.findall(r"batch (\w+)", site.atmost("verify", code=5).stdout) == ["first", "second"]
    site.atmost("verify", "--repair")


def test_damaged_rows_of_a_running_batch_show_and_hide_no_other(site):
    site.start("run", site.job(count=2, shell=HELD_JOB), "-j", 1)
    until(site.lines, "a job to start")
    rows = batch_file(site, "rows-*")
    site.atmost("run", site.job("good", count=1))
    overwrite(rows, 0, bytes(rows.stat().st_size))
    result = site.atmost("status", code=5)
    assert re.search(r"running a job .*\ngood .* 1/1", result.stdout) and "rows-" in result.stderr


def test_the_alerts():
    promtool("test", "rules", SOURCE / "tests/process/alerts_test.yml")


@contextlib.contextmanager
def locked_batch(site):
    """As a command that was suspended in mid-change leaves it."""
    folder = os.open(batch_file(site, "seats").parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        yield
    finally:
        os.close(folder)


def test_a_locked_batch_does_not_stall_the_spool(site):
    start_daemon(site)
    site.atmost("submit", site.job(count=1))
    with locked_batch(site):
        site.job(file="jobs.d/a.toml", count=2)
        site.job("other", "jobs.d/b.toml", count=1)
        await_counts(site, {"pending": 1}, "other")
        held = until(lambda: not_taken(site).get("a.toml"), "a.toml to be listed")
        assert held["state"] == "held" and "locked" in held["reason"]
    await_counts(site, {"pending": 2})


def test_requests_for_a_locked_batch_do_not_keep_every_place(site):
    config = site.write("atmostd.toml", 'max_clients = 2\nclient_timeout = "1s"\n')
    start_daemon(site, "--config", config)
    site.atmost("submit", site.job(count=1))
    with locked_batch(site):
        job = site.job(count=2)
        waiting = [site.start("submit", job) for _ in range(3)]
        until(lambda: any("locked" in each.log.read_text() for each in waiting), "one to give way")
        site.atmost("submit", site.job("other", count=1))
        assert site.counts() == {"pending": 1}
    assert {each.wait(PATIENCE) for each in waiting} <= {0, 5}


def test_hanging_on_finish_commands_do_not_use_up_the_daemons_descriptors(site):
    daemon = start_daemon(site)
    start_workers(site, 1)
    os.mkfifo(site.path / "gate")
    hook = ["sh", "-c", "echo >> began; read -r _ < gate; echo >> ended"]
    gate = os.open(site.path / "gate", os.O_RDWR)
    for number in range(36):
        site.atmost("submit", site.job(f"b{number}", count=1, on_finish=hook))
    await_log(daemon, "has finished", times=36)
    until(lambda: len(site.lines("began")) >= 32, "the hooks to begin")
    site.atmost("submit", site.job(count=1), "--wait")
    assert len(site.lines("began")) == 32
    os.write(gate, b"\n" * 36)
    until(lambda: len(site.lines("ended")) == 36, "every hook to have run")
    os.close(gate)


def peak_kib(process):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])


@pytest.mark.parametrize("start, piece", [
    (b"GET /", b"a"),
    (b"GET /metrics HTTP/1.1\r\nX: ", b"a"),
    (b"GET /metrics HTTP/1.1\r\n", b"X: aaa\r\n"),
    (b"POST /metrics HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n4000000\r\n", b"a"),
], ids=["line", "header", "headers", "body"])
def test_an_endless_request_to_the_metrics_port_is_cut_off(site, start, piece):
    daemon, port = serve_metrics(site)
    scrape(port)
    before = peak_kib(daemon)
    with socket.create_connection(("127.0.0.1", port), PATIENCE) as client:
        with pytest.raises(ConnectionError):
            client.sendall(start + piece * ((64 << 20) // len(piece)))
    assert "atmost_build_info" in scrape(port)
    assert peak_kib(daemon) - before < 16 << 10


def test_a_request_cannot_multiply_the_page(site):
    _, port = serve_metrics(site)
    assert scrape(port, Range="bytes=" + ",".join(["0-"] * 100)) == scrape(port)
    assert scrape(port, Range="bytes=" + ",".join(["0-"] * 2600)) == scrape(port)


def test_a_trickling_client_is_cut_off_and_a_crowd_gets_few_descriptors(site):
    daemon, port = serve_metrics(site)

    def descriptors():
        return len(os.listdir(f"/proc/{daemon.pid}/fd"))

    before, most = descriptors(), 0
    with contextlib.ExitStack() as stack:
        trickler = stack.enter_context(socket.create_connection(("127.0.0.1", port), PATIENCE))
        trickler.sendall(b"GET /metrics HTTP/1.1\r\nX: ")
        crowd = [stack.enter_context(socket.socket()) for _ in range(60)]

        def cut_off():
            nonlocal most
            for client in crowd[-2:]:
                client.setblocking(False)
                client.connect_ex(("127.0.0.1", port))
                crowd.remove(client)
            most = max(most, descriptors())
            try:
                trickler.send(b"a")
                return False
            except ConnectionError:
                return True

        until(cut_off, "the trickle to be cut off")
    assert most - before < 25
    assert "atmost_build_info" in scrape(port)


@pytest.mark.parametrize("fs_type", ["0x6969", "0xFF534D42", "0xFE534D42"], ids=["nfs", "cifs", "smb2"])
def test_a_spool_folder_on_a_share_is_taken_but_not_a_file_in_mid_write(site, fs_type):
    site.job("first", "jobs.d/first.toml", count=1)
    start_daemon(site, env={
        **site.env,
        "LD_PRELOAD": str(BUILD / "lib/libpretend_share.so"),
        "ASAN_OPTIONS": site.env.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0",
        "ATMOST_TEST_FS_TYPE": fs_type,
    })
    until(lambda: site.counts("first") or not_taken(site), "a verdict")
    assert site.counts("first") == {"pending": 1}
    with (site.path / "jobs.d/rows.txt").open("w", buffering=1) as writer:
        writer.write("a\n")
        site.job(file="jobs.d/batch.toml", input="rows.txt")
        until(lambda: not_taken(site) or site.counts(), "a verdict")
        assert site.counts() == {}
        writer.write("b\n")
    await_counts(site, {"pending": 2})
