"""Batches in a database: what the commands do with one, and what they refuse."""

import json
import re
import signal
import socket
import subprocess
import urllib.request

import pytest
from cluster import HELD, SLOW, Cluster, cluster, own_cluster, postgres  # noqa: F401
from harness import EFFECT, until
from http_servers import api, http_job  # noqa: F401
from outages import once_each
from pages import Ui
from postgres import PgBouncer
from programs import CALL_WORKER
from service import await_log, start_daemon, start_workers


def test_hosts_that_submit_one_file_at_the_same_moment_share_it(cluster):
    cluster.write("rows.csv", "n\n" + "".join(f"{n}\n" for n in range(1, 121)))
    job = cluster.job(input="rows.csv", key="{n}", shell=SLOW, on_finish=["sh", "-c", "echo end >> ends"])
    runs = [(host, host.start("run", job, "-j", 2)) for host in [cluster.host() for _ in range(4)]]
    for host, run in runs:
        assert "120 succeeded" in host.finish(run)
    cluster.assert_each_once(120)
    assert cluster.lines("ends") == ["end"]
    assert [(host["state"], host["jobs_held"]) for host in cluster.hosts()] == [("idle", 0)] * 4
    assert cluster.atmost("history", "batch").stdout.count("120 new") == 1


def test_a_host_joins_with_no_files_and_one_that_is_stopped_gives_back(cluster):
    job = cluster.job(count=100, shell=SLOW)
    first, second = cluster.host(), cluster.host()
    run = first.start("run", job, "-j", 2)
    cluster.await_effects(20)
    run.send_signal(signal.SIGTERM)
    first.finish(run, 4)
    done = len(cluster.lines())
    assert cluster.counts() == {"succeeded": done, "pending": 100 - done}
    job.unlink()
    second.atmost("run", "--join", "batch", "-j", 8)
    cluster.assert_each_once(100)
    assert "no batch" in second.atmost("run", "--join", "bath", code=2).stderr


def test_every_command_works_from_a_machine_that_ran_nothing(cluster):
    script = f'{EFFECT}; echo "{{\\"id\\":\\"t$ATMOST_KEY\\"}}"; [ -e mended ] || exit {{code}}'
    cluster.write("rows.csv", "n,code\n1,0\n2,1\n3,124\n4,124\n")
    cluster.write("job.sh", script.replace("{code}", "$1"))
    settings = {"input": "rows.csv", "key": "{n}", "command": ["sh", "job.sh", "{code}"]}
    job = cluster.job(**settings, results={"id": "/id"}, reconcile=["echo", "done"])
    summary = cluster.host().atmost("run", job, code=3).stdout
    assert '{"id":"t2"}' in summary

    jobs = cluster.jobs()
    assert [(job["state"], job["exit_code"]) for job in jobs.values()] == [
        ("succeeded", 0), ("failed", 1), ("in-doubt", 124), ("in-doubt", 124)]
    assert jobs["1"]["result"] == {"id": "t1"}
    assert cluster.atmost("logs", "batch", 2).stdout == '{"id":"t2"}\n'
    assert "batch" in cluster.atmost("status").stdout
    assert "4 known" in cluster.atmost("run", job, "--dry-run").stdout
    assert "t2" in cluster.atmost("report", "batch").stdout

    cluster.atmost("resolve", "batch", 3, "--as", "succeeded", "--reason", "on the statement")
    cluster.atmost("reconcile", "batch")
    cluster.write("mended", "")
    cluster.atmost("retry", "batch", 2, "--reason", "mended")
    cluster.host().atmost("run", "--join", "batch")
    cluster.atmost("wait", "batch")
    assert cluster.effects() == {"1": 1, "2": 2, "3": 1, "4": 1}
    history = cluster.atmost("history", "batch").stdout
    assert "on the statement" in history and "attempt 2" in history
    assert "is sound: 1 batches, 4 jobs" in cluster.atmost("verify").stdout
    assert "pg_basebackup" in cluster.atmost("backup", "copy", code=2).stderr

    assert "4 rows and 5 outputs" in cluster.atmost("prune", "--older-than", "0s").stdout
    assert cluster.atmost("logs", "batch", 2).stdout == ""
    cluster.host().atmost("run", job)
    assert sum(cluster.effects().values()) == 5
    assert not cluster.state.exists() and not list(cluster.path.glob("atmost-mirror-*"))


def test_the_resubmission_rules_hold_between_hosts(cluster):
    command = ["sh", "-c", 'echo "$0 $1 $ATMOST_IDEMPOTENCY_KEY" >> effects; [ "$1" != 9 ]', "{n}", "{sum}"]
    job = cluster.job(input="rows.csv", key="{n}", command=command)
    first, second = cluster.host(), cluster.host()
    cluster.write("rows.csv", "n,sum\n007,1\n008,9\n")
    first.atmost("run", job, code=1)
    cluster.write("rows.csv", "n,sum\n7,1\n8,9\n")
    assert "--accept-new-keys" in second.atmost("run", job, code=2).stderr
    cluster.write("rows.csv", "n,sum\n009,3\n008,2\n007,1\n")
    second.atmost("run", job, code=1)
    cluster.atmost("retry", "batch", "008", "--new-idempotency-key", "--reason", "corrected")
    first.atmost("run", "--join", "batch")
    effects = sorted(line.split() for line in cluster.lines())
    assert [effect[:2] for effect in effects] == [["007", "1"], ["008", "2"], ["008", "9"], ["009", "3"]]
    assert len({effect[2] for effect in effects}) == 4


def test_pause_and_cancel_are_in_force_on_every_host_when_they_return(cluster):
    job = cluster.job(count=2000, shell=SLOW)
    runs = [(host, host.start("run", job, "-j", 2)) for host in (cluster.host(), cluster.host())]
    until(lambda: len(cluster.lines()) > 30 and len(cluster.hosts("working")) == 2)
    assert "not confirmed" not in cluster.atmost("pause", "batch").stderr
    may_start = 2000 - cluster.counts()["pending"]
    for _, run in runs:
        await_log(run, "is paused")
    until(lambda: "running" not in cluster.counts())
    assert len(cluster.lines()) <= may_start
    cluster.atmost("resume", "batch")
    cluster.await_effects(may_start + 10)
    cluster.atmost("cancel", "batch")
    cancelled = cluster.counts()["cancelled"]
    for host, run in runs:
        host.finish(run, 4)
    assert cluster.check_promise() == [] and len(cluster.lines()) <= 2000 - cancelled


def test_cancel_kills_a_job_on_another_host(cluster):
    host = cluster.host()
    run = host.start("run", cluster.job(count=5, shell=HELD), "-j", 1)
    cluster.await_effects(1)
    assert "could not" not in cluster.atmost("cancel", "batch", "--kill").stdout
    host.finish(run, 4)
    assert cluster.counts() == {"in-doubt": 1, "cancelled": 4}


def test_handlers_and_calls_and_a_limit(cluster):
    handler = 'echo start >> starts; while read -r job; do echo x >> handled; echo \'{"ok":true}\'; done'
    job = cluster.job(count=3000, handler=["sh", "-c", handler])
    host = cluster.host()
    host.atmost("run", job, "-j", 1, "--limit", 7, code=4)
    assert len(cluster.lines("handled")) == 7
    host.atmost("run", job, "-j", 1)
    assert len(cluster.lines("handled")) == 3000
    assert len(cluster.lines("starts")) == 2, "a new grant must not restart the handler"

    calls = cluster.job("calls", count=2000, call="effect")
    hosts = [cluster.host(), cluster.host()]
    for host, run in [(host, host.start("run", calls, "--worker", CALL_WORKER)) for host in hosts]:
        host.finish(run)
    assert sorted(map(int, hosts[0].lines() + hosts[1].lines())) == list(range(1, 2001))


def test_http_jobs_and_the_pages(cluster, api):
    job = http_job(cluster, api.url, count=60, results={"transfer": "/id"})
    hosts = [cluster.host(), cluster.host()]
    for host, run in [(host, host.start("run", job, "-j", 2)) for host in hosts]:
        host.finish(run)
    assert api.arrivals() == once_each(60)
    assert [(job["status"], job["result"]) for job in cluster.jobs().values()] == [
        (201, {"transfer": f"tr_{n}"}) for n in range(1, 61)]

    hosts[0].atmost("run", cluster.job("doubts", count=2, shell="echo no answer; exit 124"), code=3)
    page = Ui(cluster).get("jobs?name=doubts&state=in-doubt")
    assert "no answer" in page.follow("1").text
    page.press("retry", "2").confirm()
    assert cluster.counts("doubts") == {"in-doubt": 1, "pending": 1}


def test_the_metrics_outlast_the_database(cluster):
    proxy = cluster.proxy()
    host = cluster.host(proxy.url(cluster.database))
    cluster.atmost("submit", cluster.job(count=3))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    start_daemon(host, "--config", host.write("atmostd.toml", f"metrics_port = {port}\n"))
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def scrape():
        return opener.open(f"http://127.0.0.1:{port}/metrics").read().decode()

    assert re.search(r'state="pending"} 3\n.*atmost_database_up 1\n', scrape(), re.S)
    proxy.cut = lambda statement: "before"
    assert "atmost_database_up 0\n" in scrape()
    proxy.cut = lambda statement: None
    start_workers(host, 1)
    cluster.atmost("wait", "batch")
    cluster.assert_each_once(3)


def test_each_service_takes_its_share(cluster):
    cluster.atmost("submit", cluster.job(count=60, shell=HELD))
    hosts = [cluster.host(), cluster.host()]
    settings = hosts[1].write("atmostd.toml", f'database = "{hosts[1].env.pop("ATMOST_DATABASE")}"\n')
    daemons = [start_daemon(hosts[0]), start_daemon(hosts[1], "--config", settings)]
    for host in hosts:
        start_workers(host, 2)
    cluster.await_effects(4)
    assert [host["workers"] for host in cluster.hosts("working")] == [2, 2]
    cluster.write("go", "")
    cluster.atmost("wait", "batch")
    cluster.assert_each_once(60)

    spooled = f'name = "spooled"\ncount = 3\nworkdir = "{cluster.path}"\nshell = "echo x >> spooled"\n'
    for host in hosts:
        host.write("jobs.d/spooled.toml", spooled)
    for daemon in daemons:
        await_log(daemon, "spooled: ")
    cluster.atmost("wait", "spooled")
    assert len(cluster.lines("spooled")) == 3

    refusal = hosts[1].atmost("submit", cluster.job("local", count=1), code=2).stderr
    assert "--database" in refusal
    for host, daemon in zip(hosts, daemons):
        daemon.terminate()
        assert "without waiting" not in host.finish(daemon)


def test_a_spooled_name_stays_with_the_database_though_other_hosts_ran_it(cluster):
    host = cluster.host()
    spooled = f'name = "batch"\ncount = 3\nworkdir = "{cluster.path}"\nshell = "echo x >> effects"\n'
    job = host.write("jobs.d/batch.toml", spooled)
    cluster.host().atmost("run", job)
    daemon = start_daemon(host)
    await_log(daemon, "batch: ")
    del host.env["ATMOST_DATABASE"]
    assert "--database" in host.atmost("run", job, code=2).stderr
    assert len(cluster.lines()) == 3


def test_a_name_belongs_to_one_record(cluster):
    host = cluster.host()
    local = {name: value for name, value in host.env.items() if name != "ATMOST_DATABASE"}
    shared, own = cluster.job("shared", count=1), cluster.job("own", count=1)
    host.atmost("run", shared)
    host.atmost("run", own, env=local)
    assert "--database" in host.atmost("run", shared, env=local, code=2).stderr
    assert "--database" in host.atmost("status", "shared", env=local, code=2).stderr
    assert "without a database" in host.atmost("run", own, code=2).stderr
    assert "without a database" in host.atmost("submit", own, code=2).stderr
    other = cluster.server.url(cluster.server.new_database())
    assert "another database" in host.atmost("run", shared, "--database", other, code=2).stderr
    assert "connection string" in host.atmost("run", shared, "--database", "", code=2).stderr
    absent = f"host={cluster.path} dbname=none"
    assert "cannot reach" in host.atmost("run", own, "--database", absent, "--state-dir", "new", code=5).stderr
    assert "--database" in host.atmost("run", "--join", "shared", env=local, code=2).stderr
    sent = cluster.job("sent", count=1)
    host.atmost("submit", sent)
    assert "--database" in host.atmost("run", sent, env=local, code=2).stderr

    # A shell that has the database and XDG_STATE_HOME, and cron, which has neither.
    cron = {name: value for name, value in local.items() if name != "ATMOST_STATE_DIR"}
    shell = cron | {"ATMOST_DATABASE": host.env["ATMOST_DATABASE"], "XDG_STATE_HOME": str(host.path / "xdg")}
    host.atmost("run", shared, env=shell)
    assert "--database" in host.atmost("run", shared, env=cron, code=2).stderr
    assert len(cluster.lines()) == 2
    assert "1 batches" in host.atmost("verify", env=local).stdout


def test_a_password_reaches_no_job_no_log_and_no_file(tmp_path, postgres):
    secret = "s3cret-horse"
    cluster = Cluster(tmp_path, postgres, user="guarded", password=secret)
    try:
        url = f"postgresql://guarded:{secret}@/{cluster.database}?host={postgres.path}"
        look = "env >> seen; cat /proc/$PPID/environ /proc/$PPID/cmdline >> seen"
        job = cluster.job(count=1, shell=f"{look}; exit 1", on_finish=["sh", "-c", look])
        host = cluster.host(url)
        results = [host.atmost("run", job, "--database", url, code=1), host.atmost("history", "batch")]
        assert "--database" in results[0].stdout, "a hint must not lead to the local record"
        for wrong in (url.replace("jobs", "none"), url + "&what=1", url.replace("@", "@x@"), f"pass word={secret}"):
            results.append(host.atmost("status", "--database", wrong, code=(2, 5)))
        start_daemon(host)
        start_workers(host, 1)
        host.atmost("submit", cluster.job("served", count=1, shell="env >> seen"), "--wait")
        assert "ATMOST_DATABASE" in (cluster.path / "seen").read_text()
        assert not any(secret in result.stdout + result.stderr for result in results)
        assert not [path for path in tmp_path.rglob("*") if path.is_file() and secret.encode() in path.read_bytes()]
    finally:
        cluster.close()


@pytest.mark.parametrize("program", ["atmost", "atmostd"])
def test_pid_1_of_a_container_shows_no_password(cluster, program):
    container = ["--pid", "--fork", "--mount-proc", "--kill-child"]
    if subprocess.run(["unshare", *container, "true"], capture_output=True).returncode != 0:
        pytest.skip("needs a pid namespace of our own")
    url = cluster.server.url(cluster.database) + " password=s3cret-horse"
    job = cluster.job(count=1, on_finish=["sh", "-c", "cat /proc/1/environ /proc/1/cmdline > part; mv part seen"])
    cluster.atmost("submit", job)
    host = cluster.host(url)
    words = ["run", job] if program == "atmost" else ["--spool-dir", host.path / "jobs.d"]
    process = host.start(*container, program, *words, "--database", url, program="/usr/bin/unshare")
    if program == "atmostd":
        await_log(process, "ready")
        start_workers(host, 1)
    until((cluster.path / "seen").exists)
    seen = (cluster.path / "seen").read_text()
    assert "--database" in seen and "ATMOST_DATABASE" in seen and "s3cret" not in seen


def test_pgbouncer_in_transaction_mode(cluster):
    url = cluster.own(PgBouncer(cluster.server)).url(cluster.database)
    cluster.env["ATMOST_DATABASE"] = url
    job = cluster.job(count=150, shell=SLOW)
    runs = [(host, host.start("run", job, "-j", 2)) for host in [cluster.host() for _ in range(3)]]
    cluster.await_effects(20)
    cluster.atmost("pause", "batch")
    cluster.atmost("resume", "batch")
    for host, run in runs:
        host.finish(run)
    cluster.assert_each_once(150)


def test_a_newer_schema_and_a_server_without_fsync_are_refused(own_cluster):
    cluster, job = own_cluster, own_cluster.job(count=1)
    cluster.atmost("submit", job)
    cluster.sql("UPDATE atmost.meta SET version = 2")
    for words in (["status"], ["run", job]):
        assert re.search("newer|later", cluster.atmost(*words, code=5).stderr)
    cluster.sql("UPDATE atmost.meta SET version = 1")
    cluster.server.crash()
    cluster.server.start(fsync="off")
    assert "fsync" in cluster.atmost("run", job, code=5).stderr
    assert json.loads(cluster.atmost("status", "batch", "--json").stdout)["counts"]["pending"] == 1
    assert cluster.lines() == []
