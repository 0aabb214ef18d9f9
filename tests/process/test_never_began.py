"""A job that certainly never began stays pending, and the batch says why."""

import sys

import pytest
from harness import EFFECT, until
from outages import once_each, program
from programs import logs, scripted_job

SERVE = "for line in sys.stdin: print(json.loads(line)['key'], file=open('effects', 'a')); print('{{\"ok\": true}}', flush=True)"


@pytest.mark.parametrize("start, cause", [
    ("import jsno", "No module named 'jsno'"),
    ("print('Payer 1.0 is ready', flush=True)", "Payer 1.0 is ready"),
    ("import time; time.sleep(0.2); print('Connected', flush=True)", "Connected"),
])
def test_a_handler_that_reads_nothing_leaves_every_job_pending(site, start, cause):
    def job(first_line):
        site.write("handler.py", f"import json, sys\n{first_line}\n{SERVE.format()}\n")
        return site.job(count=300, handler=[sys.executable, "-IS", "handler.py"], max_parallel=4, retry_for="1s")

    assert cause in site.atmost("run", job(start), code=4).stdout
    assert (site.counts(), site.lines()) == ({"pending": 300}, [])
    assert site.status()["halted_because"] == "cannot-start"
    assert {job["attempt"] for job in site.jobs().values()} == {None}
    site.atmost("run", job(""))
    assert site.effects() == once_each(300)
    assert logs(site, "1") == ""


@pytest.mark.parametrize("settings", [{"command": ["./pay"]}, {"shell": './pay "$ATMOST_KEY"'}])
def test_a_moment_without_the_program_fails_no_job(site, settings):
    script = f'{EFFECT}; if [ "$ATMOST_KEY" = 10 ]; then rm pay; fi'
    program(site, "pay", script)
    run = site.start("run", site.job(count=30, max_parallel=1, **settings))
    until(lambda: run.poll() is not None or site.counts() and site.status()["waiting_because"] == "cannot-start")
    program(site, "pay", script)
    if run.wait() == 4:  # this test was too slow for it
        site.atmost("run", "batch.toml")
    assert site.lines() == [str(n) for n in range(1, 31)]
    assert {(job["state"], job["attempt"]) for job in site.jobs().values()} == {("succeeded", 1)}


def test_a_folder_that_is_gone_halts_the_batch(site):
    (site.path / "work").mkdir()
    job = site.job(count=5, workdir="work", shell="cd ..; rmdir work", max_parallel=1, retry_for="1s")
    assert "cannot enter" in site.atmost("run", job, code=4).stdout
    assert site.counts() == {"succeeded": 1, "pending": 4}


def test_a_program_that_the_row_names_fails_that_row_alone(site):
    program(site, "first", f"{EFFECT}; rm -f second")
    program(site, "second", EFFECT)
    site.atmost("run", scripted_job(site, ["first", "second", "first"], command=["./{do}"], max_parallel=1), code=1)
    assert site.lines() == ["1", "3"]


def test_a_worker_killed_while_its_handler_starts_leaves_no_doubt(site):
    program(site, "handler", """echo $PPID >> workers; until [ -e go ]; do :; done
while read -r line; do echo x >> effects; echo '{"ok":true}'; done""")
    run = site.start("run", site.job(count=2, handler=["./handler"], max_parallel=1))
    site.signal(int(until(lambda: site.lines("workers"))[0]))
    site.write("go", "")
    site.finish(run)
    assert site.lines() == ["x", "x"]


def test_a_listed_job_waits_for_its_missing_program(site):
    program(site, "pay", EFFECT)
    site.write("batch.toml", """name = "batch"
max_parallel = 1
retry_for = "1s"
job = [{key = "first", command = ["rm", "pay"]}, {key = "second", command = ["./pay"]}]""")
    site.atmost("run", "batch.toml", code=4)
    assert site.counts() == {"succeeded": 1, "pending": 1}
