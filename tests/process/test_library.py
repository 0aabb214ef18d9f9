"""`call`: a program of the user's own as a worker, and the library as its users get it."""

import re
import shutil
import signal
import subprocess

import pytest
from harness import BUILD, PATIENCE, SOURCE, sanitized, until
from programs import (
    CALL_WORKER,
    EMBEDDED_WORKER,
    logs,
    new_tally,
    offer_without_coordinator,
    scripted_job,
    verdicts,
)

unsanitized = pytest.mark.skipif(sanitized(), reason="a sanitizer needs its runtime to be loaded first")


def run(site, job, *words, code=0):
    return site.atmost("run", job, "--worker", CALL_WORKER, *words, code=code)


def test_calls_over_rows_give_verdicts_and_output(site):
    job = scripted_job(site, ["ok", "fail", "throw", "throw-int", "no-column", "print"], call="act")
    run(site, job, code=1)
    assert verdicts(site) == ["succeeded", *["failed"] * 4, "succeeded"]
    assert site.check_promise() == []
    assert logs(site, 2) == ""
    assert "the bank said no" in logs(site, 3)
    assert "unknown type" in logs(site, 4)
    assert 'no column "absent"' in logs(site, 5)
    assert logs(site, 6) == "row 6, attempt 1, key 6\n"
    site.atmost("retry", "batch", 6, "--reason", "again")
    run(site, job, code=1)
    assert logs(site, 6) == "row 6, attempt 2, key 6\n"


def test_calls_over_a_count_keep_an_exact_state_for_each_job(site):
    tally = new_tally(site, 20_000)
    run(site, site.job(count=20_000, key="k{n}", call="sevenths"), "-j", 3, code=1)
    assert tally.read_bytes().count(1) == 20_000
    failed = [f"k{n}" for n in range(1, 20_001) if n % 7 == 0 or n % 1000 == 0]
    assert list(site.jobs("batch", "--state", "failed")) == failed
    assert site.counts() == {"failed": len(failed), "succeeded": 20_000 - len(failed)}
    assert "a round number: k13000" in logs(site, "k13000")


def test_a_resubmission_in_another_order_calls_only_the_new_rows(site):
    for keys in (range(0, 2000, 2), reversed(range(2000))):
        site.write("rows.txt", "".join(f"{key}\n" for key in keys))
        run(site, site.job(input="rows.txt", key="{line}", call="effect"))
    assert site.effects() == {str(key): 1 for key in range(2000)}


def test_a_function_that_kills_its_worker_costs_that_job_alone(site):
    run(site, scripted_job(site, ["ok"] * 300 + ["die"] + ["ok"] * 300, call="act"), code=3)
    assert site.check_promise() == ["301"]
    assert site.counts() == {"succeeded": 600, "in-doubt": 1}


def test_a_worker_without_the_function_says_so_and_starts_nothing(site):
    assert 'no function "pay"' in run(site, site.job(count=2, call="pay"), code=5).stderr
    assert site.counts() == {"pending": 2}


def test_outside_workers_join_a_run_and_show_in_status(site):
    running = site.start("run", scripted_job(site, ["wait"] * 2, call="act"))
    workers = [site.start(program=CALL_WORKER) for _ in range(2)]
    until(lambda: site.counts() == {"running": 2}, "a job in each worker")
    assert {worker["pid"] for worker in site.status()["workers"]} == {w.pid for w in workers}
    until(lambda: logs(site, 2) == "row 2, attempt 1, key 2\n", "the output of a running job")
    for worker in workers:
        site.signal(worker.pid, signal.SIGTERM)
    site.write("go", "")
    assert "waiting for workers" in site.finish(running)
    for worker in workers:
        site.finish(worker)
    assert site.effects() == {"1": 1, "2": 1}


def test_until_idle_takes_what_suits_the_worker_and_returns(site):
    site.atmost("--until-idle", program=CALL_WORKER)
    offer_without_coordinator(site, site.job(count=500, call="effect", queue="night"))
    site.atmost("--until-idle", program=CALL_WORKER)
    site.atmost("--until-idle", "--queue", "night", program="atmost-worker")
    assert site.counts() == {"pending": 500}
    site.atmost("--until-idle", "--queue", "night", program=CALL_WORKER)
    assert site.counts() == {"succeeded": 500}
    assert site.check_promise() == []


def test_status_adds_up_while_calls_run_at_full_speed(site):
    total = 10**12
    job = site.job(count=total, call="nothing")
    running = site.start("run", job, "--worker", CALL_WORKER, "-j1")
    seen = [until(lambda: site.counts().get("succeeded"))]
    while len(set(seen)) < 5:
        counts = site.counts()
        assert sum(counts.values()) == total
        assert counts.keys() <= {"pending", "running", "succeeded"}
        seen.append(counts["succeeded"])
    assert seen == sorted(seen)
    site.signal(running.pid, signal.SIGINT)
    site.finish(running, 4)
    assert site.counts().keys() == {"pending", "succeeded"}


def test_run_borrows_the_signals_and_can_be_called_again(site):
    offer_without_coordinator(site, site.job(count=5, call="embedded", queue="night"))
    lines = site.atmost("night", program=EMBEDDED_WORKER).stdout.splitlines()
    assert "a worker already" in lines[0]
    assert lines[1:] == ["jobs 1, own signals 1", "jobs 5, own signals 2"]


# Each is a wrapper for the worker, and the pattern of the number that it prints.
METERS = {
    "system calls": (["strace", "-f", "-c", "-U", "calls"], r"(\d+) total"),
    "allocations": (["env", "LD_PRELOAD=libmemusage.so"], r"malloc\|\S* +(\d+)"),
}


@unsanitized
@pytest.mark.parametrize("meter", METERS)
@pytest.mark.parametrize("source, many", [("count", 5_000_000), ("rows", 200_000)])
def test_a_call_costs_no_allocation_and_no_system_call(site, meter, source, many):
    """Windows and super-jobs have costs of their own, so the bound is one for each 100 jobs."""
    wrapper, pattern = METERS[meter]
    used = {}
    for jobs in (1000, many):
        rows = {"count": jobs}
        if source == "rows":
            rows = {"input": site.write("rows.txt", "".join(f"row {n}\n" for n in range(jobs)))}
        name = f"of-{jobs}"
        offer_without_coordinator(site, site.job(name, call="nothing", sync_window=1 << 24, **rows))
        report = site.atmost(*wrapper, CALL_WORKER, "--until-idle", program="/usr/bin/env").stderr
        assert site.counts(name) == {"succeeded": jobs}
        used[jobs] = int(re.search(pattern, report)[1])
    print(meter, source, used)
    assert used[1000] > 0 and used[many] - used[1000] < many / 100


def test_public_headers_include_only_the_standard_library():
    headers = list((SOURCE / "worker/include").rglob("*.h"))
    included = [name for h in headers for name in re.findall(r"#\s*include\s*(\S+)", h.read_text())]
    assert included and [name for name in included if not re.fullmatch("<[a-z_]+>", name)] == []


@unsanitized
def test_the_example_builds_against_an_installed_library(site):
    def cmake(*words):
        subprocess.run(["cmake", *words], cwd=site.path, check=True, timeout=PATIENCE)

    shutil.copytree(SOURCE / "config/examples/library", site.path, dirs_exist_ok=True)
    cmake("--install", BUILD, "--prefix", site.path / "first", "--component", "library")
    prefix = (site.path / "first").rename(site.path / "moved")
    cmake("-S", ".", "-B", "build", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
    cmake("--build", "build")
    assert f"atmost_DIR:PATH={prefix}/" in (site.path / "build/CMakeCache.txt").read_text()
    for _ in range(2):
        site.atmost("run", "payouts.toml", "--worker", "build/payer")
    paid = sorted(site.lines("paid.txt"))
    assert paid == ["A-101 1001 12000", "A-102 1002 8950", "A-103 1003 4210"]
